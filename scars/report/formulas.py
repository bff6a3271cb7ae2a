"""LaTeX as SVG outlines, which look the same in every browser."""

from __future__ import annotations

from xml.etree import ElementTree

from scars.audit import Audit

_SIZE = 17  # pixels, beside text of 16


def typeset(latex: str) -> str:
    import ziamath

    # In braces a bar keeps its size; bare, it would grow to the height of the whole line.
    drawing = ziamath.Latex(latex.replace(r"\vert", r"{\vert}"), size=_SIZE).svgxml()
    drawing.attrib |= {"role": "img", "aria-label": latex, "class": "formula"}
    return ElementTree.tostring(drawing, encoding="unicode")


def typeset_errata(audit: Audit) -> dict[str, str]:
    """The SVG of each formula of the claims that differ, by its LaTeX."""
    differing = [claim for claim in audit.claims if claim.verdict == "differs"]
    sources = {latex for claim in differing for latex in (claim.printed_latex, claim.derived_latex) if latex}
    return {latex: typeset(latex) for latex in sources}
