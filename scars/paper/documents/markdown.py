"""Pages as Markdown. Mathematics takes the two forms that GitHub passes on untouched."""

from __future__ import annotations

import re
from collections.abc import Sequence

from scars.paper.documents.blocks import Block, Heading, Items, Math, Page, Table, convert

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
        case Table(header, rows):
            lines = [[*map(_text, row)] for row in (header, ["---"] * len(header), *rows)]
            return "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return _text(block)


def render(pages: Sequence[Page]) -> dict[str, str]:
    return {
        f"{page.name}.md": "\n\n".join([BANNER, f"# {_text(page.title)}", *map(_block, page.blocks)]) + "\n"
        for page in pages
    }
