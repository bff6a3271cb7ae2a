import pytest
import sympy as sp

import scars
from scars.formulas.reading import read_formula
from scars.formulas.vocabulary import Quantity, Vocabulary
from scars_derive.model import parameter
from scars_derive.symbols import theta, theta_dot

MODEL = scars.load_model("detuned")
a, b, omega, detuning = theta(0), theta(1), parameter("omega"), parameter("detuning")


def read(formula, quantity="theta_dot_e", model=MODEL):
    return read_formula(formula, Quantity.named(quantity, model), Vocabulary(model)).formula


@pytest.mark.parametrize(
    ("quantity", "lefts"),
    [
        (
            "theta_dot_1",
            [r"\frac{{\rm d}\theta_e(t)}{{\rm d}t}", r"\partial_t\theta_1", "dtheta_e/dt", "theta_dot[1]"],
        ),
        ("theta_dot_1", [r"\[Theta]e'[t]", r"{\dot{\theta}}_{e}", r"\dot\theta_e(\theta_e, \theta_o)"]),
        ("phi_dot_0", [r"\dot\varphi_o", r"\frac{d}{dt}\phi_0"]),
        ("leakage_squared", [r"\gamma^{2}(\theta_e, \theta_o)", "gamma**2", "\u03b3\u00b2", r"\[Gamma]^2"]),
        ("energy", ["E", r"\langle \hat H \rangle / L", r"E = \left\langle H\right\rangle", "Energy"]),
        ("variance", [r"(\Delta H)^2", r"\mathrm{Var}(H)", r"\langle H^2\rangle - \langle H\rangle^2"]),
        ("lagrangian", ["L", r"{\cal L}", r"\mathcal L"]),
        ("gram_1_0", ["G_{eo}", "g_{0,1}", r"G_{\theta_e\theta_o}", r"Subscript[G, e, o]"]),
        ("gram_2_3", [r"G_{\phi_o \phi_e}", "G_23"]),
    ],
)
def test_left_sides(quantity, lefts):
    for left in lefts:
        assert read(f"{left} = 2*omega", quantity) == 2 * omega, left
        with pytest.raises(scars.InputError, match="no left side is phi_dot_1"):
            read(f"{left} = 2*omega", "phi_dot_1")


@pytest.mark.parametrize(
    "text",
    [
        "K_1 = x_0^2\ntheta_dot_e = omega*K_1\n  + theta_1\nx_0 = cos(theta_0)",
        "omega*K + theta_1, where K = x^2 and x = cos(theta_0)",
        "import numpy as np\nx = np.cos(theta[0])  # a part\ntheta_dot_1 = (omega*x**2 +\n  theta[1])",
        r"\dot\theta_e = \Omega K_{j-1} + \theta_e, \qquad K_{j-1} \equiv \cos^2\theta_o.",
        r"$\dot\theta_e = \Omega C_1 + \theta_e$, with $C_1 = \cos^2\theta_o$.",
        r"\begin{eqnarray}\dot\theta_e &=& \Omega\Delta \nonumber\\ "
        r"&& + \theta_e, \\ \Delta &=& \cos^2\theta_o\end{eqnarray}",
        r"\dot\theta_o = f(\theta_o, \theta_e), \; \dot\theta_e = f(\theta_e, \theta_o) \\ "
        r"f(x, y) = \Omega\cos^2 y + x",
        "\\begin{document}Let $a = 1$.\n\\[ \\dot\\theta_e = \\Omega\\cos^2\\theta_o % = 3\n + \\theta_e \\] So = 2.",
        "(* mine *) f[x_, y_] := omega Cos[y]^2 + x;\ntheta[1]'[t] == f[theta[1][t], theta[0][t]]",
        "Here:\n```latex\n\\Omega\\cos^2\\theta_o + \\theta_e\n```\nIs it right?",
        r"\boxed{\dot\theta_o = 1}, \nonumber\\ \boxed{\dot\theta_e = \Omega\cos^{2}\theta_o + \theta_e}.",
        "`omega*cos(theta0)^2 + theta1`",
        "theta_dot_o = omega*cos(theta_0)^2; theta_dot_e = theta_dot_o + theta_1",
    ],
    ids=range(13),
)
def test_named_parts_in_any_order_and_notation(text):
    assert read(text) == omega * sp.cos(a) ** 2 + b


def test_velocities_stay_variables_in_the_lagrangian():
    text = r"E = \Delta \\ \dot\theta_0 = 5 \\ L = \dot\theta_0 - E"
    assert read(text, "lagrangian") == theta_dot(0) - detuning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x; x = y + 1; y = 2*x", "circle: x -> y -> x"),
        ("x; x = 1; x = 2", "'x' is defined twice"),
        ("x; x = 1 +", "in x = '1 \\+': it ends"),
        ("omega; omega = 2", "--set"),
        ("theta_0 = 1; 0", "has a meaning"),
        ("1; 2", "both '1' and '2'"),
        ("theta_dot_e = 1; theta_dot_1 = 2", "both"),
        ("theta_dot_e = 1; + 2", "both"),
        (r"\dot\theta_e &= 1 \\ &+ \Omega \\ &= 2", "no name and no quantity"),
        ("f(1); f(x, y) = x", "takes 2 arguments"),
        ("# nothing", "empty"),
        ("x0;" + "".join(f"x{k} = x{k + 1} + 1;" for k in range(60)), "nested deeper"),
        ("f(" * 12 + "s" + ")" * 12 + "; f(x) = sin(x) + cos(x) + x*tan(x)", "limit"),
        (
            "x0; x9 = 1" + " " * 9000 + "+ s;" + "".join(f"x{k} = x{k + 1}*x{k + 1};" for k in range(9)),
            "written out",
        ),
    ],
    ids=range(14),
)
def test_refuses(text, cause):
    with pytest.raises(scars.InputError, match=cause):
        read(text)


def test_a_missing_gram_entry_is_zero_only_where_the_text_says_so():
    with pytest.raises(scars.InputError, match="no left side is gram_0_1"):
        read("gram_0_0 = 1", "gram_0_1")


def test_a_parameter_keeps_a_name_that_could_mean_something_else():
    model = scars.Model(
        [scars.Term("t + Delta + detuning", "N")], parameters={"t": 1, "Delta": 2, "detuning": 3}
    )
    assert read(r"\Delta t", model=model) == parameter("Delta") * parameter("t")
    with pytest.raises(scars.InputError, match="two ways"):
        read(r"\theta_e(t)", model=model)


def test_sympy_symbols_match_by_name():
    t, angles, even = sp.Symbol("t"), sp.IndexedBase("theta"), sp.Function("theta_e")
    written = 0.1 * sp.Symbol(r"\Omega", positive=True) * sp.cos(angles[0]) + even(t) * sp.Dummy("Delta")
    assert read(sp.Eq(even(t).diff(t), written)) == omega * sp.cos(a) / 10 + b * detuning
    assert read(sp.Eq(sp.Symbol("gamma") ** 2, sp.exp(sp.Symbol("s"))), "leakage_squared").is_positive


def _doubling(levels):
    node = sp.Symbol("s")
    for _ in range(levels):
        node = sp.Add(node, node, evaluate=False)
    return node


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sp.Symbol("print(1)"), "unknown name"),
        (lambda: sp.Function("cos")(a), "unknown function 'cos'"),
        (lambda: sp.Integral(a, a), "unknown function 'Integral'"),
        (lambda: sp.Pow(9, 9**9, evaluate=False), "limit"),
        (lambda: a + sp.oo, "infinite"),
        (lambda: sp.Eq(a, b), "left side"),
        (lambda: _doubling(19), "limit"),
    ],
)
def test_refuses_sympy(make, cause):
    with pytest.raises(scars.InputError, match=cause):
        read(make())
