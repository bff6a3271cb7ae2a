"""Ordinary input that release 1 refused. Only the public interface is used."""

import pytest
import sympy as sp

import scars

TERM = '[[terms]]\ncoefficient = "1"\noperators = "Sx"\n'
LATEX = r"\Omega\left[\cos\frac{\theta_o}{2} + \cos^2(\theta_e/2)\sin\frac{\theta_e}{2}\tan\frac{\theta_o}{2}\right]"
PLAIN = "omega*(cos(theta_0/2) + cos(theta_1/2)**2*sin(theta_1/2)*tan(theta_0/2))"
MATHEMATICA = "omega (Cos[theta[0]/2] + Cos[theta[1]/2]^2 Sin[theta[1]/2] Tan[theta[0]/2])"
NORM = r"(1 - \sin^2(\theta_e/2)\sin^2(\theta_o/2))"


@pytest.mark.parametrize(
    "content",
    [("# The N\u00e9el state\r\n" + TERM).encode("cp1252"), f"```toml\n{TERM}```\n".encode()],
    ids=["code page", "fence"],
)
def test_a_model_file_is_read(content, tmp_path):
    (tmp_path / "mine.toml").write_bytes(content)
    assert scars.load_model(tmp_path / "mine.toml").terms == (scars.Term(1, "Sx"),)


@pytest.mark.parametrize(
    "content",
    [f"% N\u00e9el\n{LATEX} % d\u00e9j\u00e0 vu".encode("cp1252"), f"```math\n{LATEX}\n```\n".encode()],
    ids=["code page", "fence"],
)
def test_a_formula_file_is_read(cli, content, tmp_path):
    (tmp_path / "mine.tex").write_bytes(content)
    assert cli("check", "theta_dot_e", "--file", tmp_path / "mine.tex").status == 0


PASTED = {
    "power first": LATEX + r" + \theta^2_e - \theta_e\cdot\theta_e",
    "braced stem": LATEX.replace(r"\theta_e", r"{\theta}_{e}"),
    "time": LATEX.replace(r"\theta_e", r"\theta_e(t)"),
    "over": LATEX.replace(r"\frac{\theta_o}{2}", r"{\theta_o \over 2}"),
    "label": rf"\begin{{equation}}\label{{eq:even}} \dot\theta_e = {LATEX} \end{{equation}}",
    "nonumber": rf"\dot\theta_e &= {LATEX}, \nonumber",
    "derivative": rf"\frac{{d\theta_e}}{{dt}} = {LATEX}",
    "Mathematica": MATHEMATICA,
    "named letters": MATHEMATICA.replace("theta", r"\[Theta]").replace("omega", r"\[CapitalOmega]"),
    "Subscript": MATHEMATICA.replace("theta[", r"Subscript[\[Theta], "),
    "numpy": PLAIN.replace("cos", "np.cos").replace("sin", "math.sin"),
}


@pytest.mark.parametrize("formula", PASTED.values(), ids=PASTED)
def test_a_pasted_formula_holds_for_its_own_site(cli, formula):
    assert cli("check", "theta_dot_e", formula).status == 0
    assert cli("check", "theta_dot_o", formula).status != 0


def test_delta_is_the_detuning(cli):
    excited = r"\sin^2(\theta_e/2)\cos^2(\theta_o/2) + \sin^2(\theta_o/2)\cos^2(\theta_e/2)"
    assert cli("check", "energy", rf"-\Delta\frac{{{excited}}}{{2{NORM}}}", "--model", "detuned").status == 0


@pytest.mark.parametrize(
    ("quantity", "equation"),
    [
        ("gram_e_e", rf"G_{{ee}} = \frac{{\cos^2(\theta_o/2)}}{{8{NORM}}}"),
        (
            "leakage_squared",
            r"\gamma^2 = \Omega^2 (\sin^2\theta_e + \sin^2\theta_o)"
            rf"\frac{{\sin^2(\theta_e/2)\sin^2(\theta_o/2)}}{{32{NORM}}}",
        ),
    ],
    ids=["G", "gamma"],
)
def test_a_left_side_is_read(cli, quantity, equation):
    assert cli("check", quantity, equation).status == 0


def test_a_sympy_expression_is_read():
    assert scars.check(quantity="theta_dot_e", formula=sp.sympify(PLAIN)).holds


@pytest.mark.parametrize("ending", ["txt", "tex", "wl"])
def test_an_export_reads_back(cli, ending, tmp_path):
    path = tmp_path / f"equations.{ending}"
    assert cli("derive", "--phases", "--out", path).status == 0
    for quantity in ("phi_dot_1", "gram_3_2", "gram_0_1"):
        assert cli("check", quantity, "--file", path, "--phases").status == 0


@pytest.mark.parametrize(
    ("quantity", "formula", "ending"),
    [
        ("theta_dot_e", PLAIN.replace("/2", "") + "/2", "our theta/2"),
        ("theta_dot_e", PLAIN.replace("/2", "").replace("omega*", ""), "at omega = 2"),
        ("theta_dot_e", PLAIN.replace("/2", ""), "multiplied by 1/2"),
        ("gram_e_e", "cos(theta_o)^2/(2 - 2*sin(theta_e)^2*sin(theta_o)^2)", "our theta/2"),
    ],
    ids=range(4),
)
def test_the_full_angle_convention_gets_its_hint(quantity, formula, ending):
    result = scars.check(quantity=quantity, formula=formula)
    assert result.verdict == "differs"
    assert ["full-angle" in hint and hint.endswith(ending) for hint in result.hints] == [True]


def test_markdown_is_within_githubs_limits_or_points_to_latex(cli, monkeypatch):
    outcome = cli("derive", "--model", "deformed", "--spin", "s", "--format", "markdown")
    assert outcome.out.count("{") < 1000 and "GitHub" not in outcome.err
    monkeypatch.setattr("scars.exporting.typeset._GITHUB_PAGE", 10)
    warning = cli("derive", "--format", "markdown").err
    assert "GitHub" in warning and "latex" in warning
