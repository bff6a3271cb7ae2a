"""A table of times and values, as spreadsheets, instruments and scripts save it."""

import csv
import math
import os
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scars_derive.errors import InputError
from scars_derive.parsing.cells import NUMBER, NUMBER_LIKE, is_heading, without_comment
from scars_derive.parsing.text import plain_signs, quoted, read_text

MAX_ROWS = 2_000_000
_MAX_BYTES = 256 * 2**20
_DELIMITERS = "\t;|, "
_SAMPLED_LINES = 200
_TIME_HEADING = re.compile(r"(t|times?)(?![a-z0-9])", re.I)

Row = tuple[int, list[str]]  # the number of a line, and its cells


@dataclass(frozen=True)
class Columns:
    """`lines` has the line of each row, for messages."""

    times: array
    values: array
    lines: array


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str]) -> str:
    """The one that gives the most rows of numbers. The comma comes late, since it may be the decimal mark."""
    sample = [without_comment(line) for line in lines[:_SAMPLED_LINES] + lines[-_SAMPLED_LINES:]]

    def rows_of_numbers(delimiter: str) -> int:
        rows = (_cells(line, delimiter) for line in sample)
        return sum(sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > 1 for cells in rows)

    return max(_DELIMITERS, key=lambda mark: (rows_of_numbers(mark), any(mark in line for line in sample)))


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if cells := _cells(without_comment(line), delimiter):
            yield number, cells


def _chosen(heading: list[str], cells: list[str], name: str) -> tuple[int, int]:
    """Which columns hold the time and the value."""
    filled = [k for k, cell in enumerate(cells) if cell]
    named = [k for k, cell in enumerate(heading) if cell]
    time = next((k for k in named if _TIME_HEADING.match(heading[k])), None)
    if time in filled and len(heading) == len(cells):
        others = [k for k in named if k != time]
        own = [k for k in others if re.match(rf"{name}(?!\w)", heading[k], re.I)]
        if len(own or others) == 1:
            return time, (own or others)[0]
    if len(filled) > 2:
        raise InputError(
            f"it has {len(filled)} columns; keep a time and a value, or head them t and {name}. "
            "With decimal commas, separate them by a semicolon"
        )
    return (filled[0], filled[1]) if len(filled) == 2 else (0, 1)


class _Numbers:
    """Reads cells, and refuses a file with both decimal marks, where one could separate thousands."""

    def __init__(self) -> None:
        self.mark = ""

    def read(self, cells: list[str], column: int, what: str) -> float:
        cell = cells[column] if column < len(cells) else ""
        if not cell:
            raise InputError(f"the {what} is missing")
        if not NUMBER.fullmatch(cell):
            is_complex = NUMBER_LIKE.fullmatch(cell.replace(" ", "")) and cell.rstrip(")")[-1] in "ij"
            cause = "is complex, and a drive must be real" if is_complex else "is not a finite number"
            raise InputError(f"the {what} {quoted(cell)} {cause}")
        for mark in ".,":
            if mark in cell and mark != self.mark:
                if self.mark:
                    raise InputError(f"{quoted(cell)} mixes decimal points and commas with the rows above")
                self.mark = mark
        number = float(cell.replace(",", "."))
        if not math.isfinite(number):
            raise InputError(f"the {what} {quoted(cell)} is too large for floating point")
        return number


def _columns(lines: list[str], name: str) -> Columns:
    found, numbers = Columns(array("d"), array("d"), array("q")), _Numbers()
    heading: list[str] = []
    time = value = width = 0
    for line, cells in _rows(lines, _delimiter(lines)):
        if not found.lines and is_heading(next(filter(None, cells))):
            heading = cells
            continue
        try:
            if not found.lines:
                if len(heading) == len(cells) and any(map(NUMBER.fullmatch, heading)):
                    raise InputError(
                        f"the row above it, {quoted(' '.join(heading))}, is neither heading nor numbers"
                    )
                time, value = _chosen(heading, cells, name)
                width = max(len(cells), len(heading), 2)
            if len(cells) > width:
                raise InputError(f"it has {len(cells)} columns, and the first row has {width}")
            if len(found.lines) == MAX_ROWS:
                raise InputError(f"the table has more than the limit of {MAX_ROWS} rows")
            found.times.append(numbers.read(cells, time, "time"))
            found.values.append(numbers.read(cells, value, "value"))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        found.lines.append(line)
    return found


def read_waveform(path: str | Path, name: str) -> Columns:
    """The times, and the values for the parameter `name`. Titles, headings, comments and blank rows are passed over."""
    text = read_text(os.path.expanduser(path), _MAX_BYTES)
    try:
        return _columns((text if text.isascii() else plain_signs(text)).split("\n"), name)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
