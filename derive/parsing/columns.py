"""A column of numbers in a text file."""

import math
import re
from pathlib import Path

from scars_derive.errors import InputError
from scars_derive.parsing.cells import NO_VALUE, NUMBER, is_heading, without_comment
from scars_derive.parsing.text import plain_signs, quoted, read_text, require_decoded
from scars_derive.parsing.values import read_number

_BYTES_PER_NUMBER = 100
# With no second column to tell by, a line such as "about 0.9" or "theta/pi" is not safe to pass over.
_ONLY_WORDS = re.compile(r"(?!.*(\bpi\b|[0-9]\.[0-9]))[^\W\d][\w\s()\[\]/.-]*")


def _number(text: str, label: str) -> float:
    if NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return float(read_number(text, label).evalf(30))


def _entries(content: str) -> list[tuple[int, str]]:
    """The numbered lines below the headings. An empty cell in quotes is kept, unless no value follows it."""
    lines = []
    for number, line in enumerate(content.split("\n"), 1):
        if kept := without_comment(line).strip().strip(",;\t "):
            lines.append((number, kept.strip("\"'")))
    while lines and not lines[-1][1]:
        lines.pop()
    first = 0
    for place, (_, text) in enumerate(lines[:-1]):
        if is_heading(text) and _ONLY_WORDS.fullmatch(text):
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
        if not text or NO_VALUE.fullmatch(text):
            raise InputError(
                f"{path}, line {number}: {quoted(text) if text else 'an empty cell'} is not a number"
            )
        if re.search(r"[,;\t]|[0-9.] +[-+]?[0-9.]", text):
            raise InputError(
                f"{path}, line {number}: {quoted(text)} is not one number; use one column, with decimal points"
            )
    return [_number(text, f"{path}, line {number}") for number, text in lines]
