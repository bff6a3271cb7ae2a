"""A user's formula for one quantity: alone, as an equation, or among the equations of a document."""

from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from scars.formulas.site_parts import SiteParts
from scars.formulas.vocabulary import Quantity, Vocabulary
from scars_derive.algebra.printing import UNLISTED
from scars_derive.errors import InputError
from scars_derive.parsing import limits
from scars_derive.parsing.dialects import Dialect
from scars_derive.parsing.equations import Equation, read_equations, read_name
from scars_derive.parsing.expressions import rebuild, spelling
from scars_derive.parsing.formula import Part
from scars_derive.parsing.functions import FUNCTIONS
from scars_derive.parsing.text import quoted

_ADVICE = "give only the right-hand side"


Subjects = list[tuple[Quantity | None, Equation]]  # each equation with the quantity on its left, if any


class Written(NamedTuple):
    """`recurrences` are those that the text gives for K, W or Y."""

    formula: sp.Expr
    recurrences: dict[sp.Symbol, sp.Expr]


def _parts(
    subjects: Subjects, dialect: Dialect, quantity: Quantity, vocabulary: Vocabulary
) -> dict[str, Part]:
    """The named parts. A quantity that the text defines is one too, unless its name is taken."""
    taken = {*vocabulary.own, *FUNCTIONS}
    parts: dict[str, Part] = {}
    for subject, equation in subjects:
        name, arguments = read_name(equation.left, dialect) or ("", ())
        if subject:
            # In the Lagrangian the velocities are variables.
            free = name not in taken or (subject.is_velocity and quantity.attribute != "lagrangian")
            if not (name and free):
                continue
        elif not name:
            raise InputError(f"the left side {quoted(equation.left)} is no name and no quantity; {_ADVICE}")
        elif name in taken:
            advice = "; set it with --set" if name in vocabulary.model.parameters else ""
            raise InputError(f"{quoted(name)} has a meaning already, and cannot name a part{advice}")
        if name in parts:
            raise InputError(f"{quoted(name)} is defined twice")
        parts[name] = Part(equation.right, () if arguments == ("t",) else arguments)
    return parts


def _formulas_for(quantity: Quantity, subjects: Subjects) -> list[str]:
    mirrored = replace(quantity, index=quantity.index[::-1])  # the Gram matrix is symmetric
    for wanted in (quantity, mirrored):
        if found := [equation for subject, equation in subjects if subject == wanted]:
            return list(dict.fromkeys(equation.right.strip() for equation in found))
    return []


def _from_text(text: str, quantity: Quantity, vocabulary: Vocabulary) -> Written:
    try:
        equations, dialect = read_equations(text, vocabulary.names)
        if not equations:
            raise InputError("it is empty")
        subjects = [
            (Quantity.on_left(item.left, dialect, vocabulary.model), item) for item in equations if item.left
        ]
        parts = _parts(subjects, dialect, quantity, vocabulary)
        formulas = _formulas_for(quantity, subjects) + [
            item.right.strip() for item in equations if not item.left
        ]
        if not formulas and quantity.attribute == "gram" and UNLISTED in text:
            return Written(sp.S.Zero, {})
        if not formulas:
            lefts = quoted(", ".join(equation.left for equation in equations))
            raise InputError(f"no left side is {quantity}, among {lefts}; name it, or {_ADVICE}")
        if len(formulas) > 1:
            raise InputError(f"both {quoted(formulas[0])} and {quoted(formulas[1])} stand for {quantity}")
    except InputError as error:
        raise InputError(f"cannot read the formula: {error}") from None
    site_parts = SiteParts(parts, vocabulary, dialect)
    return Written(site_parts.read(formulas[0]), dict(site_parts.recurrences()))


def read_formula(formula: str | sp.Basic, quantity: Quantity, vocabulary: Vocabulary) -> Written:
    if isinstance(formula, str):
        return _from_text(formula, quantity, vocabulary)
    if isinstance(formula, sp.Equality):
        limits.nodes(formula)
        left = spelling(formula.lhs) or sp.latex(formula.lhs)
        if Quantity.on_left(left, Dialect.LATEX, vocabulary.model) != quantity:
            raise InputError(f"the left side {quoted(left)} is not {quantity}; {_ADVICE}")
        formula = formula.rhs
    return Written(rebuild(formula, vocabulary.names), {})
