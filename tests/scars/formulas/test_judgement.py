import re

import pytest

import scars

# The velocity of the even site as Ho et al. print it, for spin 1/2 and for any spin.
HALF = "omega*(cos(theta_o/2) + cos(theta_e/2)^2*sin(theta_e/2)*tan(theta_o/2))"
GENERAL = (
    r"\Omega\left[1 - \cos^{4s-2}\left(\frac{\theta_e}{2}\right)"
    r" + \cos^{4s-2}\left(\frac{\theta_e}{2}\right)\cos^{2s}\left(\frac{\theta_o}{2}\right)"
    r" + 2s\sin\frac{\theta_e}{2}\cos^{6s-1}\frac{\theta_e}{2}\tan\frac{\theta_o}{2}\right]"
)


def check(formula, model="pxp", spin=None, quantity="theta_dot_e", **options):
    return scars.check(scars.load_model(model, spin=spin), quantity=quantity, formula=formula, **options)


def test_pasted_latex_holds_for_every_spin():
    result = check(GENERAL, spin="s")
    assert (result.verdict, result.quantity, result.hints) == ("holds", "theta_dot_1", ())
    assert "every spin" in result.scope


def test_an_equation_is_taken_only_if_its_left_side_is_the_quantity():
    assert check(rf"\boxed{{\dot\theta_e(t) =& {GENERAL}}}.").holds
    assert check(f"theta_dot_1 = {HALF}").holds
    for left in ("theta_dot_o", "2*theta_dot_e"):
        with pytest.raises(scars.InputError, match="right-hand side"):
            check(f"{left} = {HALF}")


def test_an_identity_in_double_angles_and_tangents_holds():
    text = "Omega*(cos(theta_0/2) + sin(theta_1)*cos(theta_1/2)*(1 - cos(theta_0))/(2*sin(theta_0)))"
    assert check(text).holds


def test_a_formula_for_small_angles_only_differs_and_says_why():
    result = check(HALF.replace("cos(theta_o/2)", "sqrt((1 + cos(theta_o))/2)"))
    assert result.verdict == "differs"
    assert abs(result.point["theta_0"]) > 3.14
    assert "between 0 and pi" in result.hints[0]


def test_agreement_without_a_proof_is_undecided():
    assert check(HALF + " + atan(theta_e) - asin(theta_e/sqrt(1 + theta_e^2))").verdict == "undecided"


@pytest.mark.parametrize(
    ("formula", "options", "hint"),
    [
        (f"-{HALF}", {}, "overall sign"),
        (f"{HALF}*3/2", {}, "multiplied by 2/3"),
        (f"s*{GENERAL}", {"spin": "s"}, "multiplied by 1/s"),
        (HALF, {"quantity": "theta_dot_o"}, "sites are swapped"),
        (HALF, {"spin": "s"}, "holds at s = 1/2"),
        (HALF, {"spin": 1}, "holds at s = 1/2"),
        (HALF.replace("omega*", ""), {}, "holds at omega = 1"),
        (HALF, {"model": "deformed"}, "holds at h = 0"),
        (HALF, {"phases": True}, "holds at phi = 0"),
    ],
    ids=range(9),
)
def test_a_near_miss_gets_its_hint_and_no_other(formula, options, hint):
    result = check(formula, **options)
    assert result.verdict == "differs"
    assert [hint in text for text in result.hints] == [True]


def test_the_opposite_sign_of_a_parameter_is_found():
    mirrored = re.sub(r"\bh\b", "(-h)", check("0", "deformed").derived)
    assert check(mirrored, "deformed").hints == ("it holds with the opposite sign of h",)


def test_the_other_principle_is_found():
    assert "it holds by the geometric principle" in check(GENERAL, spin=1, principle="action").hints


def test_a_far_miss_gets_no_hint():
    result = check(HALF.replace("^2", "^3"))
    assert (result.verdict, result.hints) == ("differs", ())


def test_a_difference_below_rounding_is_still_a_difference():
    assert check(HALF + " + 1e-40").verdict != "holds"


def test_phases_are_kept_when_the_formula_has_them():
    energy = str(scars.derive(phases=True).energy)
    assert check(energy, quantity="energy").holds
    assert not check(energy.replace("phi_0", "phi_1"), quantity="energy").holds
    assert check("0", quantity="energy").holds
    assert not check("0", quantity="energy", phases=True).holds


def test_a_verdict_says_what_it_leaves_out():
    assert "s = 1/2 only" in check(GENERAL).hints[0]
    assert "phi = 0 only" in check(HALF, "detuned").hints[0]


def test_a_fixed_parameter_has_its_value_on_both_sides():
    model = scars.load_model(parameters={"omega": 2})
    for text, holds in (
        (HALF, True),
        (HALF.replace("omega", "2"), True),
        (HALF.replace("omega", "1"), False),
    ):
        assert check(text, model, fix=["omega"]).holds == holds


def test_a_file_may_have_comments_and_several_lines(tmp_path):
    path = tmp_path / "mine.tex"
    path.write_bytes(("% mine\r\n$$" + GENERAL.replace(" + ", "\r\n + ") + "$$\r\n").encode("utf-16"))
    assert check(path).holds


@pytest.mark.parametrize(
    ("quantity", "formula", "cause"),
    [
        ("leakage", "0", "did you mean 'leakage_squared'"),
        ("theta_dot_2", "0", "for a cell of 2"),
        ("energy", "theta_2", "unknown name 'theta_2'"),
        ("energy", [0], "must be text"),
    ],
)
def test_refuses(quantity, formula, cause):
    with pytest.raises(scars.InputError, match=cause):
        check(formula, quantity=quantity)
