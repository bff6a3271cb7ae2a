"""How wide LaTeX is once it is set, roughly and in ems."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SCRIPT = 0.78
_WIDTHS = {
    **dict.fromkeys("+-=", 1.25),
    **dict.fromkeys("()[],", 0.4),
    **dict.fromkeys((r"\left", r"\right", r"\Bigl", r"\Bigr", r"\,"), 0.25),
    **dict.fromkeys((r"\sin", r"\cos", r"\tan", r"\sec", r"\cot", r"\log", r"\sum", r"\prod"), 1.6),
    **dict.fromkeys((r"\mathrm", r"\mathcal", r"\mathbb", r"\text", r"\dot", r"\bar"), 0.0),
    **dict.fromkeys((r"\quad", r"\times", r"\sqrt", r"\leftrightarrow"), 1.2),
}


def _item(token: str, rest: Iterator[str], script: bool) -> float:
    if token == "{":
        return _group(rest, script)
    if token == r"\frac":
        return max(_item(next(rest), rest, script), _item(next(rest), rest, script)) + 0.3
    if token in "+-" and script:
        return 0.8
    return _WIDTHS.get(token, 0.8 if token.lstrip("\\")[:1].isupper() else 0.55)


def _group(tokens: Iterator[str], script: bool = False) -> float:
    total = stacked = 0.0  # a subscript and a superscript share their room
    for token in tokens:
        if token == "}":
            break
        if token in "_^":
            stacked = max(stacked, _SCRIPT * _item(next(tokens), tokens, True))
        else:
            total, stacked = total + stacked + _item(token, tokens, script), 0.0
    return total + stacked


def tex_width(latex: str) -> float:
    return _group(iter(_TOKEN.findall(latex)))
