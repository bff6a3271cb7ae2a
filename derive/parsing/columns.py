"""A column of numbers in a text file."""

import math
import re
from pathlib import Path

from scars_derive.errors import InputError
from scars_derive.parsing.text import plain_signs, quoted, read_text, require_decoded
from scars_derive.parsing.values import read_number

_BYTES_PER_NUMBER = 100


def _number(text: str, label: str) -> float:
    if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?", text) and math.isfinite(
        float(text)
    ):
        return float(text)
    return float(read_number(text, label).evalf(30))


def read_column(path: str | Path, most: int) -> list[float]:
    """One number on each line, or all on one line. Blank lines, comments and a heading in words are passed over."""
    lines = []
    for number, line in enumerate(plain_signs(read_text(path, most * _BYTES_PER_NUMBER)).split("\n"), 1):
        if text := line.partition("#")[0].strip().strip(",;\t ").strip("\"'"):
            lines.append((number, text))
    while (
        lines[1:]
        and re.fullmatch(r"[^\W\d][\w\s()\[\]/.-]*", lines[0][1])
        and not re.search(r"\bpi\b", lines[0][1])
    ):
        lines.pop(0)
    if len(lines) == 1:
        lines = [(lines[0][0], text) for text in re.split(r"\s*[,;]\s*|\s+", lines[0][1])]
    if not 0 < len(lines) <= most:
        raise InputError(f"{path} has {len(lines)} numbers, and it takes from 1 to {most}")
    for number, text in lines:
        require_decoded(text)
        if re.search(r"[,;\t]|[0-9.] +[-+]?[0-9.]", text):
            raise InputError(
                f"{path}, line {number}: {quoted(text)} is not one number; use one column, with decimal points"
            )
    return [_number(text, f"{path}, line {number}") for number, text in lines]
