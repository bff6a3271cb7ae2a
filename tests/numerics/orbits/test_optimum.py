"""The search for the best parameters."""

import numpy as np
import pytest

import scars
from scars import InputError
from scars_numerics.orbits.optimum import Box, search_optimum
from scars_numerics.phase_space.goals import Goal

DRIVEN = scars.load_model(
    "detuned",
    parameters={"omega": 2, "d0": 1.15, "d1": 2.67, "w": 2.72},
    drives={"detuning": "d0+d1*cos(w*t)"},
    drive_period="2*pi/w",
)


def search(function, high=np.inf, most=2000):
    box = Box(("a", "b"), np.zeros(2), np.full(2, -np.inf), np.array([high, np.inf]), np.full(2, 0.1))
    return search_optimum(lambda x, _: {"value": function(*x), "reason": "lost"}, box, "error", most, None)


def valley(a, b):
    return 1 + (1 - a) ** 2 + 10 * (b - a * a) ** 2


def test_it_says_how_the_search_ended():
    free, bounded = search(valley), search(valley, high=0.5)
    assert free["converged"] and not free["at_bounds"]
    assert free["parameters"] == pytest.approx({"a": 1, "b": 1}, abs=1e-4)
    assert bounded["at_bounds"] == ("a",) and bounded["trials"][:, 0].max() <= 0.5
    assert bounded["parameters"] == pytest.approx({"a": 0.5, "b": 0.25}, abs=1e-4)
    assert "still moving" in search(valley, most=10)["reason"]
    assert "edge" in search(lambda a, b: valley(a, b) if a < 0.5 else None)["reason"]
    assert "does not depend" in search(lambda a, b: 1.0)["reason"]
    with pytest.raises(InputError, match="lost"):
        search(lambda a, b: None)


def test_from_zero_it_finds_the_minimum_of_a_scan():
    found = scars.optimize("deformed", vary="h", goal="fluctuation")
    least = scars.scan("deformed", vary={"h": (-0.12, -0.04, 3)}, minimize="fluctuation").minimum
    assert found.converged and found.start_value == pytest.approx(scars.orbit().fluctuation)
    assert (found.parameters["h"], found.value) == pytest.approx((least["h"], least["value"]), abs=2e-5)
    assert found.theta == pytest.approx(scars.orbit().theta[0])


def test_a_better_drive_is_better_on_a_longer_ring():
    found = scars.optimize(
        DRIVEN, vary=["d0", "d1", "w=2:3.5"], goal="revival", sites=10, multiple=2, trials=60
    )
    assert found.value > found.start_value
    before, after = (
        scars.quench(model, sites=18, times=[2 * model.drive_period]).fidelity[0]
        for model in (DRIVEN, DRIVEN.replace(parameters=found.parameters))
    )
    assert after > before


def test_leakage_up_to_a_period_is_that_of_the_orbit():
    orbit = scars.orbit(DRIVEN, multiple=2)
    asked = {"vary": "d0", "theta": orbit.theta[0], "phi": orbit.phi[0], "trials": 1}
    for extent in ({"time": orbit.period}, {"multiple": 2}):
        assert scars.optimize(DRIVEN, **asked, **extent).start_value == pytest.approx(orbit.error, rel=1e-6)


def test_a_driven_search_stays_on_its_orbit_and_says_where_that_is():
    """The first step, to 2.80, is past a fold at 2.737. Another orbit, with less fluctuation, lies there."""
    found = scars.optimize(DRIVEN, vary="d1=2:4", goal="fluctuation", multiple=2, trials=7)
    beyond = found.trials[:, 0] > 2.737
    assert beyond.any() and np.isnan(found.values).tolist() == beyond.tolist()
    orbit = scars.orbit(
        DRIVEN.replace(parameters=found.parameters), multiple=2, theta=found.theta, phi=found.phi
    )
    assert orbit.start_distance < 1e-7 and orbit.fluctuation == pytest.approx(found.value)
    assert found.value < found.start_value


def test_the_goals_of_an_open_chain_are_those_of_its_quench_and_its_path():
    chain = {"sites": 5, "open": True, "start": "10101", "time": 1.5}
    revival, error = (
        scars.optimize(DRIVEN, vary="d0", goal=goal, trials=1, **chain) for goal in ("revival", "error")
    )
    path = scars.trajectory(DRIVEN, **chain)
    assert revival.start_value == pytest.approx(scars.quench(DRIVEN, **chain).fidelity[-1])
    assert error.start_value == pytest.approx(np.trapezoid(path.leakage, path.times), rel=1e-4)


def test_an_interrupted_search_resumes(tmp_path, monkeypatch):
    asked = {"vary": "h", "goal": "revival", "sites": 8, "trials": 12, "out": tmp_path / "best.json"}
    calls, measure = [], Goal.__call__

    def counted(self, values, best):
        calls.append(values)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return measure(self, values, best)

    monkeypatch.setattr(Goal, "__call__", counted)
    with pytest.raises(KeyboardInterrupt):
        scars.optimize("deformed", **asked)
    found = scars.optimize("deformed", **asked)
    assert found.trials.tolist() == calls[:5] + calls[6:]
    assert scars.load(asked["out"]).value == found.value > found.start_value
