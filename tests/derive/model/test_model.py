import json
import pickle

import pytest
import sympy as sp

from scars_derive.errors import InputError
from scars_derive.model import PXP, Model, Term, parameter
from scars_numerics.exact.ring import hamiltonian

G = {"g": "0.1"}
STAGGERED = Model(
    [Term(1, "Sx"), Term("g", "N", [0, 2]), Term("-g", "N", [1]), Term("-g", "N", [3])], 1, 4, G
)


def test_a_model_survives_json_pickle_and_hashing():
    terms = [Term("(1 + i)*sqrt(2)*g/pi", "S+ I Q", [1]), Term("(1 - i)*sqrt(2)*g/pi", "S- I Q", [1])]
    model = Model(terms, "s", 3, {"g": "-pi/7"}, "mine")
    copies = {
        model,
        Model.from_dict(json.loads(json.dumps(model.to_dict()))),
        pickle.loads(pickle.dumps(model)),
    }
    assert copies == {model}


def test_python_values_mean_what_text_means():
    assert Term(0.1 * sp.Symbol("g"), ["p", "SX"], sites=(1, 0)) == Term("g/10", " P  Sx", [0, 1])
    assert Term(0.5j, "Sy").coefficient == sp.I / 2


@pytest.mark.parametrize("cell", [2, 6, 8])
def test_another_cell_keeps_the_hamiltonian(cell):
    sites = 8 if cell == 8 else 12
    original, moved = (model.replace(spin=0.5) for model in (STAGGERED, STAGGERED.replace(cell=cell)))
    assert moved.cell == cell
    assert abs(hamiltonian(moved, sites) - hamiltonian(original, sites)).max() < 1e-14


def test_the_cell_must_be_a_multiple_of_the_period():
    assert (PXP.period, STAGGERED.period) == (1, 2)
    assert Model([Term(1, "N", [0]), Term(1, "N", [1])]).replace(cell=3).terms == (Term(1, "N"),)
    with pytest.raises(InputError, match="repeat every 2 sites"):
        STAGGERED.replace(cell=3)


def test_fix_writes_values_into_the_terms():
    assert STAGGERED.fix().terms[1].coefficient == sp.Rational(1, 10)
    assert STAGGERED.replace(parameters={"g": 0}).fix("g").terms == (Term(1, "Sx"),)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        *((lambda spin=spin: PXP.replace(spin=spin), "the spin") for spin in (0, 0.7, -1, "nan", 50.5, True)),
        *((lambda cell=cell: PXP.replace(cell=cell), "1 to 100000") for cell in (0, 100_001, 1.5)),
        (lambda: PXP.replace(parameters={"omga": 1}), "unknown parameter 'omga'; did you mean 'omega'"),
        (lambda: PXP.replace(parameters={"omega": float("nan")}), "omega must be a finite"),
        (lambda: PXP.replace(parameters={"omega": "2i"}), "omega must be a real"),
        (lambda: PXP.replace(parameters={"omega": 1e200}), "too large"),
        (lambda: PXP.fix("h"), "unknown parameter 'h'"),
        (lambda: Model([Term("gg", "N")], parameters=G), "term 1: the parameter 'gg' has no value"),
        (lambda: Model([Term("1/(10*g - 1)", "N")], parameters=G), "divides by zero"),
        (lambda: Model([Term(1, "N", [2])]), "site 2 is outside"),
        (lambda: Model(["Sx"]), "expected a Term"),
        (lambda: Model([Term(1, "N")] * 257), "256 terms"),
        (lambda: Model(PXP.terms, name="a\nb"), "one line"),
        (lambda: Term("sqrt(g)", "N"), "integer powers"),
        (lambda: Term("acos(2)", "N"), "real number"),
        (lambda: Term("print(1)", "N"), "unknown function"),
        (lambda: Term(1, "P X P"), "did you mean 'Sx'"),
        (lambda: Term(1, "PSxP"), "spaces between"),
        (lambda: Term(1, ""), "1 to 16"),
        (lambda: Term(1, "I " * 17), "1 to 16"),
        (lambda: Term(1, "N", [0, 0]), "twice"),
        (lambda: Term(1, "N", []), "empty"),
        (lambda: Term(1, "N", [-1]), "0 to 99999"),
    ],
)
def test_refuses(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(
    "name",
    ["gamma", "lambda", "E", "S", "N", "Q", "beta", "s", "theta_0", "phi_e", "i", "sin", "max", "a b", "_"],
)
def test_a_name_with_another_meaning_is_refused_by_name(name):
    with pytest.raises(InputError, match=f"'{name}' cannot name a parameter"):
        Model([], parameters={name: 1})


def test_sympy_reads_back_every_name_that_is_accepted():
    accepted = []
    for name in [*dir(sp), *__builtins__, "J", "Delta", "Omega", "gamma0", "match"]:
        try:
            Model([], parameters={name: 1})
        except InputError:
            continue
        accepted.append(name)
        assert sp.sympify(f"2*{name}") == 2 * sp.Symbol(name)
        assert Term(name, "N").coefficient == parameter(name)
    assert {"J", "Delta", "Omega", "gamma0"} <= set(accepted)
