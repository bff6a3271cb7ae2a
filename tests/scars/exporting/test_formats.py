import ctypes
import math
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from sympy.parsing.mathematica import parse_mathematica

import scars
from scars.formulas.vocabulary import formula_names
from scars_derive.model import SPIN, Model, Term
from scars_derive.parsing import parse

# Each name means something else in one of the languages, and the title tries to leave every kind of comment.
VALUES = {"math": 1.1, "end": 0.3, "x0": -0.2, "M_PI": 0.15}
TITLE = "coding: utf-7 *) */ ``` \\end{document} \u00e9 \\"
TERMS = [Term("math", "Sx"), Term("end*x0*pi", "N", [0]), Term("sqrt(2)*M_PI", "Sy")]
MODEL = Model(TERMS, "1/2", 2, VALUES, TITLE)
THETA, PHI, RATES = [0.9, 4.1], [0.4, -0.3], ([0.2, 0.5], [-0.7, 0.6])
NAMES = ("energy", "variance", "leakage_squared", "theta_dot", "phi_dot", "gram")


class Case:
    """A derivation, a point, and the values that `evaluate` finds there."""

    def __init__(self, model, phases):
        self.derivation = scars.derive(model, phases=phases)
        self.vectors = [THETA, PHI] if phases else [THETA]
        self.spin = [1.5] if model.spin == SPIN else []
        self.values = [float(value) for value in model.parameters.values()]
        numerical = model.replace(spin=1.5) if self.spin else model
        found = scars.evaluate(numerical, theta=THETA, phi=PHI if phases else [0, 0])
        self.expected = {name: getattr(found, name) for name in NAMES if name != "leakage_squared"}
        self.expected["leakage_squared"] = found.leakage**2
        self.point = {"s": 1.5, **dict(zip(model.parameters, self.values, strict=True))}
        for kind, values in zip(("theta", "phi", "theta_dot", "phi_dot"), (THETA, PHI, *RATES), strict=True):
            self.point |= {f"{kind}_{site}": value for site, value in enumerate(values)}
        if phases:
            self.expected["lagrangian"] = self.number(self.derivation.lagrangian)

    def number(self, formula):
        return float(formula.xreplace({symbol: self.point[symbol.name] for symbol in formula.free_symbols}))

    def arrays(self, name):
        return [*self.vectors, *(RATES if name == "lagrangian" else ())]

    def export(self, form):
        return scars.export(self.derivation, format=form)

    def require(self, compute):
        for name, expected in self.expected.items():
            np.testing.assert_allclose(compute(name), expected, rtol=1e-9, atol=1e-12, err_msg=name)


@pytest.fixture(scope="module", params=["awkward names, phases", "symbolic spin"])
def case(request):
    if request.param == "symbolic spin":
        return Case(scars.load_model("deformed", spin="s", parameters={"h": 0.3}), phases=False)
    return Case(MODEL, phases=True)


def test_python_agrees_with_evaluate(case, tmp_path):
    path = tmp_path / "equations.py"
    path.write_text(case.export("python"), encoding="ascii")
    assert re.findall(r"^(?:import|from) .*", path.read_text(), re.M) == ["import math"]
    module = runpy.run_path(str(path))
    case.require(lambda name: module[name](*case.arrays(name), *case.spin))


@pytest.mark.skipif(not shutil.which("cc") or sys.platform == "win32", reason="needs a Unix C compiler")
def test_compiled_c_agrees_with_evaluate(case, tmp_path):
    (tmp_path / "equations.c").write_text(case.export("c"))
    command = "cc -std=c99 -Wall -Werror -pedantic -shared -fPIC equations.c -o equations.so -lm"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "equations.so"))

    def call(name):
        function, out = getattr(library, f"tdvp_{name}"), np.full(np.shape(case.expected[name]), np.nan)
        arguments = [(ctypes.c_double * 2)(*array) for array in case.arrays(name)]
        arguments += map(ctypes.c_double, case.spin + case.values)
        function.restype = None if out.ndim else ctypes.c_double
        value = function(*arguments, out.ctypes) if out.ndim else function(*arguments)
        return out if out.ndim else value

    case.require(call)


def test_julia_transliterated_to_python_agrees_with_evaluate(case, tmp_path):
    """Tests the arithmetic, the indices and the names, but not that Julia accepts the syntax."""
    code = case.export("julia")
    assert not re.search(r"\bend[^\n_]", re.sub("#.*", "", code))
    code = re.sub(r"function (.*); (.*)", r"def \1, \2:", code.replace("\nend", ""))
    code = re.sub(
        r"Float64\[(.*;.*)\]", lambda m: f"[[{m[1].replace(') (', '), (').replace(';', '], [')}]]", code
    )
    for julia, python in {"Float64": "", ".^": "**", " ^ ": "**", ".*": "*", "./": "/", "//": "/"}.items():
        code = code.replace(julia, python)
    path = tmp_path / "equations.py"
    path.write_text("\n\n" + code)
    module = runpy.run_path(str(path), {name: getattr(math, name) for name in ("sin", "cos", "tan", "sqrt")})
    case.require(lambda name: module[name](*(dict(enumerate(a, 1)) for a in case.arrays(name)), *case.spin))


def test_mathematica_reads_back(case):
    code = re.sub(r"\(\*.*?\*\)", "", case.export("mathematica")).strip()
    assert code.startswith("tdvp = <|")
    rules = dict(re.findall(r'"(\w+)" -> (.*?),?\n', code))
    assert not any("_" in rule for rule in rules.values())

    def value(name):
        text = re.sub(r"([a-zA-Z]+)\[([01])\]", r"\1\2", rules[name]).replace("M$PI", "mpi")
        text = re.sub(r"Sqrt\[2\]|2\^\(1/2\)", repr(math.sqrt(2)), text)
        point = {key.replace("_dot", "Dot").replace("_", ""): number for key, number in case.point.items()}
        point = {sp.Symbol(key): number for key, number in (point | {"mpi": VALUES["M_PI"]}).items()}
        return np.array(parse_mathematica(text).xreplace(point), dtype=float)

    for name in ("energy", "theta_dot", "phi_dot", "lagrangian"):
        if name in case.expected:
            np.testing.assert_allclose(value(name), case.expected[name], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("form", "block"), [("latex", r"align\*"), ("markdown", "aligned")])
def test_typeset_formulas_and_their_named_parts_read_back(case, form, block):
    body = " \\\\\n".join(
        re.findall(rf"\\begin{{{block}}}\n(.*?)\n\\end{{{block}}}", case.export(form), re.S)
    )
    rows = re.sub(r"\\mathcal\{A\}", "A", body).replace(" \\\\\n&", " ").split(" \\\\\n")
    formulas = dict(row.split(" ={}&") for row in rows)
    parts = {re.sub("[{}]", "", left): left for left in formulas if left.startswith("A_")}
    names = formula_names(case.derivation.model) | {part: sp.Symbol(part) for part in parts}

    def value(left):
        formula = parse(f"${formulas[left]}$", names)
        inner = {symbol: value(parts[symbol.name]) for symbol in formula.free_symbols if symbol.name in parts}
        return case.number(sp.S(formula.xreplace(inner)))

    assert parts
    assert value(r"\Delta H^2") == pytest.approx(case.expected["variance"])
    assert value(r"\dot{\theta}_{1}") == pytest.approx(case.expected["theta_dot"][1])
    assert value("G_{23}") == pytest.approx(case.expected["gram"][2][3])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(case, tmp_path):
    (tmp_path / "equations.tex").write_text(case.export("latex"))
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "equations.tex"]
    log = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert "Overfull" not in log


def test_export_refuses_what_it_cannot_write():
    with pytest.raises(scars.InputError, match="did you mean 'python'"):
        scars.export(scars.derive(), format="pyton")
    with pytest.raises(scars.InputError, match="the result of"):
        scars.export("pxp")
