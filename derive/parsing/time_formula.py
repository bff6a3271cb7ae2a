"""Formulas in the time, which take the functions that pulses and ramps are made of."""

from collections.abc import Callable

import sympy as sp

from scars_derive.errors import InputError
from scars_derive.parsing.dialects import dialect_of
from scars_derive.parsing.formula import _Parser, _Reading
from scars_derive.parsing.functions import CIRCULAR
from scars_derive.parsing.text import quoted

# With their numbers of arguments. They stay unevaluated, so exp takes any exponent at no cost.
SHAPES = dict.fromkeys(("exp", "sinh", "cosh", "tanh", "sech", "erf", "sign", "step"), 1) | {
    "min": 2,
    "max": 2,
}


class _TimeParser(_Parser):
    functions = tuple(dict.fromkeys([*SHAPES, *_Parser.functions]))

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return sp.Function("exp")(exponent) if base == sp.E else super().raised(base, exponent)

    def applied(self, name: str, argument: sp.Expr) -> sp.Expr:
        """A frequency in radians per second is far beyond the limit on the numbers in an angle."""
        if name in CIRCULAR and argument.free_symbols:
            return getattr(sp, name)(argument)
        return super().applied(name, argument)

    def atom(self) -> sp.Expr:
        name = self.next.text.lower()
        name = "step" if name == "heaviside" else name
        if self.next.kind != "name" or name not in SHAPES or self.tokens[self.at + 1].text not in ("(", "["):
            return super().atom()
        self.at += 1
        with self.nested():
            return sp.Function(name)(*self.listed(name, SHAPES[name]))


def parse_in_time(text: str, label: str, new_name: Callable[[str], sp.Expr]) -> sp.Expr:
    """As `parse`, with each of `SHAPES` as an undefined function of that name."""
    try:
        return _TimeParser(text, _Reading(dialect_of(text), {}, {}, new_name), {}).whole()
    except InputError as error:
        raise InputError(f"cannot read {label} {quoted(text)}: {error}") from None
