"""What `import scars` offers to editors and to users' own workers. `.ci/installs` runs mypy on a user's script."""

import inspect
import pickle
import subprocess
import sys
from typing import Any

import pytest

import scars
from scars.storage.header import KINDS

THREE = scars.load_model(cell=3)
RESULTS = {
    "check": lambda: scars.check(quantity="theta_dot_0", formula="omega"),
    "comparison": lambda: scars.compare(sites=8, samples=5),
    "cross-check": lambda: scars.cross_check(),
    "evaluation": lambda: scars.evaluate(theta="0,pi"),
    "flow": lambda: scars.flow(grid=4),
    "optimum": lambda: scars.optimize("deformed", vary="h=0:1", goal="revival", sites=6, trials=4),
    "orbit": lambda: scars.orbit(),
    "orbits": lambda: scars.find_orbits(seeds=0),
    "projection": lambda: scars.project([1, 2, 3, 4j, 5, 6, 7]),
    "quench": lambda: scars.quench(sites=8, time=3, samples=4, entropy="3"),
    "scan": lambda: scars.scan("deformed", vary={"h": (0, 0.1, 2)}),
    "section": lambda: scars.section(THREE, trajectories=2, crossings=3),
    "spectrum": lambda: scars.spectrum(sites=8),
    "stability": lambda: scars.stability(periods=2, directions=1),
    "state": lambda: scars.state(sites=4),
    "trajectory": lambda: scars.trajectory(theta="0.9,1.7", time=1, samples=3),
}


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_the_names_are_listed_without_loading_a_numerical_library():
    program = "import sys, scars.cli.main; print(*dir(scars)); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    names, modules = map(str.split, output.splitlines())
    assert {"orbit", "Model", "__version__"} <= set(names) == set(scars.__all__)
    assert not {"numpy", "sympy", "numba", "matplotlib"} & set(modules)


def test_every_public_function_declares_what_it_gives():
    functions = filter(inspect.isfunction, (getattr(scars, name) for name in scars.__all__))
    vague = [f.__name__ for f in functions if f.__annotations__.get("return", "Any") in ("Any", Any)]
    assert set(vague) <= {"load"}


def test_models_and_terms_survive_pickle():
    term = scars.Term("g/2", "Sx I N")
    model = scars.Model([scars.Term(1, "Sx"), term], spin="3/2", parameters={"g": 0.1}, name="mine")
    assert (copied(term), copied(model)) == (term, model)
    assert hash(copied(model)) == hash(model) and copied(model).to_dict() == model.to_dict()


@pytest.mark.parametrize("options", [{}, {"phases": True, "principle": "action"}])
def test_a_derivation_survives_pickle_before_and_after_it_is_read(options):
    derivation = scars.derive("detuned", **options)
    unread = copied(derivation)
    formulas, transfer = derivation.to_dict(), derivation.transfer.eigenvalues
    for twin in (unread, copied(derivation)):
        assert (twin.to_dict(), twin.transfer.eigenvalues) == (formulas, transfer)
        assert twin.variance == derivation.variance


def test_an_audit_survives_pickle(audit):
    assert copied(audit).to_dict() == audit.to_dict() and str(copied(audit)) == str(audit)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_result_survives_pickle(kind):
    result = RESULTS[kind]()
    shown, twin = repr(result), copied(result)
    assert (twin.to_dict(), twin.model, repr(twin)) == (result.to_dict(), result.model, shown)
    assert twin.options.keys() == result.options.keys()
