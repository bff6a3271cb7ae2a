"""TOML files, forgiving what word processors do to signs and quotes."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from scars_derive.errors import InputError
from scars_derive.parsing.text import plain_signs, quoted, read_text

_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')


def _cause(error: Exception, text: str) -> str:
    found = re.search(r"at line ([0-9]+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    bare = re.fullmatch(r"\s*\w+\s*=\s*([^\s\"'\[{#][^\"'#]*)(#.*)?", line)
    if bare and re.fullmatch(r"[-+]?[0-9]+,[0-9]+\s*", bare[1]):
        advice = "; decimals take a point"
    elif bare and "overwrite" not in str(error):
        advice = '; text and arithmetic go in quotes, as in "1/2"'
    else:
        advice = "; LaTeX goes in single quotes" if "\\" in line else ""
    return f"{error} in {quoted(line)}{advice}"


def read_toml(path: str | Path) -> dict[str, Any]:
    """The file's contents, with decimals kept exact."""
    text = read_text(path)
    for attempt in (text, plain_signs(text).translate(_QUOTES)):
        try:
            return tomllib.loads(attempt, parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            cause = _cause(error, attempt)
        except (RecursionError, ValueError, ArithmeticError):
            cause = "a value is too long or nested too deeply"
    raise InputError(f"{path} is not valid TOML: {cause}")
