"""TOML files, forgiving what word processors do to signs and quotes."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path

from scars_derive.errors import InputError
from scars_derive.parsing.text import fenced, plain_signs, quoted, read_text, require_decoded

_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')
_STRING_OR_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|#.*""")
# tomllib takes time and memory that grow with the square of a dotted key's length.
_LONG_KEY = re.compile(r"""^[ \t\[]*+(?:(?:[\w \t-]|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')++\.){100}""", re.M)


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


def _loads(text: str) -> dict[str, object]:
    require_decoded(_STRING_OR_COMMENT.sub(lambda found: found[1] or "", text))
    for attempt in (text, plain_signs(text).translate(_QUOTES)):
        try:
            return tomllib.loads(attempt, parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            cause = _cause(error, attempt)
        except (RecursionError, ValueError, ArithmeticError):
            cause = "a value is too long or nested too deeply"
    raise InputError(f"not valid TOML: {cause}")


def read_toml(path: str | Path) -> dict[str, object]:
    """The file's contents, or those of its Markdown fence, with decimals kept exact."""
    text = read_text(path)
    try:
        blocks = fenced(text, ("toml",)) or [text]
        if len(blocks) > 1:
            raise InputError(f"it has {len(blocks)} fenced blocks; keep the one with the model")
        if _LONG_KEY.search(blocks[0]):
            raise InputError("a key is nested too deeply")
        return _loads(blocks[0])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
