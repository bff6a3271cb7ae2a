"""Splitting a formula, in plain text or LaTeX, into tokens. Nothing is skipped but layout."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from scars_derive.errors import InputError
from scars_derive.parsing.text import plain_signs, quoted


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, sign or end
    text: str
    start: int
    end: int


_FONT = r"\\(?:mathrm|text|textrm|mathit|operatorname)"
_WRAPPER = re.compile(
    r"\$\$(.*)\$\$|\$(.*)\$|\\\[(.*)\\\]|\\\((.*)\\\)|\\boxed\{(.*)\}"
    r"|\\begin\{([a-z]+\*?)\}(.*)\\end\{\6\}",
    re.S,
)
_PUNCTUATION = re.compile(r"(?<!\\)(?<!\\right)(?<!\\right )[.,]\Z")
_LAYOUT = re.compile(
    r"\s+|[&~]|\\[,;:! \\]"
    r"|\\(?:q?quad|displaystyle|nonumber|notag|rm|[bB]igg?[lr]?|(?:left|right)\s*\.|left|right)"
    r"(?:(?<=\.)|(?![A-Za-z]))"
)
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?j?")
_SIGN = re.compile(r"\*\*|[-+*/^()\[\]{}|]|\\[{}]|\\(?:[dtc]?frac|cdot|times|div|[lr]?vert)(?![A-Za-z])")
_SIGNS = {"**": "^", r"\cdot": "*", r"\times": "*", r"\div": "/"}
_DOT = re.compile(r"\\dot\s*(?:\{\s*\\([A-Za-z]+)\s*(_\s*(?:\w|\{\s*\w+\s*\}))?\s*\}|\\([A-Za-z]+))")
_COMMAND = re.compile(rf"{_FONT}\s*\{{\s*([A-Za-z](?:[A-Za-z0-9]|\\?_)*)\s*\}}|\\([A-Za-z]+)")
_SUBSCRIPT = re.compile(
    rf"\s*_\s*(?:\{{\s*{_FONT}\s*\{{([\w ]+)\}}\s*\}}|(?:{_FONT}\s*)?\{{\s*(?:\\rm\s)?([\w ]+)\}}"
    r"|([0-9]+|[A-Za-z]))"
)
_WORD = re.compile(r"[A-Za-z](?:[A-Za-z0-9]|_(?![{\\]))*")
_SPELLINGS = {"varphi": "phi", "vartheta": "theta", "varepsilon": "epsilon", "lamda": "lambda"}
_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074-\u2079\u207b"
_ADVICE = {
    "=": "; give only the right-hand side",
    ",": "; decimals take a point, and functions one argument",
}


def _spelt(match: re.Match[str]) -> str:
    words = unicodedata.name(unicodedata.normalize("NFKC", match[0])).split()
    return "\\" + (words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()) + " "


def _ascii(text: str) -> str:
    """Greek letters, superscripts and subscripts as LaTeX."""
    text = re.sub("[\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9\u03d1\u03d5]", _spelt, text)
    text = text.replace("\u221a", r"\sqrt ")
    for letters, sign in ((_RAISED, "^"), ("\u2080-\u2089\u2091\u2092", "_")):
        for run in sorted(set(re.findall(f"[{letters}]+", text)), key=len, reverse=True):
            text = text.replace(run, f"{sign}{{{plain_signs(unicodedata.normalize('NFKC', run))}}}")
    return text


def prepare(text: str) -> tuple[str, bool]:
    """The formula without delimiters and the sentence's punctuation, and whether it is LaTeX."""
    text = plain_signs(text)
    latex = any(sign in text for sign in "\\{$")
    for _ in range(4):
        text = _PUNCTUATION.sub("", text.strip()).strip() if latex else text
        if wrapped := _WRAPPER.fullmatch(text):
            text = wrapped[wrapped.lastindex or 0]
    return _ascii(text).strip(), latex


def _name(text: str, at: int, latex: bool, known: Callable[[str], bool]) -> Token | None:
    if match := _DOT.match(text, at):
        stem = match[1] or match[3]
        name = _SPELLINGS.get(stem, stem) + "_dot" + re.sub(r"[\s{}]", "", match[2] or "")
    elif match := _COMMAND.match(text, at):
        stem = (match[1] or match[2]).replace("\\", "")
        name = _SPELLINGS.get(stem, stem)
    elif match := _WORD.match(text, at):
        name = match[0]
        if latex and not known(name):
            # In LaTeX, `hs` is h times s, and `h_2s` is h_2 times s.
            head = _SUBSCRIPT.match(text, at + 1)
            if head and known(lettered := f"{name[0]}_{head[head.lastindex or 0].strip()}"):
                return Token("name", lettered, at, head.end())
            if name.isalpha() and len(name) > 1 and all(map(known, name[:-1])):
                return Token("name", name[0], at, at + 1)
    else:
        return None
    if subscript := _SUBSCRIPT.match(text, match.end()):
        index = "_".join(subscript[subscript.lastindex or 0].split())
        return Token("name", f"{name}_{index}", at, subscript.end())
    return Token("name", name, at, match.end())


def _sign(text: str) -> str:
    if text.endswith("frac"):
        return r"\frac"
    return "|" if text.endswith("vert") else _SIGNS.get(text, text)


def tokens(text: str, latex: bool, known: Callable[[str], bool]) -> Iterator[Token]:
    at = 0
    while at < len(text):
        if match := _LAYOUT.match(text, at):
            if latex or match[0].isspace():
                at = match.end()
                continue
            token = None
        elif match := _NUMBER.match(text, at):
            token = Token("number", match[0], at, match.end())
        elif match := _SIGN.match(text, at):
            token = Token("sign", _sign(match[0]), at, match.end())
        else:
            token = _name(text, at, latex, known)
        if token is None:
            raise InputError(
                f"unexpected {quoted(text[at])} at character {at + 1}{_ADVICE.get(text[at], '')}"
            )
        yield token
        at = token.end
    yield Token("end", "", at, at)
