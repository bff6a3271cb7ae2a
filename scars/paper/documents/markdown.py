"""Pages as Markdown. Mathematics takes the two forms that GitHub passes on untouched."""

from __future__ import annotations

import re
from collections.abc import Sequence

from scars.paper.documents.blocks import Block, Heading, Items, Math, Page, Plot, Table, convert
from scars.paper.documents.plots import as_svg

BANNER = "<!-- Written by `scars regenerate`. Do not edit. -->"


def _literal(text: str) -> str:
    return re.sub(r"[\\*<>|\[\]$~]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])", r"\\\g<0>", text)


def _marked(match: re.Match[str]) -> str:
    if match["math"]:
        return f"$`{match['math']}`$"
    if match["target"]:
        page, mark, anchor = match["target"].partition("#")
        return f"[{_text(match['label'])}]({page}.md{mark}{_slug(anchor)})"
    return match[0]


def _slug(heading: str) -> str:
    """The anchor that GitHub gives a heading."""
    return re.sub(r"[^\w-]", "", heading.lower())


def _text(text: str) -> str:
    return convert(text, _literal, _marked)


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"## {_text(text)}"
        case Math(latex):
            return f"```math\n{latex}\n```"
        case Items(texts):
            return "\n".join(f"- {_text(text)}" for text in texts)
        case Plot(name, x_label, y_label):
            return f"![{y_label} against {x_label}]({name}.svg)"
        case Table(header, rows):
            lines = [[*map(_text, row)] for row in (header, ["---"] * len(header), *rows)]
            return "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return _text(block)


def render(pages: Sequence[Page]) -> dict[str, str]:
    plots = [block for page in pages for block in page.blocks if isinstance(block, Plot)]
    return {f"{plot.name}.svg": f"{BANNER}\n{as_svg(plot)}" for plot in plots} | {
        f"{page.name}.md": "\n\n".join([BANNER, f"# {_text(page.title)}", *map(_block, page.blocks)]) + "\n"
        for page in pages
    }
