"""Formulas for a site j, and the named parts of a cell."""

from itertools import cycle

import pytest

import scars
from scars import Model, Term

pytestmark = pytest.mark.filterwarnings("ignore:GitHub")
VELOCITY = "omega*(C_jp1 + K_jm1*S_jm1*C_jm1*S_j/K_j)"
STAGGERED = Model(
    [Term(1, "Sx"), Term("g", "N", [0]), Term("W", "Sz Sz", [1])], parameters={"g": 0.2, "W": 0.1}
)


def check(quantity, formula, model="pxp", **options):
    return scars.check(model, cell="any", quantity=quantity, formula=formula, **options)


@pytest.mark.parametrize(
    "formula",
    [
        VELOCITY,
        "omega*(x_jp1 + (1 - K_j)*S_j*cot(theta_jm1/2)/K_j)",
        r"\dot\theta_j = \Omega\left[C_{j+1} + \frac{K_{j-1} S_{j-1} C_{j-1} S_j}{1 - K_{j-1} S_{j-1}^2}\right]",
        "omega*(C_jp1 + n_jm1*C_jm1*S_j/(S_jm1*K_j)), where n_j = K_j*S_j^2; K_jp1 = 1 - n_j",
    ],
)
def test_a_velocity_holds_however_it_uses_the_recurrence(formula):
    assert check("theta_dot", formula).holds


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        (f"-{VELOCITY}", "overall sign"),
        ("omega*(C_jm1 + K_jp1*S_jp1*C_jp1*S_j/K_j)", "mirrored"),
        ("omega*(C_jp1 + K_j*S_jm1*C_jm1*S_j/K_jp1)", "K is off by one"),
        (f"{VELOCITY}; K_j = 1 - K_jm1*C_jm1^2", "leave it out"),
    ],
)
def test_a_slip_is_named_with_a_counterexample_on_a_chain(formula, hint):
    found = check("theta_dot", formula)
    assert found.verdict == "differs" and hint in found.hints[0]
    assert all(0 < value < 1 for name, value in found.point.items() if name.startswith("K"))


def test_only_the_mean_of_energy_and_leakage_counts():
    model = scars.load_model("detuned", spin="s")
    flips = "2*s*omega*K_j*S_j*(C_j^2 - x_j^2*(1 - x_jp1))*sin(phi_j)/C_j"
    assert check("energy", f"{flips} - 2*s*detuning*K_jp2*S_jp2^2", model).holds
    assert check("energy", f"{flips} - 2*s*detuning*K_jp1*S_jp2^2", model).verdict == "differs"
    assert check("leakage_squared", "omega^2*K_jm1*S_jm1^2*S_j^2*(1 - K_jm1)/(4*K_j)").holds
    assert check("theta_dot", f"{VELOCITY} + K_j - K_jp1").verdict == "differs"


def test_the_recurrences_of_w_and_y_are_known():
    model = scars.load_model(spin=1)
    derived = scars.derive(model, cell="any", phases=True)
    rules = {str(symbol): (symbol, rule) for symbol, rule in derived.definitions.items()}
    for symbol, rule in (rules["W_j"], rules["Y_j"]):
        assert check("phi_dot", derived.phi_dot + symbol - rule, model).holds
        assert check("phi_dot", derived.phi_dot + symbol - 2 * rule, model).verdict == "differs"


def test_a_cells_parts_need_no_definition():
    assert scars.check(quantity="theta_dot_0", formula="omega*(x_1 + K_1*S_1*C_1*S_0/K_0)").holds
    assert not scars.check(quantity="theta_dot_0", formula="omega*(x_1 + K_0*S_1*C_1*S_0/K_1)").holds
    assert scars.check(quantity="gram_0_0", formula="K_0/8").holds
    model = Model([Term("K_0", "I")], parameters={"K_0": 1})
    assert scars.check(model, quantity="energy", formula="K_0").holds


@pytest.mark.parametrize(
    ("model", "cell", "spin"), [(STAGGERED, "any", "1/2"), ("pxp", "any", 1), ("pxp", 2, 1)]
)
def test_every_export_holds(model, cell, spin):
    model = scars.load_model(model, cell=cell, spin=spin)
    derived = scars.derive(model, phases=True, observe="S+ I N")
    forms = ("latex", "mathematica", "text", "markdown") if model.any_site else ("latex", "markdown")
    texts = [derived.for_terminal(70), *(scars.export(derived, format=form) for form in forms)]
    site = "" if model.any_site else "_1"
    for text, quantity in zip(texts, cycle([f"mean_Sp_I_N{site}", "leakage_squared", f"phi_dot{site}"])):
        assert scars.check(model, quantity=quantity, formula=text, phases=True).holds, (quantity, text)
