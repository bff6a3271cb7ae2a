"""Cases that release 1 got wrong or refused. They use only the public surface, so they can be run against it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import scars

Z2_PERIOD, THREE_SITE_PERIOD = 9.6395982667, 7.1058062331
DETUNED = ("--model", "detuned", "--set")


@pytest.fixture
def model_file(tmp_path):
    def write(*terms):
        path = tmp_path / "model.toml"
        path.write_text("".join(f'[[terms]]\ncoefficient = "{c}"\noperators = "{w}"\n' for c, w in terms))
        return path

    return write


def test_a_term_that_the_blockade_kills_changes_nothing(cli, model_file):
    found = cli("compare", "--sites", 12, "--model", model_file((1, "Sx"), (25, "N N")), "--json").json
    assert found["tdvp_period"] == pytest.approx(Z2_PERIOD, abs=1e-9)
    assert [found["exact_period"], found["revival_fidelity"]] == pytest.approx([9.572, 0.845], abs=1e-3)


def test_a_constant_only_moves_the_levels(cli, model_file):
    sector = ("spectrum", "--sites", 16, "--momentum", 0, "--parity", 1, "--json")
    plain, moved = cli(*sector).json, cli(*sector, "--model", model_file((1, "Sx"), (100, "I"))).json
    assert (moved["gap_ratios"], moved["zero_modes"]) == (43, plain["zero_modes"])
    assert moved["mean_gap_ratio"] == pytest.approx(0.41186, abs=1e-5)
    assert moved["energies"] == pytest.approx(np.add(plain["energies"], 1600), abs=1e-10)


@pytest.mark.parametrize(
    ("omega", "guess", "period"),
    [(1e9, (), Z2_PERIOD), (1.58e7, ("--cell", 3, "--theta=-1.2,0,1", "--search"), THREE_SITE_PERIOD)],
)
def test_orbits_close_in_laboratory_units(cli, omega, guess, period):
    found = cli("orbit", "--set", f"omega={omega}", *guess, "--json").json
    assert found["closed"] and found["period"] * omega == pytest.approx(period, abs=1e-9)
    assert found["accuracy"] < 1e-8 * found["period"]


def test_short_periods_keep_their_digits(cli):
    assert "3.65283e-07" in cli("compare", "--sites", 12, "--set", "omega=2*pi*4.2e6").out


def test_coarse_default_samples_get_a_warning_whose_advice_works(cli, model_file):
    quench = ("quench", "--sites", 10, "--model", model_file(("2*pi*4.2", "Sx"), ("2*pi*51/64", "N I N")))
    warned = cli(*quench, "--json")
    assert warned.json["times"] == pytest.approx(np.linspace(0, 30, 301)) and "too coarse" in warned.err
    words = warned.err.replace(",", "").split()
    for option in ("--time", "--samples"):
        assert cli(*quench, option, words[words.index(option) + 1]).err == ""


def test_angles_that_are_not_determined_are_flagged_and_grey():
    path = scars.trajectory(scars.load_model("detuned", parameters={"detuning": 0.2}), time=11.1)
    assert path.completed and np.all(np.abs(path.phi[:, 0]) <= path.angle_accuracy)  # phi_0 = 0 is invariant
    assert path.angle_accuracy[path.times < 7].max() < 1e-6 and path.angle_accuracy[-1] > 0.1
    drawn = scars.plot(path).axes[1].lines[0].get_ydata()
    assert np.isnan(drawn[-1]) and np.nanmax(np.abs(drawn)) < 0.01


@pytest.mark.parametrize("term", [(-0.001, "N"), (-0.05, "N"), (0.19, "N I N")])
def test_a_separatrix_has_one_account(cli, model_file, term):
    model = ("--model", model_file((1, "Sx"), term), "--json")
    orbit, compared = cli("orbit", *model).json, cli("compare", "--sites", 8, *model).json
    assert "separatrix" in orbit["reason"] and orbit["nearest_return"] == pytest.approx(
        Z2_PERIOD / 2, rel=0.03
    )
    assert compared["tdvp_reason"] == orbit["reason"] and orbit["reason"] in compared["notes"][0]
    for samples in (7, 400):
        assert cli("trajectory", "--time", 40, "--samples", samples, *model).json["reason"] == orbit["reason"]


def test_a_scan_ranks_the_revivals_that_compare_finds_where_orbits_are_lost():
    found = scars.scan("detuned", vary={"detuning": "0.25:1:4"}, sites=14)
    assert not any(point["closed"] for point in found.points)
    assert found.best_revival["value"] == max(point["revival_fidelity"] for point in found.points)
    for point in found.points[::3]:
        alone = scars.compare(
            scars.load_model("detuned", parameters={"detuning": point["detuning"]}), sites=14
        )
        assert point["revival_faint"] == alone.revival_faint
        assert point["revival_faint"] or point["revival_time"] == pytest.approx(alone.exact_period)
    assert len(scars.plot(found).axes) == 2


def test_a_faint_revival_is_marked(cli):
    found = cli("scan", "--vary", "omega=1:1:1", "--start", "zero", "--sites", 20)
    assert (
        "faint" in found.out
        and cli("compare", "--start", "zero", "--sites", 20, "--json").json["revival_faint"]
    )


def test_lists_of_values(cli):
    def omegas(extent):
        return [point["omega"] for point in scars.scan(vary={"omega": extent}).points]

    with pytest.warns(UserWarning, match=r"first, last, count.*numpy\.array"):
        assert omegas([1, 2, 4]) == pytest.approx([1, 4 / 3, 5 / 3, 2])
    with pytest.warns(UserWarning, match="three values"):
        assert omegas([1, 2, 2.5]) == [1, 2, 2.5]
    assert omegas(np.array([1, 2, 4])) == [1, 2, 4] and omegas(range(1, 4)) == [1, 2, 3]
    assert omegas([3, 1]) == [3, 1] and omegas((1, 2, 2)) == [1, 2]
    points = cli("scan", "--vary", "omega=1,4,pi", "--json").json["points"]
    assert [point["period"] for point in points] == pytest.approx(Z2_PERIOD / np.array([1, 4, np.pi]))
    assert cli("scan", "--vary", "omega=1,1").refused("differ")


def test_a_limit_beside_the_corner(cli):
    found = cli("evaluate", "--theta=pi,pi-1e-8", "--json").json
    assert [row[2:] for row in found["gram"][2:]] == [[0, 0], [0, 0]]


def test_a_stationary_start_gives_constant_samples(cli):
    found = cli("trajectory", *DETUNED, "omega=0", "--set", "detuning=1", "--time", 3, "--json").json
    assert found["completed"] and found["sz"] == [[-0.5, 0.5]] * 201
    assert set(found["leakage"]) == {0} and set(found["energy"]) == {-0.5}


@pytest.mark.parametrize(
    "command", [("trajectory",), ("quench", "--sites", 8, "--tdvp"), ("compare", "--sites", 8)]
)
def test_time_zero_gives_the_start(cli, tmp_path, command):
    run = cli(*command, "--time", 0, "--json", "--plot", tmp_path / "start.png")
    assert run.status == 0 and run.err == "" and set(run.json["times"]) == {0}
    sz = np.array(run.json.get("sz") or run.json["tdvp_sz"])
    assert (sz[-1] if command[0] == "trajectory" else sz[:, -1]) == pytest.approx([-0.5, 0.5])


def test_the_orbit_near_a_named_state_in_a_cell_that_grows(cli):
    found = cli("orbit", "--start", "z3", "--search", "--json").json
    assert found["period"] == pytest.approx(THREE_SITE_PERIOD, abs=1e-9) and 0 < found["start_distance"] < 0.5
    assert cli("orbit", "--start", "z2", "--search", "--json").json["start_distance"] < 1e-6
    assert len(cli("trajectory", "--start", "z3", "--time", 0.1, "--json").json["theta"][0]) == 3


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_a_finished_scan_gives_its_points_to_a_minimum(cli, tmp_path, ending):
    out = tmp_path / f"scan.{ending}"
    scan = ("scan", "--model", "deformed", "--vary", "h=-0.2:0.1:4", "--json")
    period = cli(*scan, "--out", out).json["points"][0]["period"]
    out.write_text(out.read_text().replace(repr(period), "1.25"))  # shows that it is not computed again
    again = cli(*scan, "--out", out, "--minimize", "error").json
    assert again["points"][0]["period"] == 1.25
    assert again["minimum"] == pytest.approx(cli(*scan, "--minimize", "error").json["minimum"])


def test_a_scan_of_release_1_gives_its_points_too(tmp_path):
    out = shutil.copy(Path(__file__).parents[1] / "scars" / "storage" / "format-1" / "scan.json", tmp_path)
    old = json.loads(Path(out).read_text())
    vary = {name: tuple(extent) for name, *extent in old["options"]["vary"]}
    other = "error" if old["options"]["minimize"] == "fluctuation" else "fluctuation"
    found = scars.scan(
        scars.load(out).model, vary=vary, sites=old["options"]["sites"], minimize=other, out=out
    )
    assert found.minimum["quantity"] == other
    assert [point["period"] for point in found.points] == [point["period"] for point in old["points"]]


@pytest.mark.parametrize(
    "command",
    [("scan", "--vary", "omega=1:2:2"), ("section", "--cell", 3, "--trajectories", 1, "--crossings", 2)],
)
def test_force_replaces_a_file_from_other_settings(cli, tmp_path, command):
    out = tmp_path / "run.json"
    out.write_text("{}")
    assert cli(*command, "--out", out).refused("--force")
    assert cli(*command, "--out", out, "--force").status == 0 and scars.load(out).kind == command[0]
