"""Expressions as text and as LaTeX."""

from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter


class _RememberingPrinter(StrPrinter):
    """For large expressions, in which the same parts recur many times."""

    def __init__(self) -> None:
        super().__init__({"order": "none"})
        self._printed: dict[sp.Basic, str] = {}

    def _print(self, expr: Any, **options: Any) -> str:
        if not isinstance(expr, sp.Basic):
            return super()._print(expr, **options)
        if expr not in self._printed:
            self._printed[expr] = super()._print(expr, **options)
        return self._printed[expr]


def as_text(expression: sp.Expr) -> str:
    """A string that sympy reads back. Unlike `str`, it spends no time on sorting terms."""
    return _RememberingPrinter().doprint(expression)


def as_latex(expression: sp.Expr) -> str:
    """With a name of several letters upright, so that it does not read as a product."""
    symbols = expression.free_symbols
    words = {
        x: x.name
        for x in symbols
        if "\\" not in sp.latex(x) and len(x.name.partition("_")[0].rstrip("0123456789")) > 1
    }
    return sp.latex(
        expression,
        symbol_names={x: r"\mathrm{" + name.replace("_", r"\_") + "}" for x, name in words.items()},
    )


class Formulas(tuple):
    """A tuple of expressions that a notebook typesets, as a column."""

    def _repr_latex_(self) -> str:
        return r"$$\begin{pmatrix}" + r" \\ ".join(map(as_latex, self)) + r"\end{pmatrix}$$"
