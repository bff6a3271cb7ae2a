"""What a page is made of, whatever it is written in.

Running text may hold $mathematics$, `code`, **bold** and [links](page#anchor). All else is literal.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from scars.paper.audit.typeset import display, in_paper_notation

_MARKUP = re.compile(
    r"\$(?P<math>[^$]+)\$|`(?P<code>[^`]+)`|\*\*(?P<bold>[^*]+)\*\*|\[(?P<label>[^]]+)\]\((?P<target>[\w#./-]+)\)"
)


@dataclass(frozen=True)
class Heading:
    text: str
    anchor: str | None = None


@dataclass(frozen=True)
class Math:
    latex: str


@dataclass(frozen=True)
class Table:
    """`widths` are shares of the page, for a format that cannot work them out."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]


@dataclass(frozen=True)
class Items:
    texts: Sequence[str]


@dataclass(frozen=True)
class Plot:
    """Dots (x, y) by the name of their series. The ticks span the axes, and the labels are plain words."""

    name: str
    x_label: str
    y_label: str
    x_ticks: Sequence[float]
    y_ticks: Sequence[float]
    series: Mapping[str, Sequence[tuple[float, float]]]


Block = str | Heading | Math | Table | Items | Plot


@dataclass(frozen=True)
class Page:
    name: str
    title: str
    blocks: Sequence[Block]


def show(*equations: tuple[str, sp.Expr]) -> Math:
    """Results of the engine, in the paper's notation."""
    return Math(display(*((left, in_paper_notation(sp.S(right))) for left, right in equations)))


def convert(text: str, literal: Callable[[str], str], marked: Callable[[re.Match[str]], str]) -> str:
    """The text with its literal stretches and its markup each passed through a function."""
    pieces, done = [], 0
    for match in _MARKUP.finditer(text):
        pieces += [literal(text[done : match.start()]), marked(match)]
        done = match.end()
    return "".join([*pieces, literal(text[done:])])
