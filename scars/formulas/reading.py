"""A user's formula for one quantity: alone, as an equation, or among the equations of a document."""

from dataclasses import replace

import sympy as sp

from scars.formulas.vocabulary import Quantity, formula_names, own_names
from scars_derive.algebra.printing import UNLISTED
from scars_derive.errors import InputError
from scars_derive.model import Model
from scars_derive.parsing import limits
from scars_derive.parsing.dialects import Dialect
from scars_derive.parsing.equations import Equation, read_equations, read_name
from scars_derive.parsing.expressions import rebuild, spelling
from scars_derive.parsing.formula import Part, parse
from scars_derive.parsing.functions import FUNCTIONS
from scars_derive.parsing.text import quoted

_ADVICE = "give only the right-hand side"


Subjects = list[tuple[Quantity | None, Equation]]  # each equation with the quantity on its left, if any


def _parts(subjects: Subjects, dialect: Dialect, quantity: Quantity, model: Model) -> dict[str, Part]:
    """The named parts. A quantity that the text defines is one too, unless its name is taken."""
    taken = {*own_names(model), *FUNCTIONS}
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
            advice = "; set it with --set" if name in model.parameters else ""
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


def _from_text(text: str, quantity: Quantity, model: Model) -> sp.Expr:
    names = formula_names(model)
    try:
        equations, dialect = read_equations(text, names)
        if not equations:
            raise InputError("it is empty")
        subjects = [
            (Quantity.on_left(item.left, dialect, model.cell), item) for item in equations if item.left
        ]
        parts = _parts(subjects, dialect, quantity, model)
        formulas = _formulas_for(quantity, subjects) + [
            item.right.strip() for item in equations if not item.left
        ]
        if not formulas and quantity.attribute == "gram" and UNLISTED in text:
            return sp.S.Zero
        if not formulas:
            lefts = quoted(", ".join(equation.left for equation in equations))
            raise InputError(f"no left side is {quantity}, among {lefts}; name it, or {_ADVICE}")
        if len(formulas) > 1:
            raise InputError(f"both {quoted(formulas[0])} and {quoted(formulas[1])} stand for {quantity}")
    except InputError as error:
        raise InputError(f"cannot read the formula: {error}") from None
    return parse(formulas[0], names, parts=parts, dialect=dialect)


def read_formula(formula: str | sp.Basic, quantity: Quantity, model: Model) -> sp.Expr:
    if isinstance(formula, str):
        return _from_text(formula, quantity, model)
    if isinstance(formula, sp.Equality):
        limits.nodes(formula)
        left = spelling(formula.lhs) or sp.latex(formula.lhs)
        if Quantity.on_left(left, Dialect.LATEX, model.cell) != quantity:
            raise InputError(f"the left side {quoted(left)} is not {quantity}; {_ADVICE}")
        formula = formula.rhs
    return rebuild(formula, formula_names(model))
