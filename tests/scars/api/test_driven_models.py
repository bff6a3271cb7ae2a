"""Driven physics in other units, and the laboratory's model against atoms that have no blockade."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import scars

RYDBERG = Path(__file__).parents[3] / "examples" / "rydberg.toml"


def in_units(factor):
    omega = {"times": np.array([0, 1, 1, 2.31]) / factor, "values": np.array([2, 2.1, 1.9, 2]) * factor}
    drives = {"detuning": "k*(1.15+2.67*cos(2*pi*k*t/2.31))", "omega": omega}
    return scars.load_model("detuned", parameters={"k": factor}, drives=drives, drive_period="2.31/k")


def without_units(factor):
    model, time = in_units(factor), 5 / factor
    orbit = scars.orbit(model, multiple=2)
    return np.concatenate(
        [
            scars.quench(model, sites=8, time=time, samples=3).fidelity,
            scars.spectrum(model, sites=6).quasi_energies / factor,
            scars.trajectory(model, time=time, samples=3).sz.ravel(),
            scars.trajectory(model, time=time, samples=3, sites=3, open=True, start="zero").leakage / factor,
            [
                orbit.period * factor,
                orbit.error,
                orbit.fluctuation / factor,
                *np.sort(np.real(orbit.multipliers)),
            ],
        ]
    )


def test_a_factor_in_the_hamiltonian_only_changes_the_clock():
    assert without_units(1e-6) == pytest.approx(without_units(1e7), abs=1e-5)


def test_samples_are_too_coarse_for_a_strong_drive_but_not_for_a_brief_pulse(recwarn):
    scars.quench(scars.load_model("detuned", drives={"detuning": "100*exp(-((t-1.7)/0.01)^2)"}), sites=4)
    assert not recwarn
    with pytest.warns(UserWarning, match="too coarse"):
        scars.quench(scars.load_model("detuned", drives={"detuning": "100*cos(t)"}), sites=4)


def test_a_scan_names_the_point_at_which_the_period_is_false():
    model = scars.load_model(
        "detuned", parameters={"w": 2}, drives={"detuning": "cos(w*t)"}, drive_period="pi"
    )
    with pytest.raises(scars.InputError, match=r"at w = 2\.5, .* does not repeat"):
        scars.scan(model, vary={"w": [2.5]}, periods=2)


def test_compare_has_both_sides_of_a_driven_open_chain():
    model = scars.load_model("detuned", drives={"detuning": {"times": [0, 0.4], "values": [-3, 3]}})
    found = scars.compare(model, sites=5, open=True, start="10101", samples=5)
    assert found.times[-1] == 0.4 and found.exact_period is found.tdvp_period is None
    assert found.tdvp_sz == pytest.approx(found.exact_sz, abs=1e-4)
    assert np.ptp(found.exact_sz[0]) > 0.03


def test_the_formulas_of_a_driven_model_are_those_without_the_drive():
    model = scars.load_model("detuned", drives={"detuning": "cos(t)"})
    assert scars.derive(model).energy == scars.derive("detuned").energy and scars.cross_check(model).passed
    assert "def energy(theta, omega=1.0, detuning=1.0)" in scars.export(scars.derive(model), format="python")


def test_a_periodic_drive_has_the_period_of_its_subharmonic_on_both_sides():
    model = in_units(1)
    found = scars.compare(model, sites=8, time=1, samples=2)
    assert found.tdvp_period == 2 * 2.31 == pytest.approx(found.exact_period, rel=0.01)
    beside = scars.quench(model, sites=8, times=found.exact_period + np.array([-0.01, 0, 0.01])).fidelity
    assert beside.argmax() == 1 and beside[1] == pytest.approx(found.revival_fidelity, abs=1e-3)
    long_cell = scars.compare(model.replace(cell=10), sites=10, time=0.1, samples=2)
    assert long_cell.tdvp_period is None and "--multiple" in long_cell.tdvp_reason


def test_the_rydberg_model_has_the_low_levels_of_eight_atoms():
    model = scars.load_model(RYDBERG, parameters={"omega": 1, "V": 20, "detuning": 0.3})

    def on(site, matrix):
        return reduce(np.kron, [matrix if k == site % 8 else np.eye(2) for k in range(8)])

    n = [on(site, np.diag([0.0, 1])) for site in range(12)]
    atoms = sum(on(j, np.array([[0, 0.5], [0.5, 0]])) - 0.3 * n[j] for j in range(8))
    atoms += sum(20 / d**6 * n[j] * n[j + d] for j in range(8) for d in range(1, 5))
    levels = np.linalg.eigvalsh(atoms)[:47]
    first_order = model.with_terms([term for term in model.terms if "P" not in term.operators])
    whole, without = (
        np.abs(scars.spectrum(one, sites=8).energies - levels).max() for one in (model, first_order)
    )
    assert whole < 0.005 and without > 0.05
