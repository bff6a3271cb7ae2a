"""Generated code for a site j and for observables, run on a repeated cell."""

import ctypes
import math
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import fsolve

import scars
from scars import Model, Term
from scars_numerics.exact.ring import basis, state_vector

MODEL = Model([Term("g", "Sx"), Term("K", "N", [0])], spin=1, cell=3, parameters={"g": 1.1, "K": 0.3})
THETA, PHI = [0.9, 1.7, -0.6], [0.4, -0.3, 1.2]
NAMES = ("energy", "leakage_squared", "theta_dot", "phi_dot")


@pytest.fixture(scope="module")
def derived():
    return scars.derive(MODEL, cell="any", phases=True, observe=["N", "S+"])


def require_right(call):
    """`call(name, j, arrays)` runs one function. The recurrences are solved as a user would."""

    def gaps(sums):
        arrays = [THETA, PHI, *sums.reshape(3, 3)]
        return sums - [call(f"{stem}_recurrence", j, arrays) for stem in "KWY" for j in range(3)]

    arrays = [THETA, PHI, *fsolve(gaps, np.full(9, 0.7), xtol=1e-12).reshape(3, 3)]
    found = {name: [call(name, j, arrays) for j in range(3)] for name in (*NAMES, "mean_N")}
    true = scars.evaluate(MODEL, theta=THETA, phi=PHI)
    expected = [true.energy, true.leakage**2, *true.theta_dot, *true.phi_dot]
    means = [np.mean(found[name]) for name in NAMES[:2]]
    np.testing.assert_allclose([*means, *found["theta_dot"], *found["phi_dot"]], expected, rtol=1e-8)


def test_python(derived, tmp_path):
    (tmp_path / "site.py").write_text(scars.export(derived, format="python"))
    module = runpy.run_path(str(tmp_path / "site.py"))
    require_right(lambda name, j, arrays: module[name](j, *arrays))


def test_julia_transliterated_to_python(derived, tmp_path):
    code = re.sub(
        r"function (.*); (.*)", r"def \1, \2:", scars.export(derived, format="julia").replace("\nend", "")
    )
    for julia, python in {".^": "**", " ^ ": "**", ".*": "*", "./": "/", "//": "/"}.items():
        code = code.replace(julia, python)
    (tmp_path / "site.py").write_text("\n\n" + re.sub(r"(?<=\d)im", "j", code))
    known = {"length": len, "sin": math.sin, "cos": math.cos, "mod1": lambda k, n: (k - 1) % n + 1}
    module = runpy.run_path(str(tmp_path / "site.py"), known)
    require_right(lambda name, j, arrays: module[name](j + 1, *(dict(enumerate(a, 1)) for a in arrays)))


@pytest.mark.skipif(not shutil.which("cc") or sys.platform == "win32", reason="needs a Unix C compiler")
def test_c(derived, tmp_path):
    (tmp_path / "site.c").write_text(scars.export(derived, format="c"))
    command = "cc -std=c99 -Wall -Werror -pedantic -shared -fPIC site.c -o site.so -lm"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "site.so"))

    def call(name, j, arrays):
        function = getattr(library, f"tdvp_{name}")
        function.restype = ctypes.c_double
        return function(j, 3, *((ctypes.c_double * 3)(*a) for a in arrays), *map(ctypes.c_double, (1.1, 0.3)))

    require_right(call)


def observables(model, words, tmp_path):
    (tmp_path / "cell.py").write_text(
        scars.export(scars.derive(model, phases=True, observe=words), format="python")
    )
    return runpy.run_path(str(tmp_path / "cell.py"))


def test_observables_have_the_reference_values(tmp_path):
    module = observables("pxp", ["P P", "N I N", "Sy"], tmp_path)
    found = [np.mean(module[name](THETA[:2], PHI[:2])) for name in ("mean_P_P", "mean_N_I_N", "mean_Sy")]
    np.testing.assert_allclose(found, [0.3953907619, 0.1533179672, 0.2516404640], atol=1e-10)


def test_a_word_that_is_not_hermitian_agrees_with_the_state_vector_for_a_symbolic_spin(tmp_path):
    module, theta = observables(scars.load_model(spin="s"), "S+ I N", tmp_path), [0.3, 0.4]
    states, vector = basis(2, 12), state_vector(2, 12, theta, PHI[:2])
    amplitudes = dict(zip(map(tuple, states.tolist()), vector / np.linalg.norm(vector), strict=True))
    exact = sum(
        np.conj(amplitudes.get((n[0] + 1, *n[1:]), 0)) * math.sqrt(2) * n[2] * value
        for n, value in amplitudes.items()
    )
    assert abs(exact.imag) > 1e-3
    assert module["mean_Sp_I_N"](theta, PHI[:2], 1)[0] == pytest.approx(exact, abs=1e-10)
