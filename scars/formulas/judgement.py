"""The verdict on one formula."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from scars.formulas.hints import NearMiss
from scars.formulas.reading import read_formula
from scars.formulas.vocabulary import Quantity
from scars_derive.algebra.printing import as_latex, as_text
from scars_derive.algebra.proof import compare
from scars_derive.derivation import Derivation
from scars_derive.errors import InputError
from scars_derive.model import SPIN, Model, parameter
from scars_derive.symbols import phi, phi_dot
from scars_numerics.runtime.result import Result

_LONGEST_SHOWN = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Check(Result):
    """`scope` says what the verdict covers. `point` is the counterexample of the verdict "differs"."""

    kind: ClassVar[str] = "check"
    quantity: str
    verdict: str
    read_as: str
    derived: str
    scope: str
    evidence: str
    point: dict[str, float] | None
    hints: tuple[str, ...]
    read_as_latex: str | None = None
    derived_latex: str | None = None

    @property
    def holds(self) -> bool:
        return self.verdict == "holds"

    def table(self) -> dict[str, list[str]]:
        return {
            label: [getattr(self, label)] for label in ("quantity", "verdict", "read_as", "scope", "evidence")
        }

    def summary(self) -> list[tuple[str, str]]:
        rows = [("verdict", self.verdict), ("read as", self.read_as)]
        if not self.holds:
            short = len(self.derived) <= _LONGEST_SHOWN
            rows.append(("derived", self.derived if short else f"({len(self.derived)} characters)"))
        return [
            *rows,
            ("scope", self.scope),
            ("evidence", self.evidence),
            *(("hint", hint) for hint in self.hints),
        ]

    def _notebook_rows(self) -> list[tuple[str, str]]:
        typeset = {"read as": self.read_as_latex, "derived": self.derived_latex}
        return [
            (label, f"$${typeset[label]}$$" if typeset.get(label) else text) for label, text in self.summary()
        ]

    def _title(self) -> str:
        return f"check of {self.quantity}: {self.model.name}, cell {self.model.cell}"


def _scope(derivation: Derivation, quantity: Quantity, given: dict[sp.Symbol, sp.Expr]) -> str:
    model = derivation.model
    parts = ["every spin" if model.spin == SPIN else f"s = {model.spin}"]
    parts.append("all phases" if derivation.phases else "phi = 0")
    parts += [f"{symbol} = {value}" for symbol, value in given.items()] + [
        f"any {name}" for name in model.parameters
    ]
    if quantity.depends_on_principle:
        parts.append(f"{derivation.principle} principle")
    return ", ".join(parts)


def _cautions(written: sp.Expr, quantity: Quantity, derivation: Derivation) -> list[str]:
    """What a verdict of "holds" might be taken to cover, and does not."""
    cautions = []
    if written.has(SPIN) and derivation.model.spin != SPIN:
        cautions.append(
            f"this covers s = {derivation.model.spin} only; choose the spin s to cover every spin"
        )
    if not derivation.phases and quantity.attribute != "phi_dot" and _phases_move(derivation):
        cautions.append("this covers phi = 0 only, and the model moves the phases away from 0")
    return cautions


def _phases_move(derivation: Derivation) -> bool:
    try:
        return any(rate != 0 for rate in derivation.phi_dot)
    except InputError:
        return False  # too large to tell, and the scope already says phi = 0


def judge(
    model: Model, name: str, formula: str | sp.Basic, fix: Sequence[str], phases: bool, principle: str
) -> Check:
    quantity = Quantity.named(name, model.cell)
    written = read_formula(formula, quantity, model)
    fixed = model.fix(*fix) if fix else model
    given = {parameter(key): model.parameters[key] for key in fix}
    phase_symbols = [kind(site) for kind in (phi, phi_dot) for site in range(model.cell)]
    phases = phases or quantity.attribute == "lagrangian" or written.has(*phase_symbols)

    derivation = Derivation(fixed, phases, principle)
    attempt = NearMiss(written, given, quantity, derivation)
    try:
        outcome = compare(attempt.formula, attempt.derived, model.spin)
    except OverflowError:
        raise InputError("the formula has a multiple of an angle that is too large to work with") from None
    hints = attempt.hints(outcome.point or {}) if outcome.verdict == "differs" else ()
    texts = [(side, as_text(side)) for side in (written, attempt.derived)]
    typeset = [as_latex(side) if len(text) <= _LONGEST_SHOWN else None for side, text in texts]
    return Check(
        quantity=str(quantity),
        verdict=outcome.verdict,
        read_as=texts[0][1],
        derived=texts[1][1],
        read_as_latex=typeset[0],
        derived_latex=typeset[1],
        scope=_scope(derivation, quantity, given),
        evidence=outcome.evidence + " (formula against derived)" * (outcome.verdict == "differs"),
        point=None
        if outcome.point is None
        else {str(key): float(value) for key, value in outcome.point.items()},
        hints=tuple(_cautions(written, quantity, derivation)) if outcome.holds else hints,
        model=model,
        options={"fix": list(fix), "phases": phases, "principle": principle},
    )
