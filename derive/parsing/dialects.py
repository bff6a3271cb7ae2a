"""Telling plain text, LaTeX and Mathematica apart, and bringing their spellings down to a few."""

import re
import unicodedata
from enum import Enum

from scars_derive.parsing.text import plain_signs


class Dialect(Enum):
    PLAIN = "plain text"  # Python too
    LATEX = "LaTeX"
    MATHEMATICA = "Mathematica"


_CONTINUATION = re.compile(r"(?<!\\)\\\n")
_MATHEMATICA = re.compile(
    r"\\\[[A-Z][A-Za-z]+\]|<\||(?<![A-Za-z\\])"
    r"(?:(?:Arc)?(?:Sin|Cos|Tan)|Cot|Sec|Csc|Sqrt|Exp|Log|Abs|Power|Rational|Times|Plus|Subscript)\["
)
_LATEX = re.compile(r"[\\{]|(?<![\w$])\$")

_WRAPPER = re.compile(r"\$\$(.*)\$\$|\$(.*)\$|\\\[(.*)\\\]|\\\((.*)\\\)", re.S)
_MARKUP = re.compile(
    r"\\(?:begin\{(?:array|alignat\*?|alignedat)\}|label|tag\*?|begin|end|[hv]space\*?|[hv]?phantom)"
    r"\s*\{(?:[^{}]|\{[^{}]*\})*\}|\\(?:nonumber|notag)(?![A-Za-z])|(?<=\\\\)\[[-0-9.]+ ?(?:pt|mm|cm|em|ex)\]"
)
# Spacing and punctuation at the end, matched on the reversed text so that the time stays linear.
_REVERSED_TAIL = re.compile(r"(?:\s+(?!\s)\\(?!\\)|\\\\|[,;:!]\\(?!\\)|dauqq?\\|[\s&~,]|\.(?! ?thgir\\))*")
_SCRIPT = r"(?:\\(?:mathrm|text)\s*)?(?:\{(?:[^{}]|\{[^{}]*\})*\}|\w)"
_RAISED_FIRST = re.compile(rf"(\^\s*{_SCRIPT})(\s*_\s*{_SCRIPT})")
_BRACED_STEM = re.compile(
    r"(?:\{(\s*(?:\\dot\s*)?\\[A-Za-z]+\s*|\s*\\dot\s*\{\s*\\[A-Za-z]+\s*\}\s*)|(?<![A-Za-z_^])\{([A-Za-z]))"
    r"\}(?=\s*_)"
)
_GREEK = "[\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9\u03d1\u03d5\u03f5]"
_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074-\u2079\u207b"
_LOWERED = "\u2080-\u2089\u2091\u2092\u2c7c\u208a\u208b"


def dialect_of(text: str) -> Dialect:
    text = _CONTINUATION.sub("", plain_signs(text))
    if _MATHEMATICA.search(text):
        return Dialect.MATHEMATICA
    if _LATEX.search(text):
        return Dialect.LATEX
    return Dialect.MATHEMATICA if "$" in text else Dialect.PLAIN


def _spelt(match: re.Match[str]) -> str:
    words = unicodedata.name(unicodedata.normalize("NFKC", match[1])).split()
    letter = words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    return ("\\dot\\" if match[2] else "\\") + letter + " "


def _ascii(text: str) -> str:
    """Greek letters, superscripts and subscripts as LaTeX."""

    def keyboard(match: re.Match[str]) -> str:
        return plain_signs(unicodedata.normalize("NFKC", match[0]))

    text = re.sub("[\U0001d400-\U0001d7ff\u210e\u2126\u00b5]", keyboard, text)  # as a PDF gives letters
    text = re.sub(f"({_GREEK})(\u0307)?", _spelt, text)
    text = re.sub(f"[{_RAISED}]+", lambda run: f"^{{{keyboard(run)}}}", text)
    text = re.sub(f"[{_LOWERED}]+", lambda run: f"_{{{keyboard(run)}}}", text)
    return text.replace("\u221a", r"\sqrt ").replace("\u2206", r"\Delta ").replace("\u2032", "'")


def _named_character(match: re.Match[str]) -> str:
    name = match[1].removeprefix("Curly")
    if name.startswith("Capital"):
        return name.removeprefix("Capital")
    return {"ImaginaryI": "I", "ExponentialE": "E", "Times": "*", "Equal": "="}.get(name, name.lower())


def _from_mathematica(text: str) -> str:
    text = re.sub(r"\\\[([A-Za-z]+)\]", _named_character, text)
    text = re.sub(r"(?<=[0-9.])`[0-9.]*", "", text)  # a mark of precision
    text = re.sub(r"(?<=[0-9.])\*\^", "e", text)
    for _ in range(2):  # each may stand inside the other
        text = re.sub(r"OverDot\[([^\[\]]*)\]", r"\\dot{\1}", text)
        text = re.sub(r'Subscript\[([^\[\],]*),\s?"?([^\[\]"]*)"?\]', r"\1_{\2}", text)
    return re.sub(r"Derivative\[1\]\[((?:[^\[\]]|\[\w+\])*)\]", r"\1'", text)


def _from_latex(text: str) -> str:
    text = _MARKUP.sub(lambda markup: " " * len(markup[0]), text)
    for _ in range(4):
        tail = _REVERSED_TAIL.match(text[::-1])
        text = text[: len(text) - (tail.end() if tail else 0)].strip()
        if wrapped := _WRAPPER.fullmatch(text):
            text = wrapped[wrapped.lastindex or 0]
    text = _RAISED_FIRST.sub(r"\2\1", text)
    return _BRACED_STEM.sub(lambda stem: f" {stem[1] or stem[2]} ", text)


def prepare(text: str, dialect: Dialect) -> str:
    """The formula in ASCII, without delimiters, labels and the sentence's punctuation."""
    text = _CONTINUATION.sub("" if dialect is Dialect.MATHEMATICA else " ", _ascii(plain_signs(text)))
    if dialect is Dialect.LATEX:
        text = _from_latex(text)
    elif dialect is Dialect.MATHEMATICA:
        text = _from_mathematica(text)
    return text.strip()
