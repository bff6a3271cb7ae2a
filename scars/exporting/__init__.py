"""A derivation as text, as typeset mathematics, or as code that needs nothing of this package."""

from scars.exporting.formats import FORMATS, render

__all__ = ["FORMATS", "render"]
