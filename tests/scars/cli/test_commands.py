import subprocess
import sys

import pytest

from scars.cli.main import command


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("evaluate --theta=0,-pi/2", "energy variance leakage theta_dot phi_dot gram"),
        ("evaluate --theta=pi,pi", "energy variance leakage theta_dot phi_dot gram"),
        ("orbit --spin 0.5", "closed period error fluctuation residual multipliers"),
        ("orbit --start zero", "closed reason"),
        ("orbit --cell 3 --search --seeds 0", "closed period orbits"),
        ("trajectory --theta=1,2 --time 1", "times theta phi leakage energy sz entropy"),
        ("scan --model deformed --vary h=-0.1:0:3 --minimize error", "points minimum"),
        ("flow --grid 5", "x y velocity leakage orbit"),
        (
            "section --cell 3 --trajectories 2 --crossings 3 --lyapunov",
            "theta leakage lyapunov lyapunov_error",
        ),
        ("section --trajectories 2", "reasons"),
        ("verify mps.norm", "claims"),
    ],
)
def test_commands_print_strict_json_and_text(cli, line, keys):
    assert set(keys.split()) <= set(cli(*line.split(), "--json").json)
    text = cli(*line.split())
    assert text.status == 0 and text.out and "nan" not in text.out.split()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("orbit --spin 0", "spin"),
        ("orbit --spin 0.7", "spin"),
        ("orbit --spin -1", "spin"),
        ("orbit --spin s", "numerical spin"),
        ("evaluate --theta=1,2,3", "2 angles"),
        ("evaluate --theta=nan,1", "theta"),
        ("orbit --set omgea=2", "omega"),
        ("orbit --cell 3", "--cell 2"),
        ("orbit --start z2 --theta=1,2", "not both"),
        ("trajectory --time -1", "positive"),
        ("trajectory --time 1 --samples 1000000000", "GiB"),
        ("scan --vary h=0:1:3", "cannot vary"),
        ("scan --vary omega=0:1", "FIRST:LAST:COUNT"),
        ("scan --vary omega=1:2:0", "whole number"),
        ("scan --vary spin=1/2:2:3", "steps of 1/2"),
        ("scan --vary omega=1:2:2 --vary omega=1:2:3", "twice"),
        ("flow --axes 0,0", "different"),
        ("flow --grid 1000000", "GiB"),
        ("section --at theta_5=0", "cell site"),
        ("section --at x", "theta_1=0"),
        ("section --at phi_0=1", "--phases"),
        ("section --at theta_0=pi", "singular"),
        ("section --energy 1", "--phases"),
        ("section --phases --energy 5", "not reached"),
        ("section --trajectories 1000000 --crossings 1000000", "GiB"),
        ("section --cell 3 --scheduler nonsense://", "scheduler"),
        ("verify gram.diagonl", "gram.diagonal"),
        ("orbt", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(cli, line, cause):
    outcome = cli(*line.split())
    assert outcome.refused(cause), outcome


@pytest.mark.parametrize("name", ["orbit", "regenerate", "reproduce"])
def test_an_unwritable_folder_is_refused(cli, tmp_path, name):
    (tmp_path / "file").touch()
    assert cli(name, "--out", tmp_path / "file" / "inside" / "x.json").refused("cannot write")


def test_every_help_appears_without_sympy_or_numba():
    program = f"""
import sys
from scars.cli.main import run
statuses = [run([*name, "--help"]) for name in [[], *([n] for n in {command.list_commands(None)})]]
sys.exit(any(statuses) or "sympy" in sys.modules or "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.count("Usage: scars") == len(command.list_commands(None)) + 1
