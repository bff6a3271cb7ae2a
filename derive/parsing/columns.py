"""A column of numbers in a text file."""

import math
import re
from pathlib import Path

from scars_derive.errors import InputError
from scars_derive.parsing.text import plain_signs, quoted, read_text, require_decoded
from scars_derive.parsing.values import read_number

_BYTES_PER_NUMBER = 100
# What programs and spreadsheets write in place of a number.
_NO_VALUE = re.compile(
    r"(?i:nan|inf|infinity|n/?a|null|none|missing)|#N/A|#(DIV/0|VALUE|REF|NUM|NULL)!|#NAME\?"
)


def _number(text: str, label: str) -> float:
    if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?", text) and math.isfinite(
        float(text)
    ):
        return float(text)
    return float(read_number(text, label).evalf(30))


def _is_heading(text: str) -> bool:
    """Words, but none that could stand for a value: to pass over one would shift every site."""
    in_words = re.fullmatch(r"[^\W\d][\w\s()\[\]/.-]*", text)
    return bool(in_words) and not _NO_VALUE.fullmatch(text) and not re.search(r"\bpi\b|[0-9]\.[0-9]", text)


def _entries(content: str) -> list[tuple[int, str]]:
    """The numbered lines below the headings. An empty cell in quotes is kept, unless no value follows it."""
    lines = []
    for number, line in enumerate(map(str.strip, content.split("\n")), 1):
        kept = line if _NO_VALUE.fullmatch(line) else line.partition("#")[0].strip().strip(",;\t ")
        if kept:
            lines.append((number, kept.strip("\"'")))
    while lines and not lines[-1][1]:
        lines.pop()
    first = 0
    for place, (_, text) in enumerate(lines[:-1]):
        if _is_heading(text):
            first = place + 1
        elif text:
            break
    return lines[first:]


def read_column(path: str | Path, most: int) -> list[float]:
    """One number on each line, or all on one line. Blank lines, comments and a heading in words are passed over."""
    lines = _entries(plain_signs(read_text(path, most * _BYTES_PER_NUMBER)))
    if len(lines) == 1:
        lines = [(lines[0][0], text) for text in re.split(r"\s*[,;]\s*|\s+", lines[0][1])]
    if not 0 < len(lines) <= most:
        raise InputError(f"{path} has {len(lines)} numbers, and it takes from 1 to {most}")
    for number, text in lines:
        require_decoded(text)
        if not text or _NO_VALUE.fullmatch(text):
            raise InputError(
                f"{path}, line {number}: {quoted(text) if text else 'an empty cell'} is not a number"
            )
        if re.search(r"[,;\t]|[0-9.] +[-+]?[0-9.]", text):
            raise InputError(
                f"{path}, line {number}: {quoted(text)} is not one number; use one column, with decimal points"
            )
    return [_number(text, f"{path}, line {number}") for number, text in lines]
