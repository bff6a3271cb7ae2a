"""A result as strict JSON data, and back again by the annotations of its dataclass.

What neither JSON nor an annotation can tell (an array's type and shape, which null is NaN, which list in a
free-form dictionary is a tuple) goes into `marks`, by its place: "orbits/0/theta".
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from scars_derive.model import Model
from scars_numerics.runtime.result import plain

_DTYPE = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)|complex(64|128)|str")
_hints = cache(get_type_hints)


def _below(place: str, key: object) -> str:
    return f"{place}/{key}" if place else str(key)


class Encoder:
    """With `apart`, the arrays are gathered in `arrays`, and null stands in their place."""

    def __init__(self, apart: bool) -> None:
        self.apart = apart
        self.marks: dict[str, Any] = {}
        self.arrays: dict[str, np.ndarray] = {}

    def encode(self, value: Any, place: str = "", free: bool = False) -> Any:
        if isinstance(value, Model):
            return value.to_dict()
        if isinstance(value, np.ndarray):
            return self._array(value, place)
        if isinstance(value, np.generic):
            value = value.item()
        if is_dataclass(value):
            return {f.name: self.encode(getattr(value, f.name), _below(place, f.name)) for f in fields(value)}
        if isinstance(value, Mapping):
            return {str(key): self.encode(item, _below(place, key), True) for key, item in value.items()}
        if free and isinstance(value, tuple | complex):
            self.marks[place] = "tuple" if isinstance(value, tuple) else "complex"
        if isinstance(value, complex):
            value = (value.real, value.imag)
        if isinstance(value, list | tuple):
            return [self.encode(item, _below(place, k), free) for k, item in enumerate(value)]
        if isinstance(value, float) and not math.isfinite(value):
            self.marks[place] = str(value)
        return plain(value)

    def _array(self, array: np.ndarray, place: str) -> Any:
        dtype = "str" if array.dtype.kind == "U" else array.dtype.name
        if not _DTYPE.fullmatch(dtype):
            raise TypeError(f"{place} is an array of {dtype}, which cannot be saved")
        mark = self.marks[place] = {"dtype": dtype, "shape": list(array.shape)}
        if self.apart:
            self.arrays[place] = array
            return None
        if array.dtype.kind == "c":
            array = np.stack([array.real, array.imag], axis=-1)
        if array.dtype.kind != "f" or np.isfinite(array).all():
            return array.tolist()
        for infinity in (math.inf, -math.inf):
            if (array == infinity).any():
                mark[str(infinity)] = np.flatnonzero(array == infinity).tolist()
        return plain(array)


class Decoder:
    """Raises ValueError, TypeError or LookupError on data that no `Encoder` wrote."""

    def __init__(self, marks: Mapping[str, Any], arrays: Mapping[str, np.ndarray] | None = None) -> None:
        self.marks, self.arrays = dict(marks), arrays

    def decode(self, hint: Any, data: Any, place: str = "") -> Any:
        mark = self.marks.get(place)
        if isinstance(mark, dict):
            return self._array(mark, data, place)
        if mark in ("nan", "inf", "-inf"):
            return float(mark)
        if mark is not None:
            hint = {"tuple": tuple, "complex": complex}[mark]
        if hint is Any:
            hint = type(data)
        origin, arguments = get_origin(hint) or hint, get_args(hint)
        if origin in (Union, UnionType):
            return self._either(arguments, data, place)
        if origin is Literal and data in arguments:
            return data
        if origin is Model:
            return Model.from_dict(data)
        if isinstance(data, dict) and is_dataclass(origin):
            return self._instance(origin, data, place)
        if isinstance(data, dict) and origin in (dict, Mapping):
            inner = arguments[1] if arguments else Any
            return {key: self.decode(inner, item, _below(place, key)) for key, item in data.items()}
        if isinstance(data, list) and origin is complex:
            return complex(*self._items((float, float), data, place))
        if isinstance(data, list) and origin in (tuple, list):
            fixed = origin is tuple and arguments and arguments[-1] is not ...
            return origin(
                self._items(arguments if fixed else (arguments or (Any,))[:1] * len(data), data, place)
            )
        if type(data) is origin or (origin is float and type(data) is int):
            return data
        raise ValueError(f"{place} has the wrong type")

    def _items(self, hints: tuple[Any, ...], data: list[Any], place: str) -> list[Any]:
        if len(hints) != len(data):
            raise ValueError(f"{place} has the wrong length")
        return [self.decode(hints[k], item, _below(place, k)) for k, item in enumerate(data)]

    def _either(self, hints: tuple[Any, ...], data: Any, place: str) -> Any:
        if data is None and NoneType in hints:
            return None
        *first, last = (hint for hint in hints if hint is not NoneType)
        for hint in first:
            try:
                return self.decode(hint, data, place)
            except ValueError:
                continue
        return self.decode(last, data, place)

    def _instance(self, cls: Any, data: dict[str, Any], place: str) -> Any:
        """A field that a later release adds needs a default, which then serves the earlier files."""
        values = {}
        for field in fields(cls):
            inner = _below(place, field.name)
            if field.name in data:
                values[field.name] = self.decode(_hints(cls)[field.name], data[field.name], inner)
            elif field.default is MISSING and field.default_factory is MISSING:
                raise KeyError(inner)
        return cls(**values)

    def _array(self, mark: dict[str, Any], data: Any, place: str) -> np.ndarray:
        if not _DTYPE.fullmatch(mark["dtype"]):
            raise ValueError(f"{place} has an unknown type")
        dtype, shape = np.dtype(mark["dtype"]), tuple(mark["shape"])
        if self.arrays is not None:
            array = self.arrays[place]
        else:
            array = np.array(data, dtype=np.zeros(0, dtype).real.dtype if dtype.kind == "c" else dtype)
            for infinity in ("inf", "-inf"):
                if infinity in mark:
                    array.flat[mark[infinity]] = float(infinity)
            if not array.size:  # nested lists do not show the shape of an empty array
                array = np.empty(0, dtype).reshape(shape)
            elif dtype.kind == "c" and array.shape == (*shape, 2):
                array = array.view(dtype)[..., 0]
        if array.shape != shape or array.dtype.kind != dtype.kind:
            raise ValueError(f"{place} does not have its recorded shape and type")
        return array
