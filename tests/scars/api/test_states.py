"""Observables, vectors and matrices as users ask for them."""

import numpy as np
import pytest
from scipy.linalg import expm

import scars


def test_words_after_a_quench_have_the_values_of_an_explicit_vector(cli):
    words = [part for word in ("p p", "N I N", "Sy", "S+") for part in ("--observe", word)]
    found = cli("quench", "--sites", 12, "--time", 3, "--samples", 2, *words, "--json").json["observables"]
    last = [[row[-1] for row in found[word]] for word in ("P P", "N I N", "Sy")]
    expected = [[0.5779058204] * 2, [0.1696075678, 0.0003608815], [0.4435244080, -0.1153746376]]
    np.testing.assert_allclose(last, expected, rtol=0, atol=1e-10)
    assert found["S+"][0][-1] == pytest.approx([0, 0.4435244080], abs=1e-10)


def test_lowest_levels_print(cli):
    out = cli("spectrum", "--sites", 12, "--model", "detuned", "--set", "detuning=0.3", "--lowest", 3).out
    assert all(level in out for level in ("-4.42032275", "-4.16004929", "-3.90022589"))


@pytest.mark.parametrize("is_open", [False, True])
def test_state_matrix_and_quench_share_a_basis(is_open):
    model, chain = scars.load_model("deformed", spin=1, parameters={"h": 0.2}), {"sites": 6, "open": is_open}
    h, state = scars.hamiltonian(model, **chain), scars.state(model, theta="0.9,1.7", phi="0.4,-0.3", **chain)
    np.testing.assert_array_equal(h.basis, state.basis)
    assert h.basis[np.asarray(scars.state(model, **chain)) == 1].tolist() == [[0, 2] * 3]
    expected = expm(-2j * h.matrix.toarray()) @ np.asarray(state)
    for start in (state, 1e200 * state.vector, 1e-200 * state.vector[:, None], state.vector.tolist()):
        run = scars.quench(model, start=start, times=[2], states=True, **chain)
        np.testing.assert_allclose(run.states, [expected], atol=1e-12)


def test_the_order_of_the_basis_is_kept():
    def rows(**options):
        return " ".join("".join(map(str, row)) for row in scars.hamiltonian(**options).basis)

    assert rows(sites=4) == "0000 0001 0010 0100 0101 1000 1010"
    assert rows(sites=6, momentum=3) == "000001 000101 010101"


def test_a_vector_from_a_file_or_of_whole_numbers(cli, tmp_path):
    z2 = [0, 0, 0, 0, 1, 0, 0]
    np.save(tmp_path / "z2.npy", z2)
    expected = scars.quench(sites=4).sz
    np.testing.assert_allclose(scars.quench(sites=4, start=z2).sz, expected, atol=1e-12)
    data = cli("quench", "--sites", 4, "--start", tmp_path / "z2.npy", "--json").json
    np.testing.assert_allclose(data["sz"], expected, atol=1e-12)
    (tmp_path / "text.npy").write_text("0 1")
    assert cli("quench", "--sites", 4, "--start", tmp_path / "text.npy").refused("not an .npy file")
    assert cli("quench", "--sites", 4, "--start", tmp_path / "none.npy").refused("cannot read")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: scars.quench(sites=4, start=np.ones(8)), "length 8, but a ring of 4 .* has 7"),
        (lambda: scars.quench(sites=4, start=[np.nan] + [1] * 6), "NaN"),
        (lambda: scars.quench(sites=4, start=np.zeros(7)), "norm zero"),
        (lambda: scars.quench(sites=4, start=np.eye(7)), "shape"),
        (lambda: scars.quench(sites=4, start=[None, "a"] * 3), "numbers"),
        (lambda: scars.quench(sites=4, start=np.ones(7), tdvp=True), "project"),
        (lambda: scars.quench(sites=4, start=scars.state(sites=4, open=True)), "belongs to an open chain"),
        (lambda: scars.quench(sites=4, observe="N I I I N"), "does not fit"),
        (lambda: scars.quench(sites=4, observe="X"), "Sx"),
        (lambda: scars.quench(sites=30, samples=10**6, states=True), "keeps 1000000 vectors.*GiB"),
        (lambda: scars.state(sites=60), "GiB"),
        (lambda: scars.hamiltonian(sites=60, momentum=0), "GiB"),
        (lambda: scars.hamiltonian(sites=8, momentum=1, parity=1), "0 or pi"),
        (lambda: scars.spectrum(sites=60, lowest=1), "GiB"),
        (lambda: scars.spectrum(sites=8, lowest=0), "lowest"),
        (lambda: scars.spectrum(sites=8, entropy=8), "1 to 7"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(scars.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("cell", "asked"),
    [
        (2, {"sites": 5, "open": True, "start": "10101"}),
        (2, {"sites": 5, "open": True, "theta": "0.9,1.7,0.3,0.5,0.8"}),
        (3, {"sites": 6, "theta": "0.9,1.7,0.3"}),
        (3, {"sites": 6, "start": "001"}),
    ],
)
def test_the_overlap_with_tdvp_is_that_of_the_trajectory_on_the_same_chain(cell, asked):
    chain = {"sites": asked["sites"], "open": "open" in asked}
    path = scars.trajectory(scars.load_model(cell=cell), time=1, samples=2, **asked)
    variational = scars.state(theta=path.theta[-1], phi=path.phi[-1], **chain)
    found = scars.quench(time=1, samples=2, tdvp=True, states=True, **asked)
    assert found.tdvp_overlap[-1] == pytest.approx(abs(np.vdot(variational, found.states[-1])) ** 2)


@pytest.mark.parametrize("start", [{"start": "1010"}, {"start": "z2"}, {"theta": "0.9,1.7"}])
def test_on_an_open_chain_a_start_of_the_cell_is_set_beside_the_infinite_chain(start):
    path, chain = scars.trajectory(time=1, samples=2, **start), {"sites": 8, "open": True}
    variational = scars.state(theta=path.theta[-1], **chain)
    found = scars.quench(time=1, samples=2, tdvp=True, states=True, **start, **chain)
    assert found.tdvp_overlap[-1] == pytest.approx(abs(np.vdot(variational, found.states[-1])) ** 2)


def test_paths_draw_their_words():
    for path in (scars.orbit(observe="P P"), scars.trajectory(time=1, samples=3, observe="P P")):
        assert "P P" in [axes.get_ylabel() for axes in scars.plot(path).axes]
