"""The orbits, quenches and spectra that several claims and chapters share, each computed once."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy.signal import find_peaks

import scars
from scars_derive.model import DEFORMED, PXP
from scars_numerics.exact.revival import first_revival
from scars_numerics.flow.states import named_start
from scars_numerics.orbits.continuation import Family
from scars_numerics.orbits.scans import scan_of
from scars_numerics.orbits.stability import Stability, stability_of
from scars_numerics.runtime.jobs import Runner

SPINS = ("1/2", "1", "2")
# Two rings for each spin, so that a finite-size drift shows.
QUENCH_RINGS = {"1/2": (20, 24), "1": (12, 14), "2": (10, 12)}
QUENCH_TIME = 100
REVIVAL_RING = 16
H_RANGE = (-0.15, 0.15, 7)
TURN = 2 * np.pi


@cache
def orbit(spin: str, start: str = "z2", principle: str = "geometric") -> Any:
    return scars.orbit(PXP.replace(spin=spin), start=start, principle=principle)


@cache
def stability() -> Stability:
    return scars.stability()


@cache
def stability_in_plane(spin: str) -> Stability:
    return stability_of(orbit(spin), "geometric", periods=8, directions=4, seed=0, plane_only=True)


@cache
def quench(spin: str, sites: int, start: str) -> Any:
    return scars.quench(PXP.replace(spin=spin), sites=sites, start=start, time=QUENCH_TIME, samples=1001)


def maxima(times: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """The times of the clear peaks, from a parabola through three samples."""
    k = find_peaks(signal, prominence=0.05)[0]
    before, peak, after = signal[k - 1], signal[k], signal[k + 1]
    return times[k] + (times[1] - times[0]) * (before - after) / (2 * (before - 2 * peak + after))


def mean_periods(spin: str) -> np.ndarray:
    """T / 2 pi of the exact Sz on the larger ring, averaged over one, two, ... oscillations."""
    found = quench(spin, QUENCH_RINGS[spin][1], "z2")
    times = maxima(found.times, found.sz[1])
    return times / np.arange(1, len(times) + 1) / TURN


@cache
def deformed_orbit(h: float) -> Any:
    return scars.orbit(DEFORMED.replace(parameters={"h": h}))


@cache
def best_deformation(quantity: str) -> float:
    """The h, in the printed Hamiltonian, at which the "error" or the "fluctuation" of the orbit is least."""
    family = Family(DEFORMED, "geometric", ("h",), named_start("z2", 2), (0.0, 0.0))
    minimum = scan_of(family, [np.linspace(*H_RANGE).tolist()], quantity, None, Runner()).minimum
    return minimum["h"] if minimum else np.nan


@cache
def revival_fidelity(h: float) -> float:
    """The exact fidelity of the first revival of Z2 in the deformed model."""
    model = DEFORMED.replace(parameters={"h": h})
    revival = first_revival(scars.quench(model, sites=REVIVAL_RING, time=13, samples=66))
    return revival.value if revival else 0.0
