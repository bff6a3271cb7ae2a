"""Every check can fail: each formula and each number is spoiled, and its verdict has to change."""

from dataclasses import replace
from decimal import Decimal

import pytest
import sympy as sp

from scars.paper.audit.catalogue import STATEMENTS
from scars.paper.audit.claims import levels, quenches
from scars.paper.audit.formula import Formula
from scars.paper.audit.notation import swapped
from scars.paper.audit.statements import Number

FORMULAS = {name: one for name, one in STATEMENTS.items() if isinstance(one, Formula)}
NUMBERS = {name: one for name, one in STATEMENTS.items() if isinstance(one, Number)}
NEIGHBOURS = [
    ("a_i", "a_next"),
    ("c_i", "c_next"),
    ("F_i", "F_next"),
    ("theta_i", "theta_next"),
    ("theta", "theta_bar"),
]
NEIGHBOURS += [
    ("b_1", "b_2"),
    ("G_oo", "G_ee"),
    ("force_o", "force_e"),
    ("P", "Q"),
    ("P01", "P10"),
    ("alpha", "beta"),
]

# Spoilings that give another true formula, by claim, with the reason.
MIRROR = "it reads the ring backwards, and the state is the same"
REAL = "x is real, so y occurs only in the sum of itself and its conjugate"
SYMMETRIC = "the whole is symmetric in the two sites"
DUMMY = "j runs round the whole ring"
SURVIVORS = {
    "mps.projector": {"transpose": MIRROR},
    "mps.gutzwiller": {"transpose": MIRROR},
    "mps.two-sites": {"sign": "both factors change their sign"},
    "transfer.completeness": dict.fromkeys(
        ("transpose", "factor 8", "factor 12"), "the product is the identity, and those entries are zero"
    ),
    "mps.finite-norm": {"next after theta[j]": DUMMY},
    "eom.projection": dict.fromkeys(
        ("factor 1", "factor 2", "sign"), "the other side of the equation is zero"
    ),
    "energy.elements": {"o and e": SYMMETRIC, "conjugate of y_e": REAL, "conjugate of y_o": REAL},
    "force.odd-other-cells": {"conjugate of y_o": REAL},
    "force.even-same-cell": {"conjugate of y_e": REAL},
    "variance.general-spin": {"o and e": SYMMETRIC},
    "lagrangian.theta-term": {"next after theta[j]": DUMMY},
}


def right_form(formula):
    """The printed form or, if that differs, the one that we offer in its place."""
    if formula.diagnosis is None:
        return formula.printed
    return formula.derived if formula.diagnosis.repaired is None else formula.diagnosis.repaired


def with_each_part_changed(form, change):
    """Each entry of a matrix in turn, or each term of a sum."""
    if form.is_Matrix:
        for k, entry in enumerate(form):
            yield k + 1, sp.ImmutableMatrix(*form.shape, [*form[:k], change(entry), *form[k + 1 :]])
    else:
        for k, term in enumerate(form.as_ordered_terms()):
            yield k + 1, form - term + change(term)


def spoilings(form):
    """By name. A part that is zero has no factor or sign, so it is made non-zero."""
    for place, spoiled in with_each_part_changed(form, lambda part: 2 * part):
        yield f"factor {place}", spoiled
    yield "sign", -form
    for k, inner in enumerate(sp.ordered(form.atoms(sp.Add))):
        yield f"sign in sum {k + 1}", form.xreplace({inner: inner - 2 * inner.as_ordered_terms()[-1]})
    if not any(form if form.is_Matrix else [form]):
        yield from (
            (f"non-zero {place}", one)
            for place, one in with_each_part_changed(form, lambda _: sp.Rational(1, 7))
        )
    yield "o and e", swapped(form)
    if form.is_Matrix and form.is_square:
        yield "transpose", form.T
    named = {symbol.name: symbol for symbol in form.free_symbols}
    for first, second in NEIGHBOURS:
        if first in named and second in named:
            yield (
                f"{first} and {second}",
                form.xreplace({named[first]: named[second], named[second]: named[first]}),
            )
    for site in sorted(form.atoms(sp.Indexed), key=str):
        yield f"next after {site}", form.xreplace({site: site.base[site.indices[0] + 1]})
    yield "conjugate of i", form.xreplace({sp.I: -sp.I})
    for name in sorted(named):
        if name.startswith("y"):  # x and x' are real, so a star on them changes nothing
            star = sp.conjugate(named[name])
            yield f"conjugate of {name}", form.xreplace({named[name]: star, star: named[name]})


def is_accepted(formula, form):
    try:
        return formula.failure(form) is None
    except ValueError:  # a spoiled tensor may lose its rank of one
        return False


@pytest.mark.parametrize("name", FORMULAS)
def test_a_spoiled_formula_does_not_hold(name):
    formula = FORMULAS[name]
    form = right_form(formula)
    assert is_accepted(formula, form)
    tried = {label: spoiled for label, spoiled in spoilings(form) if spoiled != form}
    surviving = {label for label, spoiled in tried.items() if is_accepted(formula, spoiled)}
    assert len(surviving) < len(tried)
    assert surviving == set(SURVIVORS.get(name, {}))


@pytest.mark.parametrize("name", NUMBERS)
def test_a_spoiled_number_does_not_hold(name):
    """One that differs is first replaced by ours."""
    measured = NUMBERS[name].measure()
    number = replace(NUMBERS[name], measure=lambda: measured, witness=lambda: measured, attempts=None)
    printed = Decimal(number.printed)
    right = Decimal(measured.value).quantize(printed)
    step = Decimal(1).scaleb(printed.as_tuple().exponent)
    verdicts = [
        replace(number, printed=str(one)).judge().verdict
        for one in (right, right + step, right - step, -right, 2 * right)
    ]
    assert verdicts == ["holds", *["differs"] * 4]


@pytest.mark.parametrize("printed", ["1.49", "1.53"])
def test_a_spoiled_exact_period_differs(printed, monkeypatch):
    """The last digit off by one stays undecided, since the period drifts through those values."""
    monkeypatch.setattr(quenches, "PERIOD", printed)
    assert STATEMENTS["quench.period"].judge().verdict == "differs"


@pytest.mark.parametrize("printed", ["0.09", "0.0225"])
def test_a_spoiled_integrable_deformation_differs(printed, monkeypatch):
    """It is claimed only to agree with a shallow minimum, so its last digit does not matter."""
    monkeypatch.setattr(levels, "OPTIMUM", printed)
    assert STATEMENTS["deformed.integrable"].judge().verdict == "differs"
