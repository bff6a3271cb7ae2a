"""The report: one HTML file that needs no network, no script and no installed font."""

from scars.paper.report.formulas import typeset_errata
from scars.paper.report.page import render

__all__ = ["render", "typeset_errata"]
