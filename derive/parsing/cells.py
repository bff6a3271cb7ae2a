"""The cells of a file of numbers: what is a value, a spoilt value, a comment or a heading."""

import re

from scars_derive.parsing.functions import FUNCTIONS

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
NUMBER_LIKE = re.compile(r"[-+(]*[.,]?[0-9][-+0-9.,eEij)]*", re.I)
_SPREADSHEET_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"  # such as #DIV/0!
NO_VALUE = re.compile(rf"[-+(]*(?i:nan|inf|infinity|n/?a|null|none|missing)|{_SPREADSHEET_ERROR}")
_ARITHMETIC = re.compile(rf"[-+(]*(pi\b|(\w+\.)?({'|'.join(FUNCTIONS)})\()")
_COMMENT = re.compile(rf"((?!{_SPREADSHEET_ERROR})#|^```).*")


def without_comment(line: str) -> str:
    return _COMMENT.sub("", line) if "#" in line or "`" in line else line


def is_heading(cell: str) -> bool:
    """Whatever could stand for a value is none: to pass over it would lose a row, or shift every site."""
    return not (NUMBER_LIKE.fullmatch(cell) or NO_VALUE.fullmatch(cell) or _ARITHMETIC.match(cell))
