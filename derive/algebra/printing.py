"""Expressions as text and as LaTeX."""

import re
from collections.abc import Iterable

import sympy as sp
from sympy.printing.latex import greek_letters_set
from sympy.printing.str import StrPrinter

from scars_derive.symbols import ANGLE

# An export says this, and `check` takes it at its word.
UNLISTED = "The Gram matrix is symmetric, and entries that are left out are zero."
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")


class _RememberingPrinter(StrPrinter):
    """For large expressions, in which the same parts recur many times."""

    def __init__(self) -> None:
        super().__init__({"order": "none"})
        self._printed: dict[sp.Basic, str] = {}

    def _print(self, expr: object, **options: object) -> str:
        if not isinstance(expr, sp.Basic):
            return super()._print(expr, **options)
        if expr not in self._printed:
            self._printed[expr] = super()._print(expr, **options)
        return self._printed[expr]


def as_text(expression: sp.Expr) -> str:
    """A string that sympy reads back. Unlike `str`, it spends no time on sorting terms."""
    return _RememberingPrinter().doprint(expression)


def parameter_signs(parameters: Iterable[sp.Symbol]) -> dict[sp.Symbol, str]:
    """LaTeX for each parameter: Greek letters and subscripts where the name suggests them."""
    names, signs = {symbol.name: symbol for symbol in parameters}, {}
    for name, symbol in names.items():
        parts = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
        stem, index = (parts[1], parts[2] or parts[3]) if parts else ("", None)
        greek = stem in _CAPITALS or (stem in greek_letters_set and stem not in ("omicron", "lamda"))
        twin = index and f"{stem}_{index}" != name and f"{stem}_{index}" in names
        if (greek or len(stem) == 1) and not twin and not (index and stem in ("theta", "phi")):
            signs[symbol] = "\\" * greek + stem + (f"_{{{index}}}" if index else "")
        else:
            signs[symbol] = r"\mathrm{" + name.replace("_", r"\_") + "}"
    return signs


def as_latex(expression: sp.Expr) -> str:
    parameters = (symbol for symbol in expression.free_symbols if not ANGLE.fullmatch(symbol.name))
    return sp.latex(expression, symbol_names=parameter_signs(parameters))


class Formulas(tuple):
    """A tuple of expressions that a notebook typesets, as a column."""

    def _repr_latex_(self) -> str:
        return r"$$\begin{pmatrix}" + r" \\ ".join(map(as_latex, self)) + r"\end{pmatrix}$$"
