"""Text for large expressions, in which the same parts recur many times."""

from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter


class _RememberingPrinter(StrPrinter):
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
