"""The same physics, scaled or written another way, gives the same answer from every command."""

import re
from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

import scars
from scars import Model, Term
from scars_derive.model.projected import essential, keeps_phases_zero, time_scale
from scars_numerics.exact import ring
from scars_numerics.orbits.stability import stability_of

PLAIN = [("1", "P Sx P")]
DEFORMED = [*PLAIN, ("-1/20", "P Sx P Sz"), ("-1/20", "Sz P Sx P")]
DETUNED = [*PLAIN, ("-3/10", "Sz")]
GUESS, ANGLES = {"theta": "-1.2,0,1"}, {"theta": "0.9,1.7", "phi": "0.4,-0.3"}
BIG = 10**6


def expanded(terms, operator, parts):
    """The terms with the first `operator` of each word written as a sum."""
    return [
        new
        for c, word, sites in terms
        for new in (
            [(c * weight, word.replace(operator, part, 1), sites) for weight, part in parts]
            if operator in word
            else [(c, word, sites)]
        )
    ]


REWRITINGS = {
    "constant": lambda terms, cell: [*terms, (BIG, "I", None)],
    "killed": lambda terms, cell: [*terms, (BIG, "N N", [0]), (BIG, "Q Sy", None)],
    "cancelling": lambda terms, cell: [(BIG, "Sy", None), *terms, (-BIG, "P Sy", None)],
    "Sz": lambda terms, cell: expanded(terms, "Sz", [(1, "N"), (-sp.S.Half, "I")]),
    "P": lambda terms, cell: expanded(terms, "P", [(1, "I"), (-1, "Q")]),
    "split": lambda terms, cell: [
        *terms[1:],
        *((terms[0][0], terms[0][1], [site]) for site in terms[0][2] or range(cell)),
    ],
    "reversed": lambda terms, cell: terms[::-1],
}
FACTORS = st.builds(
    lambda digits, power: sp.Rational(digits, 100) * sp.S(10) ** power,
    st.integers(100, 999),
    st.integers(-12, 11),
)
CHANGES = st.lists(st.sampled_from(list(REWRITINGS)), unique=True)


def seeded(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


def written(base, cell, factor=1, changes=()):
    """The model, and the energy per site that the changes add."""
    terms = [(sp.Rational(c), word, None) for c, word in base]
    for change in changes:
        terms = REWRITINGS[change](terms, cell)
    model = Model(
        [Term(c * sp.Symbol("g"), *rest) for c, *rest in terms], cell=cell, parameters={"g": factor}
    )
    return model, float(factor) * BIG * ("constant" in changes)


def scan(model, k):
    """The last term's strength is an energy, in the same unit."""
    terms = [*model.terms, Term("h", "P Sx P Sz"), Term("h", "Sz P Sx P")]
    model = Model(terms, parameters=model.parameters | {"h": 0})
    found = scars.scan(model, vary={"h": (-0.2 * k, 0.1 * k, 3)}, minimize="fluctuation", sites=8)
    return found, [found.minimum["h"] / k, found.points[0]["revival_time"] * k, found.best_revival["value"]]


# name: (terms, cell, the call for the factor k, the power of k in each field). A field "energy" also moves.
COMMANDS = {
    "evaluate": (
        DETUNED,
        2,
        lambda m, k: scars.evaluate(m, **ANGLES),
        {"energy": 1, "variance": 2, "leakage": 1, "theta_dot": 1, "phi_dot": 1, "gram": 0},
    ),
    "limits": (
        DETUNED,
        2,
        lambda m, k: scars.evaluate(m, theta="0,pi"),
        {"energy": 1, "variance": 2, "leakage": 1, "theta_dot": 1, "phi_dot": 1},
    ),
    "trajectory": (
        DETUNED,
        2,
        lambda m, k: scars.trajectory(m, time=20 / k, samples=9, **ANGLES),
        {"times": -1, "energy": 1, "leakage": 1, "theta": 0, "phi": 0},
    ),
    "orbit": (
        DEFORMED,
        2,
        lambda m, k: scars.orbit(m),
        {"period": -1, "error": 0, "fluctuation": 1, "accuracy": -1, "energy": 1},
    ),
    "digits": (
        PLAIN,
        2,
        lambda m, k: scars.orbit(m, digits=4),
        {"period": -1, "fluctuation": 1, "accuracy": -1},
    ),
    "separatrix": (DETUNED, 2, lambda m, k: scars.orbit(m), {"nearest_return": -1}),
    "shooting": (
        PLAIN,
        3,
        lambda m, k: scars.orbit(m, search=True, **GUESS),
        {"period": -1, "fluctuation": 1, "start_distance": 0},
    ),
    "search": (PLAIN, 2, lambda m, k: scars.find_orbits(m, seeds=1), {"hits": 0}),
    "flow": (DEFORMED, 2, lambda m, k: scars.flow(m, grid=4), {"velocity": 1, "leakage": 1}),
    "section": (
        DETUNED,
        2,
        lambda m, k: scars.section(m, trajectories=1, crossings=3, at="phi_0=1"),
        {"times": -1, "theta": 0, "leakage": 1, "energy": 1},
    ),
    "stability": (
        PLAIN,
        2,
        lambda m, k: stability_of(scars.orbit(m), "geometric", 2, 1, 0, plane_only=True),
        {"period": -1},
    ),
    "quench": (
        DETUNED,
        2,
        lambda m, k: scars.quench(m, sites=8, time=20 / k, samples=9),
        {"fidelity": 0, "sz": 0, "sector_dimension": 0},
    ),
    "spectrum": (
        DEFORMED,
        2,
        lambda m, k: scars.spectrum(m, sites=11),
        {"mean_gap_ratio": 0, "gap_ratios": 0, "zero_modes": 0, "resolution": 1},
    ),
    "compare": (
        PLAIN,
        2,
        lambda m, k: scars.compare(m, sites=8, samples=5),
        {"tdvp_period": -1, "exact_period": -1, "revival_fidelity": 0, "tdvp_sz": 0},
    ),
    "cross_check": (PLAIN, 1, lambda m, k: scars.cross_check(m), {"passed": 0, "decisive": 0}),
}


@cache
def reference(name):
    base, cell, call, _ = COMMANDS[name]
    return call(written(base, cell)[0], 1.0)


@pytest.fixture(autouse=True)
def short_ring(monkeypatch):
    monkeypatch.setattr("scars_numerics.checks.cross_check._MOST_STATES", 3000)


@pytest.mark.parametrize("name", COMMANDS)
@seeded(1)
@given(FACTORS.filter(lambda factor: factor != 1), CHANGES.filter(len))
@example(sp.S(10) ** 12, list(REWRITINGS))
@example(sp.S(10) ** -12, ["P", "Sz"])
def test_every_command(name, factor, changes):
    base, cell, call, powers = COMMANDS[name]
    (model, shift), k = written(base, cell, factor, changes), float(factor)
    found = call(model, k)
    for key, power in powers.items():
        value, expected = (np.array(getattr(one, key), dtype=float) for one in (found, reference(name)))
        value = (value - shift * (key == "energy")) / k**power
        assert np.isfinite(expected).any()
        np.testing.assert_allclose(value, expected, 1e-6, 1e-9 if key != "resolution" else 0, err_msg=key)
    if name not in ("quench", "stability", "search"):  # these also print small numbers that have no unit
        assert not re.search(r"\b0\.0000|\d{8}\.", repr(found))


@seeded(1)
@given(FACTORS.filter(lambda factor: factor > 10**6), CHANGES.filter(len))
@example(sp.S(10) ** -12, [])
def test_a_scan_in_any_unit(factor, changes):
    found, numbers = scan(written(PLAIN, 2, factor, changes)[0], float(factor))
    assert numbers == pytest.approx(plain_scan(), rel=1e-6)
    assert found.minimum["accuracy"] < 1e-6 * factor


@cache
def plain_scan():
    return scan(written(PLAIN, 2)[0], 1.0)[1]


@seeded(25)
@given(st.sampled_from([PLAIN, DEFORMED, DETUNED]), FACTORS, CHANGES)
def test_what_the_hamiltonian_does(base, factor, changes):
    model, plain = written(base, 4, factor, changes)[0], written(base, 4)[0]
    assert time_scale(model) * float(factor) == pytest.approx(time_scale(plain))
    assert model.period == 1 and keeps_phases_zero(model) == (base is not DETUNED)


WORDS = st.lists(st.sampled_from(["I", "P", "Q", "N", "Sx", "Sy", "Sz", "S+"]), min_size=1, max_size=3)


@seeded(25)
@given(
    st.lists(st.tuples(WORDS, st.sampled_from([None, [0], [1]])), min_size=1, max_size=3),
    st.sampled_from(["1/2", 1]),
)
def test_the_essential_terms_have_the_same_matrix_but_for_a_constant(words, spin):
    terms = [Term(f"{k + 1} + I/2", word, sites) for k, (word, sites) in enumerate(words)]
    model = Model([*terms, *(term.conjugate() for term in terms), Term(7, "I")], spin)
    whole, reduced = (ring.hamiltonian(one, 6).toarray() for one in (model, essential(model)))
    np.testing.assert_allclose(whole - whole[0, 0] * np.eye(len(whole)), reduced, atol=1e-12)


def test_terms_that_repeat_only_together_fit_any_cell_and_ring():
    model = Model([Term(1, "Sx", [0]), Term(1, "P Sx P", [0])])
    assert model.period == 1 and Model([Term(1, "Sx", [0]), Term(1, "P Sx P", [1])]).period == 2
    for one in (model, model.replace(cell=3)):
        assert scars.spectrum(one, sites=9).energies == pytest.approx(scars.spectrum(sites=9).energies)
    at_half = Model([Term(1, "N", [0]), Term(1, "Q", [1])])
    assert at_half.period == 1
    with pytest.raises(scars.InputError, match="repeat every 2"):
        at_half.replace(spin=1, cell=3)


@pytest.mark.parametrize("cell", [2, "any"])
@seeded(1)
@given(factor=FACTORS, changes=CHANGES)
@example(factor=sp.S(3), changes=list(REWRITINGS))
def test_rewritten_terms_give_formulas_that_hold_for_the_plain_model(cell, factor, changes):
    plain, (model, _) = written(DETUNED, 2)[0], written(DETUNED, 2, factor, changes)
    constant = BIG * ("constant" in changes) * sp.Symbol("g")
    derived = scars.derive(plain, cell=cell, phases=True).quantities()
    for name in [name for name in derived if re.match("energy|leakage|theta_dot|phi_dot", name)]:
        formula = derived[name] + constant * int(name == "energy")
        assert scars.check(model, cell=cell, quantity=name, formula=formula, phases=True).holds, name
