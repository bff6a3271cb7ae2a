"""LaTeX as SVG outlines, which look the same in every browser."""

from __future__ import annotations

import re
from xml.etree import ElementTree

from scars.paper.audit import Audit

_MATRIX = re.compile(r"\\begin\{pmatrix\}.*?\\end\{pmatrix\}", re.DOTALL)
_SIZE = 17  # pixels, beside text of 16


def typeset(latex: str) -> str:
    import ziamath

    # In braces a bar keeps its size; bare, it would grow to the height of the whole line.
    source = latex.replace(r"\vert", r"{\vert}")
    # The columns of a matrix would stand so close that its entries read as a product.
    source = _MATRIX.sub(lambda matrix: matrix[0].replace("&", r"\enspace & \enspace "), source)
    drawing = ziamath.Latex(source, size=_SIZE).svgxml()
    drawing.attrib.pop("xmlns", None)  # HTML implies it
    drawing.attrib |= {"role": "img", "aria-label": latex, "class": "formula"}
    return ElementTree.tostring(drawing, encoding="unicode")


def typeset_errata(audit: Audit) -> dict[str, str]:
    """The SVG of each formula of the claims that differ, by its LaTeX."""
    differing = [claim for claim in audit.claims if claim.verdict == "differs"]
    sources = {latex for claim in differing for latex in (claim.printed_latex, claim.derived_latex) if latex}
    return {latex: typeset(latex) for latex in sources}


def with_shared_glyphs(markup: str) -> str:
    """Each formula defines its own glyphs, but one page needs each of them, and its id, only once."""
    seen: set[str] = set()

    def first_only(symbol: re.Match[str]) -> str:
        kept = "" if symbol[1] in seen else symbol[0]
        seen.add(symbol[1])
        return kept

    return re.sub(r'<symbol id="([^"]+)"[^>]*?(?:/>|>.*?</symbol>)', first_only, markup)
