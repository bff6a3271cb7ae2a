"""What `import scars` offers to editors and to users' own workers. `.ci/installs` runs mypy on a user's script."""

import inspect
import pickle
import subprocess
import sys
from typing import Any

import pytest

import scars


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
