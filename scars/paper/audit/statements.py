"""The three kinds of statement that the paper makes, and how each is judged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from scars.paper.audit.notation import short, spelled_out
from scars.paper.audit.results import Claim
from scars.paper.audit.typeset import display, in_paper_notation, legend
from scars.paper.audit.witness import RINGS, SAMPLE, Witness, testimony
from scars_derive.algebra.proof import DIGITS, Comparison, compare
from scars_derive.model import SPIN


class Diagnosis(NamedTuple):
    """Why a statement differs. It is reported only with that verdict, and only if `repaired` proves right."""

    kind: str
    explanation: str
    repaired: sp.Expr | None = None
    affects_conclusions: bool = False


@dataclass(frozen=True)
class Statement:
    id: str
    where: str
    subject: str
    _: KW_ONLY
    boxed: bool = False
    reading: str | None = None
    diagnosis: Diagnosis | None = None

    def judge(self) -> Claim:
        raise NotImplementedError

    def _claim(self, verdict: str, confirmed: bool | None, explained: bool = True, **found: Any) -> Claim:
        """No difference is reported unless the independent route confirms it, and no verdict against it."""
        if confirmed is False or (verdict == "differs" and not confirmed):
            verdict, confirmed = "undecided", False
            found["evidence"] += (
                " The independent route does not confirm the derivation, so nothing is concluded."
            )
        if verdict == "differs":
            found["kind"] = "result"
            if self.diagnosis and explained:
                kind, explanation, _, weighty = self.diagnosis
                found |= {"kind": kind, "explanation": explanation, "affects_conclusions": weighty}
        common: dict[str, Any] = {"boxed": self.boxed, "reading": self.reading, "confirmed": confirmed}
        return Claim(self.id, self.where, self.subject, verdict, **common, **found)


def _entries(value: sp.Expr) -> list[sp.Expr]:
    return list(value) if isinstance(value, sp.MatrixBase) else [sp.S(value)]


def _text(value: sp.Expr) -> str:
    if isinstance(value, sp.MatrixBase):
        return sp.sstr(list(value) if 1 in value.shape else value.tolist())
    return sp.sstr(value)


def fixed(value: complex, decimals: int) -> str:
    """A number with so few decimals that every machine prints the same."""
    real, imaginary = (round(part, decimals) + 0.0 for part in (complex(value).real, complex(value).imag))
    if not imaginary:
        return f"{real:.{decimals}f}"
    return f"{real:.{decimals}f}{imaginary:+.{decimals}f}*I" if real else f"{imaginary:.{decimals}f}*I"


@dataclass(frozen=True)
class Formula(Statement):
    """`left` = `printed`, where `left` is LaTeX for the quantity that `derive` finds and `witness` measures.

    `expand` turns the printed form into what is compared. If it makes a list of cases, `cases` names them.
    """

    left: str
    printed: sp.Expr
    derive: Callable[[], sp.Expr]
    witness: Witness | None = None
    _: KW_ONLY
    spin: sp.Expr = SPIN
    expand: Callable[[sp.Expr], sp.Expr] = spelled_out
    scope: str = ""
    cases: bool = False

    def _compare(self, candidate: sp.Expr, derived: sp.Expr) -> list[Comparison]:
        pairs = zip(_entries(self.expand(candidate)), _entries(derived), strict=True)
        return [compare(a, b, self.spin) for a, b in pairs if a != b or not (a.is_Rational or a.is_Symbol)]

    def _proof(self, derived: sp.Expr) -> str:
        scope = f" {self.scope}" if self.scope else ""
        if not derived.free_symbols | self.printed.free_symbols:
            return f"Exact proof{scope}."
        spins = "every s" if self.spin == SPIN else f"s = {self.spin}"
        return f"Exact proof for {spins} and all values of the symbols{',' * bool(scope)}{scope}."

    def _at_sample(self, two_s: int, *sides: sp.Expr) -> tuple[str, list[list[sp.Expr]]]:
        symbols = sorted(set().union(*(side.free_symbols for side in sides)) - {SPIN}, key=str)
        point = {SPIN: sp.Rational(two_s, 2)} | {
            key: sp.Rational(f"{SAMPLE[str(key)]:.6f}") for key in symbols
        }
        where = ", ".join([f"s = {point[SPIN]}", *(f"{key} = {SAMPLE[str(key)]:g}" for key in symbols)])
        values = [
            [entry.xreplace(point).evalf(DIGITS, chop=True) for entry in _entries(side)] for side in sides
        ]
        return where, values

    def _spins(self) -> list[int]:
        return list(RINGS) if self.spin == SPIN else [int(2 * self.spin)]

    def _corroborate(self, witness: Witness, derived: sp.Expr) -> tuple[bool, str]:
        two_s = self._spins()[:2][-1]
        values, error, route = testimony(witness, two_s)
        expected = np.array(self._at_sample(two_s, derived)[1][0], dtype=complex)
        agrees = bool(np.abs(values - expected).max() <= error)
        outcome = "agrees" if agrees else "does not agree"
        return (
            agrees,
            f" At a sample point with s = {sp.Rational(two_s, 2)}, {route} {outcome} to {error:.0e}.",
        )

    def _counterexample(
        self, witness: Witness, printed: sp.Expr, derived: sp.Expr
    ) -> tuple[bool, str] | None:
        """The lowest spin at which the sample point tells the sides apart."""
        for two_s in self._spins():
            where, sides = self._at_sample(two_s, printed, derived)
            theirs, ours = (np.array(side, dtype=complex) for side in sides)
            if np.abs(theirs - ours).max() > 1e-8:
                k = int(np.argmax(np.abs(theirs - ours).round(12)))
                values, error, route = testimony(witness, two_s)
                confirmed = np.abs(values - ours).max() <= error and abs(values[k] - theirs[k]) > 2 * error
                entry = f"entry {k + 1} of " if len(ours) > 1 else ""
                return bool(confirmed), (
                    f"At {where}, {entry}the printed form is {sides[0][k]} and the derived one "
                    f"{sides[1][k]}; {route} gives {fixed(values[k], min(6, round(-np.log10(error))))} (to "
                    f"{error:.0e})."
                )
        return None

    def _diagnosed(self, derived: sp.Expr) -> sp.Expr | None:
        """The repaired formula, if there is one and it is right."""
        repaired = self.diagnosis.repaired if self.diagnosis else None
        right = repaired is not None and all(outcome.holds for outcome in self._compare(repaired, derived))
        return repaired if right else None

    def judge(self) -> Claim:
        derived, printed = sp.S(self.derive()), self.expand(self.printed)
        failures = [outcome for outcome in self._compare(self.printed, derived) if not outcome.holds]
        failure = min(failures, key=lambda outcome: outcome.verdict != "differs", default=None)
        shown, difference, confirmed, explained = derived, None, None, True
        if failure is None:
            verdict, evidence, difference = "holds", self._proof(derived), "0"
            if self.witness:
                confirmed, remark = self._corroborate(self.witness, derived)
                evidence += remark
            shown = self.printed if self.cases else derived
        else:
            verdict, evidence = failure.verdict, f"{failure.evidence[0].upper()}{failure.evidence[1:]}."
            if verdict == "differs":
                found = self._counterexample(self.witness, printed, derived) if self.witness else None
                confirmed, evidence = found or (False, evidence)
                difference = "printed - derived = " + _text(
                    short((printed - derived).xreplace({SPIN: self.spin}))
                )
                if (repaired := self._diagnosed(derived)) is not None:
                    evidence += f" With the repair: {self._proof(derived).replace('Exact', 'exact')}"
                    shown = repaired if self.cases else derived
                explained = repaired is not None or (
                    self.diagnosis is not None and self.diagnosis.repaired is None
                )
        typeset = in_paper_notation(shown) if shown is derived else shown
        return self._claim(
            verdict,
            confirmed,
            explained,
            printed=_text(self.printed),
            derived=_text(shown),
            difference=difference,
            evidence=evidence,
            printed_latex=display((self.left, self.printed)),
            derived_latex=display((self.left, typeset), *legend(typeset)),
        )


class Measured(NamedTuple):
    value: float
    error: float
    method: str


@dataclass(frozen=True)
class Number(Statement):
    """`left` is about `printed`, which holds if our value rounds to it. `attempts` tries to explain a miss."""

    left: str
    printed: str
    measure: Callable[[], Measured]
    witness: Callable[[], Measured] | None = None
    attempts: Callable[[], str] | None = None

    def judge(self) -> Claim:
        value, error, method = self.measure()
        decimals = -int(Decimal(self.printed).as_tuple().exponent)
        miss, allowed = abs(value - float(self.printed)), 0.5 * 10.0**-decimals
        verdict = "holds" if miss + error < allowed else "differs" if miss - error > allowed else "undecided"
        derived = fixed(value, decimals + (2 if error < allowed / 50 else 1))
        outcome = {
            "holds": "rounds to",
            "differs": "does not round to",
            "undecided": "is too uncertain to test",
        }
        evidence, confirmed = f"{method} gives {derived}, which {outcome[verdict]} {self.printed}.", None
        if verdict == "differs" and self.witness:
            second = self.witness()
            near, far = (abs(second.value - other) for other in (value, float(self.printed)))
            confirmed = bool(near <= error + second.error and far > allowed + second.error)
            evidence += f" {second.method} gives {fixed(second.value, decimals + 1)}."
        if verdict == "differs" and self.attempts:
            evidence += f" Other readings give, for {self.attempts()}"
        return self._claim(
            verdict,
            confirmed,
            printed=self.printed,
            derived=derived,
            difference=f"printed - derived = {fixed(float(self.printed) - value, decimals + 1)}",
            evidence=evidence,
            printed_latex=rf"{self.left} \approx {self.printed}",
            derived_latex=rf"{self.left} \approx {derived}",
        )


class Seen(NamedTuple):
    """`true` is None where the computation cannot decide."""

    true: bool | None
    derived: str
    evidence: str
    confirmed: bool | None = None


@dataclass(frozen=True)
class Observation(Statement):
    """A statement in words. `reading` gives the test that stands for it, and `observe` makes that test."""

    printed: str
    observe: Callable[[], Seen]

    def judge(self) -> Claim:
        true, derived, evidence, confirmed = self.observe()
        verdict = "undecided" if true is None else "holds" if true else "differs"
        return self._claim(verdict, confirmed, printed=self.printed, derived=derived, evidence=evidence)
