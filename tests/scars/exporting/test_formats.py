import ctypes
import importlib.util
import json
import math
import re
import runpy
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest

import scars
from scars_derive.model import SPIN, Model, Term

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


def _mathics():
    if importlib.util.find_spec("mathics"):
        return [sys.executable, "-m", "mathics"]
    return [path for path in map(shutil.which, ("mathics3", "mathics")) if path][:1]


@pytest.mark.skipif(not _mathics(), reason="needs Mathics3")
@pytest.mark.parametrize("case", ["awkward names, phases"], indirect=True)
def test_mathematica_run_in_mathics_agrees_with_evaluate(case, tmp_path):
    code = case.export("mathematica")
    renamed = dict(re.findall(r"(\w+) is written (\S+)\. ", code))
    for name, number in case.point.items():
        angle = re.sub(r"^(theta|phi)(Dot)?_(.)$", r"\1\2[\3]", name.replace("_dot", "Dot"))
        code = f"{renamed.get(name, angle)} = {number};\n{code}"
    code += "".join(f'Print["{name} ", InputForm[N[tdvp["{name}"]]]];\n' for name in case.expected)
    (tmp_path / "equations.wl").write_text(code)
    command = [*_mathics(), "--quiet", "--file", "equations.wl"]
    run = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True, input="")
    printed = dict(line.split(" ", 1) for line in run.stdout.splitlines() if " " in line)
    as_json = str.maketrans("{}", "[]")
    case.require(
        lambda name: json.loads(re.sub(r"\.(?!\d)", "", printed[name].replace("*^", "e")).translate(as_json))
    )


def test_markdown_within_the_limits_of_github_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        assert scars.export(scars.derive(), format="markdown").count("{") < 1000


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
