"""A waveform given by rows of times and values, which straight lines join."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scars_derive.errors import InputError
from scars_derive.parsing.text import quoted
from scars_derive.parsing.values import read_number
from scars_derive.parsing.waveform_file import MAX_ROWS, read_waveform


def _double(item: object, label: str) -> float:
    if item is None or item != item:
        raise InputError(f"{label} is missing")
    if type(item) is int and abs(item) < 2**53:
        return float(item)
    return item if isinstance(item, float) and math.isfinite(item) else float(read_number(item, label))


def _doubles(items: object, what: str) -> array:
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable) or getattr(items, "ndim", 1) != 1:
        raise InputError(f"the {what}s must be a list of numbers, not {quoted(items)}")
    doubles = array("d")
    for row, item in enumerate(items.tolist() if hasattr(items, "tolist") else items, 1):
        if row > MAX_ROWS:
            raise InputError(f"the table has more than the limit of {MAX_ROWS} rows")
        doubles.append(_double(item, f"the {what} in row {row}"))
    return doubles


@dataclass(frozen=True)
class TimeTable:
    """A time given twice is a jump, and the later value holds at that time. The columns are packed doubles."""

    packed_times: bytes = field(repr=False)
    packed_values: bytes = field(repr=False)

    @classmethod
    def of(cls, data: Mapping[str, object]) -> TimeTable:
        if set(data) != {"times", "values"}:
            raise InputError(f"a table takes the keys times and values, not {quoted(list(data))}")
        times, values = _doubles(data["times"], "time"), _doubles(data["values"], "value")
        if len(times) != len(values):
            raise InputError(f"it has {len(times)} times and {len(values)} values")
        return cls._checked(times, values, lambda row: f"row {row + 1}")

    @classmethod
    def from_file(cls, path: str | Path, name: str) -> TimeTable:
        found = read_waveform(path, name)
        return cls._checked(found.times, found.values, lambda row: f"{path}, line {found.lines[row]}")

    @classmethod
    def _checked(cls, times: array, values: array, place: Callable[[int], str]) -> TimeTable:
        for row in range(1, len(times)):
            if times[row] < times[row - 1]:
                raise InputError(
                    f"{place(row)}: the time goes backwards, from {times[row - 1]:.12g} to {times[row]:.12g}"
                )
            if (
                row > 1
                and times[row] == times[row - 2]
                and values[row - 1] not in values[row - 2 : row + 1 : 2]
            ):
                raise InputError(f"{place(row)}: the time {times[row]:.12g} has three values; a jump has two")
        if not times or times[0] == times[-1]:
            raise InputError("a table needs rows of two numbers, a time and a value, at two times or more")
        return cls(times.tobytes(), values.tobytes())

    @property
    def times(self) -> Sequence[float]:
        return memoryview(self.packed_times).cast("d")

    @property
    def values(self) -> Sequence[float]:
        return memoryview(self.packed_values).cast("d")

    def at(self, time: float, before: bool = False) -> float:
        """The value at a time, or just `before` it. Beyond the ends it is that of the end."""
        times, values = self.times, self.values
        row = (bisect_left if before else bisect_right)(times, time)
        if row in (0, len(times)):
            return values[row - 1 if row else 0]
        share = (time - times[row - 1]) / (times[row] - times[row - 1])
        return values[row - 1] + share * (values[row] - values[row - 1])

    def outline(self, first: float, last: float) -> tuple[list[float], list[float]]:
        """The times and values of the corners from `first` to `last`."""
        rows = slice(bisect_right(self.times, first), bisect_left(self.times, last))
        values = [self.at(first), *self.values[rows], self.at(last, before=True)]
        return [first, *self.times[rows], last], values

    def __str__(self) -> str:
        return f"a table of {len(self.times)} rows, from t = {self.times[0]:g} to {self.times[-1]:g}"

    def to_dict(self) -> dict[str, list[float]]:
        return {"times": list(self.times), "values": list(self.values)}
