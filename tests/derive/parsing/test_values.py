import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from scars_derive.errors import InputError
from scars_derive.parsing import read_angles, read_number

TENTH = sp.Rational(1, 10)


@pytest.mark.parametrize(
    "value",
    [
        "0.1",
        " 1e-1 ",
        "1/10",
        ".10",
        0.1,
        np.float64(0.1),
        np.float32(0.1),
        np.array(0.1),
        sp.Float(0.1),
        Fraction(1, 10),
        Decimal("0.1"),
        TENTH,
    ],
)
def test_a_tenth_is_exact_however_it_is_given(value):
    assert read_number(value, "h") == TENTH


@pytest.mark.parametrize(
    "value",
    [
        "nan",
        "inf",
        "-inf",
        "1/0",
        "",
        "1,5",
        "2 3",
        "i",
        "sqrt(-1)",
        "acos(2)",
        "1e400",
        "h",
        "9^9^9^9",
        math.nan,
        -math.inf,
        np.nan,
        1j,
        None,
        True,
        [1],
        sp.oo,
        sp.nan,
        sp.Symbol("x"),
        Decimal("NaN"),
    ],
    ids=repr,
)
def test_what_is_not_a_finite_real_number_is_refused_under_its_label(value):
    with pytest.raises(InputError, match="the width"):
        read_number(value, "the width")


def test_angles_come_as_text_or_as_a_sequence():
    expected = (0.0, -math.pi / 2, 2 * math.pi)
    assert read_angles("0, \u2212pi/2,2\u03c0", 3, "theta") == expected
    assert read_angles([0, "-pi/2", 2 * sp.pi], 3, "theta") == expected
    assert read_angles(np.array(expected), 3, "theta") == expected
    assert read_angles(0.3, 1, "theta") == (0.3,)


@pytest.mark.parametrize(
    ("value", "cause"),
    [("1", "needs 2 angles"), ("1,2,3", "not 3"), ("1,", "empty"), ([1, np.nan], "finite")],
)
def test_bad_angles_are_refused(value, cause):
    with pytest.raises(InputError, match=cause):
        read_angles(value, 2, "theta")
