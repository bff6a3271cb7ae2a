"""The two sides together on lattices, trees and longer blockades."""

import numpy as np
import pytest

import scars

SQUARE = scars.load_model("pxp", lattice="square")


def test_compare_puts_the_tree_beside_the_torus(tmp_path):
    found = scars.compare(SQUARE, sites="4x4", time=12, samples=25)
    assert (found.tdvp_period, found.exact_period) == pytest.approx((10.347, 10.31), abs=5e-3)
    assert np.abs(found.tdvp_sz - found.exact_sz)[:, :4].max() < 0.01
    assert found.exact_occupations[:, 0] == pytest.approx([0, 1, 0, 1, 1, 0, 1, 0] * 2)
    scars.save(found, tmp_path / "found.json")
    again = scars.load(tmp_path / "found.json")
    figure = scars.plot(again)
    for text in (repr(again), figure.get_suptitle().replace("\n", " ")):
        assert "ignores the loops" in text and "4x4" in text
    assert [axes.get_ylabel() for axes in figure.axes if axes.collections] == [
        label for side in ("exact", "TDVP") for label in (side, "", "", "", "")
    ]


@pytest.mark.parametrize(
    ("place", "sites"), [({"edges": [[0, 1], [0, 2], [0, 3], [1, 4]]}, None), ({"blockade": 2}, 12)]
)
def test_both_sides_leave_the_default_start_together(place, sites):
    model = scars.load_model("pxp", **place)
    found = scars.compare(model, sites=sites, time=1, samples=5)
    assert np.abs(found.tdvp_sz - found.exact_sz).max() < 0.01 < np.ptp(found.exact_sz, axis=1).max()
    assert "loops" not in repr(found)
    assert scars.quench(model, sites=sites, time=1, samples=5, tdvp=True).tdvp_overlap.min() > 0.98


def test_a_scan_may_start_from_the_empty_lattice():
    (point,) = scars.scan(SQUARE, vary={"omega": [1]}, sites="2x2", start="zero").points
    assert point["revival_time"] == pytest.approx(2 * np.pi / 1.5**0.5)  # three levels, sqrt(3/2) apart


def test_a_scan_takes_the_revival_from_the_torus():
    found = scars.scan(SQUARE, vary={"omega": [1, 2]}, sites=(4, 4))
    assert found.table()["revival_time"] == pytest.approx([10.31, 10.31 / 2], abs=5e-3)
    assert "4x4" in scars.plot(found).get_suptitle()
