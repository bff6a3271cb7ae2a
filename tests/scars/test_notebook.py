import pytest
import ziamath

import scars
from scars import Model, Term

MODEL = Model([Term(1, "Sx"), Term("-detuning", "Q I Q", [0])], parameters={"detuning": 0.2})


@pytest.mark.parametrize(
    "shown",
    [lambda: MODEL, lambda: scars.derive(MODEL).phi_dot, lambda: scars.derive(MODEL).transfer.eigenvalues],
)
def test_mathematics_is_latex_that_a_typesetter_takes(shown):
    text = shown()._repr_latex_()
    assert text.startswith("$$") and ziamath.Latex(text.strip("$")).getsize()[0] > 50


def test_a_long_name_is_upright():
    assert r"\mathrm{detuning}" in scars.derive(MODEL)._repr_latex_()
    assert r"\left(-\mathrm{detuning}\right) \sum_{j \equiv 0" in MODEL._repr_latex_()


def test_a_verdict_typesets_both_sides():
    page = scars.check("pxp", quantity="gram_0_0", formula="cos(theta_e)/4")._repr_html_()
    assert page.count("$$") == 4 and r"\cos \theta_1" in page
