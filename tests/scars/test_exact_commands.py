"""`scars quench` and `scars spectrum` as users call them."""

import numpy as np
import pytest

import scars

STAGGERED = """
terms = [{coefficient = 1, operators = "Sx"}, {coefficient = 0.3, operators = "N", sites = [0]}]
"""
ONE_SIDED = """
terms = [{coefficient = 1, operators = "Sx"}, {coefficient = 0.3, operators = "Sx I N"}]
"""


def test_quench_gives_the_values_of_quspin(cli):
    data = cli("quench", "--sites", 24, "--time", 9.4, "--samples", 3, "--entropy", "6,1", "--json").json
    assert data["dimension"] == 103682
    assert data["times"] == [0, 4.7, 9.4]
    assert (data["fidelity"][-1], data["sz"][1][-1]) == pytest.approx((0.6606878333, 0.4180135168), abs=1e-10)
    assert data["entropy"] == data["entropies"][0] != data["entropies"][1]


def test_one_start_written_four_ways():
    options = {"sites": 8, "time": 5, "samples": 6}
    model = scars.load_model(spin=1)
    named = scars.quench(model, **options)
    for start in ({"start": "02"}, {"start": [0, 2] * 4}, {"theta": "0,-pi"}):
        np.testing.assert_allclose(scars.quench(model, **options, **start).sz, named.sz, atol=1e-12)


def test_z3_widens_the_cell():
    result = scars.quench(sites=9, start="z3", times=[0.0])
    assert result.model.cell == 3
    np.testing.assert_allclose(result.sz[:, 0], [-0.5, -0.5, 0.5], atol=1e-14)


def test_tdvp_is_exact_for_spins_that_never_meet():
    free = scars.Model([scars.Term(1, "Sx", [1]), scars.Term(0.4, "N", [1])], spin=1)
    result = scars.quench(free, sites=6, theta="0,0.7", phi="0,0.2", time=1.5, samples=4, tdvp=True)
    assert result.fidelity[-1] < 0.2
    np.testing.assert_allclose(result.tdvp_overlap, 1, atol=1e-8)


def test_tdvp_follows_the_z2_quench(cli):
    data = cli("quench", "--sites", 16, "--time", 9.6, "--samples", 5, "--tdvp", "--json").json
    assert data["tdvp_overlap"][0] == pytest.approx(1)
    assert min(data["tdvp_overlap"]) > 0.5 > 100 * min(data["fidelity"])


def test_spectrum(cli):
    data = cli("spectrum", "--sites", 12, "--momentum", 0, "--parity", -1, "--json").json
    assert (data["dimension"], len(data["energies"]), data["mean_gap_ratio"]) == (5, 5, None)
    data = cli("spectrum", "--sites", 12, "--open", "--json").json
    assert (data["dimension"], data["zero_modes"]) == (377, 13)
    assert sum(data["overlaps"]) == pytest.approx(1, abs=1e-12)


def test_results_print_and_tabulate(cli):
    assert "entropy_2" in cli("quench", "--sites", 8, "--entropy", 2).out
    assert "zero modes" in cli("spectrum", "--sites", 8).out
    for result in (scars.quench(sites=8, samples=7, entropy=[1, 2]), scars.spectrum(sites=4)):
        assert {len(column) for column in result.table().values()} == {7}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("quench --sites 40 --spin 1", ["1.1e+12 states", "GiB"]),
        ("quench --sites 60", ["GiB"]),
        ("quench --sites 1000000000", ["states", "GiB"]),
        ("quench --sites 11", ["z2", "odd"]),
        ("quench --sites 10 --start z3", ["multiple of 3"]),
        ("quench --sites 1", ["sites"]),
        ("quench --sites 2", ["does not fit"]),
        ("quench --sites 8 --spin s", ["numerical spin"]),
        ("quench --sites 8 --start neel", ["neel"]),
        ("quench --sites 8 --start 1001", ["blockade"]),
        ("quench --sites 8 --start 02", ["2s = 1"]),
        ("quench --sites 8 --start z2 --theta 1,2", ["not both"]),
        ("quench --sites 8 --phi 1,2", ["theta"]),
        ("quench --sites 8 --theta 1,2,3", ["divides 8"]),
        ("quench --sites 8 --time nan", ["time"]),
        ("quench --sites 8 --time -1", ["positive"]),
        ("quench --sites 8 --time 1e15", ["products"]),
        ("quench --sites 8 --set omega=1e200", ["coefficient"]),
        ("quench --sites 8 --samples 0", ["samples"]),
        ("quench --sites 8 --entropy 8", ["entropy", "1 to 7"]),
        ("quench --sites 8 --spin 1 --start 01 --tdvp", ["TDVP", "empty or full"]),
        ("spectrum --sites 50", ["GiB"]),
        ("spectrum --sites 8 --momentum 1 --parity 1", ["0 or pi"]),
        ("spectrum --sites 8 --momentum 8", ["0 to 7"]),
        ("spectrum --sites 8 --momentum 0 --open", ["open chain"]),
        ("spectrum --sites 8 --parity 0", ["1 or -1"]),
        ("spectrum --sites 8 --model one-sided.toml --parity 1", ["no inversion"]),
        ("spectrum --sites 8 --model staggered.toml --momentum 4", ["every 2 sites", "0 to 3"]),
        ("spectrum --sites 9 --model staggered.toml", ["every 2 sites"]),
    ],
)
def test_refusals(cli, tmp_path, monkeypatch, line, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "staggered.toml").write_text(STAGGERED)
    (tmp_path / "one-sided.toml").write_text(ONE_SIDED)
    outcome = cli(*line.split())
    assert outcome.refused(*words), outcome.err
