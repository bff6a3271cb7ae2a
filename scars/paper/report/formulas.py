"""LaTeX as SVG outlines, which look the same in every browser."""

from __future__ import annotations

import re
from functools import cache
from xml.etree import ElementTree

from scars.paper.audit import Audit
from scars.paper.audit.marking import sides

_MATRIX = re.compile(r"\\begin\s*\{pmatrix\}.*?\\end\{pmatrix\}", re.DOTALL)
_SIZE = 17  # pixels, beside text of 16
_MARK = {"mathcolor": "#b00020", "mathbackground": "#ffe9a8"}


def _tidy(node: ElementTree.Element) -> None:
    """Style marks and bars, and drop rows that group nothing: each level of them doubles the time of the layout."""
    for place, child in enumerate(node):
        if child.get("mathcolor"):
            child.attrib |= _MARK
        if child.text == "|":
            child.set("stretchy", "false")  # or it would grow to the height of the whole line
        _tidy(child)
        # A style is dissolved into its parent, which would then have too many parts for a fraction.
        if (
            child.tag == "mrow"
            and len(child) == 1
            and child[0].tag not in ("mo", "mstyle")
            and not child.attrib
        ):
            node[place] = child[0]


@cache
def _line(latex: str) -> str:
    from ziamath.tex import tex2mml
    from ziamath.zmath import Math, denamespace

    # The columns of a matrix would stand so close that its entries read as a product.
    source = _MATRIX.sub(lambda matrix: matrix[0].replace("&", r"\enspace & \enspace "), latex)
    tree = denamespace(ElementTree.fromstring(tex2mml(source)))
    _tidy(tree)
    if [child.tag for child in tree] == ["mrow"]:
        tree[:] = tree[0]  # the root is a row already
    drawing = Math(tree, size=_SIZE).svgxml()
    drawing.attrib.pop("xmlns", None)  # HTML implies it
    drawing.attrib |= {"role": "img", "aria-label": latex, "class": "formula"}
    return ElementTree.tostring(drawing, encoding="unicode")


def typeset(latex: str) -> str:
    """One drawing for each line of a display."""
    lines = re.split(r"\\\\\s*\n", re.sub(r"\\(begin|end)\{aligned\}", "", latex))
    return "".join(
        _line((line.replace("&", "", 1) if "{aligned}" in latex else line).strip()) for line in lines
    )


def typeset_errata(audit: Audit, batch: int = 0, batches: int = 1) -> dict[str, str]:
    """The SVG of each formula of the claims that differ, or of one batch of those claims, by its LaTeX."""
    differing = [claim for claim in audit.claims if claim.verdict == "differs"][batch::batches]
    return {latex: typeset(latex) for claim in differing for _, latex, _ in sides(claim) if latex}


def with_shared_glyphs(markup: str) -> str:
    """Each formula defines its own glyphs, but one page needs each of them, and its id, only once."""
    seen: set[str] = set()

    def first_only(symbol: re.Match[str]) -> str:
        kept = "" if symbol[1] in seen else symbol[0]
        seen.add(symbol[1])
        return kept

    return re.sub(r'<symbol id="([^"]+)"[^>]*?(?:/>|>.*?</symbol>)', first_only, markup)
