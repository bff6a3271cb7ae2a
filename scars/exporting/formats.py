"""The table of formats."""

from collections.abc import Iterator

from scars.exporting import programs, typeset
from scars.exporting.sheet import Sheet, entries, flat_name, is_listed
from scars_derive.algebra.printing import UNLISTED, as_text
from scars_derive.derivation import Derivation
from scars_derive.errors import InputError
from scars_derive.parsing.text import quoted, suggestion


def _text(sheet: Sheet) -> Iterator[str]:
    yield from sheet.comments("#")
    yield f"# {UNLISTED}"
    for quantity, value in sheet.quantities.items():
        yield ""
        for index, formula in entries(value):
            if is_listed(index, formula):
                yield f"{flat_name(quantity, index)} = {as_text(formula)}"


FORMATS = {
    "text": _text,
    "latex": typeset.latex,
    "markdown": typeset.markdown,
    "mathematica": programs.mathematica,
    "python": programs.python,
    "julia": programs.julia,
    "c": programs.c,
}


def render(derivation: Derivation, form: str) -> str:
    if form not in FORMATS:
        raise InputError(f"unknown format {quoted(form)}{suggestion(str(form), FORMATS)}")
    derivation.quantities()  # in the order that refuses a hopeless job soonest
    quantities = {
        "energy": derivation.energy,
        "variance": derivation.variance,
        "leakage_squared": derivation.leakage_squared,
        "theta_dot": list(derivation.theta_dot),
        "phi_dot": list(derivation.phi_dot),
        "gram": derivation.gram.tolist(),
    }
    if derivation.phases:
        quantities["lagrangian"] = derivation.lagrangian
    sheet = Sheet(derivation.model, derivation.phases, derivation.principle, quantities)
    return "\n".join(FORMATS[form](sheet)) + "\n"
