import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
import sympy as sp

import scars

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_parameters_stay_symbols_unless_set(cli):
    data = cli("derive", "--model", "deformed", "--spin", "s", "--set", "omega=2", "--json").json
    assert set(map(str, sp.sympify(data["theta_dot"][0]).free_symbols)) == {"theta_0", "theta_1", "s", "h"}
    assert "lagrangian" not in data


def test_what_derive_prints_holds_under_check(cli):
    lines = [line.split(" = ") for line in cli("derive", "--phases").out.splitlines() if line[:1].isalpha()]
    assert {"lagrangian", "leakage_squared", "gram_2_3"} <= dict(lines).keys()
    for quantity, formula in lines:
        assert cli("check", quantity, formula).status == 0, quantity


def test_moving_phases_are_not_dropped_silently(cli):
    outcome = cli("derive", "--model", EXAMPLES / "staggered.toml", "--json")
    assert outcome.json["phi_dot"] != ["0", "0"]
    assert "--phases" in outcome.err
    assert not cli("derive").err


def test_out_takes_its_format_from_the_ending(cli, tmp_path):
    assert cli("derive", "--out", tmp_path / "equations.py").status == 0
    assert runpy.run_path(str(tmp_path / "equations.py"))["theta_dot"]([0, 0], omega=3) == [3, 3]
    printed = cli("derive", "--out", tmp_path / "equations.json", "--json").json
    saved = json.loads((tmp_path / "equations.json").read_text())
    assert printed.items() <= saved.items()
    assert scars.Model.from_dict(saved["model"]) == scars.load_model()


def test_cross_check_decides_the_status(cli, monkeypatch):
    arguments = ("derive", "--model", EXAMPLES / "next-nearest.toml", "--cross-check", "--json")
    outcome = cli(*arguments)
    assert (outcome.status, outcome.json["cross_check"]["passed"]) == (0, True)

    class Failed:
        passed = False

        def to_dict(self):
            return {"passed": False}

    monkeypatch.setattr(scars, "cross_check", lambda *_, **__: Failed())
    assert cli(*arguments).status == 1


@pytest.mark.parametrize("formula", ["-h", "-h*sin(theta_0)", "-omega*theta_e"])
def test_a_formula_may_start_with_a_minus_sign(cli, formula):
    outcome = cli("check", "energy", formula, "--model", "deformed", "--json")
    assert (outcome.status, outcome.json["verdict"]) == (1, "differs")
    assert outcome.json["read_as"] == formula.replace("_e", "_1")


def test_check_reads_a_file(cli, tmp_path):
    (tmp_path / "mine.txt").write_text("sin(theta_e)^2\n + cos(theta_e)^2 - 1\n")
    outcome = cli("check", "energy", "--file", tmp_path / "mine.txt")
    assert outcome.status == 0
    assert "read as" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *((f"derive --spin {spin}", "the spin") for spin in (0, 0.7, -1, "nan")),
        ("derive --set omega=nan", "not a finite number"),
        ("derive --set omga=1", "did you mean 'omega'"),
        ("derive --cell 12", "numerically"),
        ("derive --format c --json", "standard output"),
        ("derive --out equations.doc", "--format"),
        ("check energy", "one formula"),
        ("check energy 1 + 1", "in quotes"),
        ("check energy 0 --jsn", "--jsn"),
        ("check energy --file absent.tex", "cannot read absent.tex"),
        ("check energy theta_0-", "ends where"),
        ("check energy print(1)", "unknown function 'print'"),
        ("check energy 9^9^9^9", "limit"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    outcome = cli(*arguments.split())
    assert outcome.refused(cause), outcome.err
    assert not outcome.out


def test_the_formulas_of_a_site_are_saved_and_cross_checked(cli, tmp_path):
    arguments = ("derive", "--cell", "any", "--observe", "q i q", "--cross-check", "--json")
    data = cli(*arguments, "--out", tmp_path / "site.json").json
    assert data.items() <= json.loads((tmp_path / "site.json").read_text()).items()
    assert list(data["definitions"]) == ["K_j"] and list(data["observables"]) == ["Q I Q"]
    found = data["cross_check"]
    assert (
        found["passed"] and found["decisive"] and [proof["cell"] for proof in found["cells"]] == [1, 2, 3, 4]
    )
    assert cli("check", "theta_dot", "--cell", "any", data["theta_dot"]).status == 0


def test_only_a_terminal_gets_the_named_parts(cli, monkeypatch):
    assert "K_0" not in cli("derive").out
    monkeypatch.setattr(
        "scars.cli.symbolic.sys", SimpleNamespace(stdout=SimpleNamespace(isatty=lambda: True))
    )
    assert "K_1 = 1 - K_0*S_0^2" in cli("derive").out
    assert "K_0" not in cli("derive", "--format", "text").out
