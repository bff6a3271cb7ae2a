"""The constants and functions of formulas, each within the limits."""

from collections.abc import Callable

import sympy as sp

from scars_derive.parsing import limits


def _circular(function: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda argument: function(limits.angle(argument))


def quotient(above: sp.Expr, below: sp.Expr) -> sp.Expr:
    return limits.checked(above * limits.checked(1 / below))


CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc")
CONSTANTS = {"pi": sp.pi, "I": sp.I, "i": sp.I, "E": sp.E, "e": sp.E}
FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    **{name: _circular(getattr(sp, name)) for name in CIRCULAR},
    **{prefix + name: getattr(sp, "a" + name) for name in ("sin", "cos", "tan") for prefix in ("a", "arc")},
    **dict.fromkeys(("log", "ln"), sp.log),
    **dict.fromkeys(("abs", "Abs"), sp.Abs),
    "sqrt": sp.sqrt,
    "exp": lambda argument: limits.power(sp.E, argument),
}
# Arithmetic written as a call, with its number of arguments. A parameter may have one of these names.
OPERATIONS: dict[str, tuple[int | None, Callable[..., sp.Expr]]] = {
    **dict.fromkeys(("pow", "Pow", "power", "Power"), (2, limits.power)),
    **dict.fromkeys(("Rational", "Fraction", "Divide"), (2, quotient)),
    **dict.fromkeys(("S", "Integer"), (1, lambda value: value)),
    **dict.fromkeys(("fabs", "absolute"), (1, sp.Abs)),
    "square": (1, lambda value: limits.power(value, sp.Integer(2))),
    "Plus": (None, sp.Add),
    "Times": (None, sp.Mul),
}
