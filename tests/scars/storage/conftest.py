from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import scars


def _assert_same(first, second):
    if isinstance(first, np.generic):
        first = first.item()
    assert type(first) is type(second)
    if isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    elif is_dataclass(first) and not isinstance(first, scars.Model):
        _assert_same(*({f.name: getattr(one, f.name) for f in fields(one)} for one in (first, second)))
    elif isinstance(first, Mapping):
        assert list(first) == list(second)
        _assert_same(list(first.values()), list(second.values()))
    elif isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            _assert_same(*pair)
    else:
        assert first == second or repr(first) == repr(second)


@pytest.fixture
def assert_same():
    """Equal down to the types."""
    return _assert_same
