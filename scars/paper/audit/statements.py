"""Statements of the paper, and how a number or a statement in words is judged."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import sympy as sp

from scars.paper.audit.results import CATEGORIES, Claim

Outcome = bool | None  # of a test; None where it cannot decide
_VERDICTS = {True: "holds", False: "differs", None: "undecided"}


def settled(variations: Iterable[Outcome]) -> Outcome:
    """The outcome of a test, if it is the same for every choice of its windows and thresholds."""
    outcomes = {None if outcome is None else bool(outcome) for outcome in variations}
    return outcomes.pop() if len(outcomes) == 1 else None


def every(cases: Iterable[Outcome]) -> Outcome:
    """The outcome of a statement about all these cases, which one of them can refute."""
    outcomes = list(cases)
    return False if any(one is not None and not one for one in outcomes) else settled(outcomes)


class Diagnosis(NamedTuple):
    """Why a statement differs. It is reported only with that verdict, and only if `repaired` proves right."""

    category: str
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
    typo: str | None = None
    diagnosis: Diagnosis | None = None

    def judge(self, full: bool = False) -> Claim:
        """`full` allows computations that take minutes."""
        raise NotImplementedError

    def _claim(
        self,
        verdict: str,
        printed: str,
        derived: str,
        evidence: str,
        confirmed: bool | None,
        explained: bool = True,
    ) -> Claim:
        """No verdict is given against the independent route."""
        if confirmed is False:
            verdict = "undecided"
            evidence += " The independent route does not confirm the derivation, so nothing is concluded."
        claim = Claim(self.id, self.where, self.subject, verdict, printed, derived, evidence, self.boxed)
        claim = replace(claim, reading=self.reading, typo=self.typo, confirmed=confirmed)
        if verdict != "differs":
            return claim
        if not (self.diagnosis and explained):
            return replace(claim, category="result", kind="result")
        category, explanation, _, weighty = self.diagnosis
        kind = CATEGORIES[category].kind
        return replace(
            claim, category=category, kind=kind, explanation=explanation, affects_conclusions=weighty
        )


def fixed(value: complex, decimals: int) -> str:
    """A number with so few decimals that every machine prints the same."""
    real, imaginary = (round(part, decimals) + 0.0 for part in (complex(value).real, complex(value).imag))
    if not imaginary:
        return f"{real:.{decimals}f}"
    return f"{real:.{decimals}f}{imaginary:+.{decimals}f}*I" if real else f"{imaginary:.{decimals}f}*I"


def listing(values: Iterable[float], decimals: int | None = None) -> str:
    return ", ".join(f"{value:g}" if decimals is None else fixed(value, decimals) for value in values)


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

    def judge(self, full: bool = False) -> Claim:
        value, error, method = self.measure()
        decimals = -int(Decimal(self.printed).as_tuple().exponent)
        miss, allowed = abs(value - float(self.printed)), 0.5 * 10.0**-decimals
        verdict = _VERDICTS[settled([miss + error < allowed, not miss - error > allowed])]
        derived = fixed(value, decimals + (2 if error < allowed / 50 else 1))
        outcome = {
            "holds": "rounds to",
            "differs": "does not round to",
            "undecided": "is too uncertain to test",
        }
        evidence = f"{method} gives {derived}, which {outcome[verdict]} {self.printed}."
        confirmed = False if verdict == "differs" else None
        if verdict == "differs" and self.witness:
            second = self.witness()
            near, far = (abs(second.value - other) for other in (value, float(self.printed)))
            confirmed = bool(near <= error + second.error and far > allowed + second.error)
            evidence += f" {second.method} gives {fixed(second.value, decimals + 1)}."
        if verdict == "differs" and self.attempts:
            evidence += f" Other readings give, for {self.attempts()}"
        return replace(
            self._claim(verdict, self.printed, derived, evidence, confirmed),
            difference=f"printed - derived = {fixed(float(self.printed) - value, decimals + 1)}",
            printed_latex=rf"{self.left} \approx {self.printed}",
            derived_latex=rf"{self.left} \approx {derived}",
        )


class Stopped(ArithmeticError):
    """A solver gave up, which says nothing about the statement."""


class Seen(NamedTuple):
    true: Outcome
    derived: str
    evidence: str
    confirmed: bool | None = None


def varied(variations: Iterable[Outcome], derived: str, evidence: str) -> Seen:
    """What a test shows over all its variations."""
    outcomes = [None if outcome is None else bool(outcome) for outcome in variations]
    words = {True: "passes in", False: "fails in", None: "cannot decide in"}
    counts = (f"{text} {outcomes.count(outcome)}" for outcome, text in words.items() if outcome in outcomes)
    tally = f"Of {len(outcomes)} variations, the test {' and '.join(counts)}."
    return Seen(settled(outcomes), derived, f"{evidence} {tally}")


@dataclass(frozen=True)
class Observation(Statement):
    """A statement in words. `reading` gives the test that stands for it, and `observe` makes that test.

    `larger` makes it on larger rings.
    """

    printed: str
    observe: Callable[[], Seen]
    larger: Callable[[], Seen] | None = None

    def judge(self, full: bool = False) -> Claim:
        try:
            true, derived, evidence, confirmed = self.larger() if full and self.larger else self.observe()
        except Stopped as reason:
            return self._claim(
                "undecided", self.printed, "Nothing.", f"The integrator stopped: {reason}.", None
            )
        return self._claim(_VERDICTS[true], self.printed, derived, evidence, confirmed)
