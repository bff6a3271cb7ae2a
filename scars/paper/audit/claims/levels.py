"""What the paper reads from level statistics: in figure 2, and for the deformed model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy.integrate import quad
from scipy.linalg import eigvalsh_tridiagonal

from scars.paper.audit import runs
from scars.paper.audit.claims.deformed import OPTIMUM
from scars.paper.audit.statements import (
    Measured,
    Number,
    Observation,
    Outcome,
    Seen,
    Statement,
    fixed,
    listing,
    varied,
)

WHERE = "Main text, figure 2"
Rings = Mapping[str, Sequence[int]]  # by spin
RINGS = {"1/2": range(14, 26), "1": range(9, 17), "2": range(7, 13)}
LARGER_RINGS = {"1/2": range(14, 29), "1": range(9, 19), "2": range(7, 14)}
_SIGMAS = (2, 3, 4)
_SMALLEST = (40, 100, 200, 400)  # dimensions at which a fit starts
_DEFORMATIONS = tuple(-k * 15 / 1000 for k in range(7))
_NEAR = (0.01, 0.02)


@cache
def _poisson() -> Measured:
    """The ratio of two independent exponential gaps has the density 1 / (1 + r)^2."""
    mean, error = quad(lambda r: 2 * r / (1 + r) ** 2, 0, 1)
    return Measured(mean, error, "The mean for independent gaps")


@cache
def _goe(size: int = 100, count: int = 1500) -> Measured:
    """From the tridiagonal form of the ensemble. The legacy generator gives the same numbers in every version."""
    random, means = np.random.RandomState(0), []
    for _ in range(count):
        beside = np.sqrt(random.chisquare(np.arange(size - 1, 0, -1)) / 2)
        gaps = np.diff(eigvalsh_tridiagonal(random.normal(size=size), beside))[size // 10 : -size // 10]
        means.append(np.mean(np.minimum(gaps[1:], gaps[:-1]) / np.maximum(gaps[1:], gaps[:-1])))
    error = 3 * np.std(means) / np.sqrt(count)
    return Measured(
        float(np.mean(means)), float(error), f"A sample of {count} random matrices of size {size}"
    )


def _points(spin: str, rings: Sequence[int]) -> np.ndarray:
    """The dimensions, the mean gap ratios and their standard errors, as rows."""
    spectra = (runs.levels(spin, sites) for sites in rings)
    return np.array([(one.dimension, one.mean_gap_ratio, one.gap_ratio_error) for one in spectra], float).T


def _repulsion() -> Seen:
    largest = {spin: _points(spin, rings[-1:])[:, 0] for spin, rings in RINGS.items()}
    shown = (
        f"{fixed(r, 2)} +- {fixed(error, 2)} at d = {d:.0f} for s = {spin}"
        for spin, (d, r, error) in largest.items()
    )
    return varied(
        (
            r - sigmas * error > _poisson().value
            for (_, r, error), sigmas in product(largest.values(), _SIGMAS)
        ),
        f"r = {'; '.join(shown)}, against {fixed(_poisson().value, 2)} without repulsion.",
        f"Rings of {listing(rings[-1] for rings in RINGS.values())}, at momentum 0 and parity 1.",
    )


def _slope(rings: Rings, smallest: int) -> tuple[float, float]:
    """Of r against ln d, with its standard error. The spins share the slope, and each has its own offset.

    The error is widened by any scatter beyond the errors of the points.
    """
    rows, values = [], []
    for spin, sizes in rings.items():
        for dimension, ratio, error in _points(spin, sizes).T:
            if dimension >= smallest:
                rows.append(np.array([np.log(dimension), *(other == spin for other in rings)]) / error)
                values.append(ratio / error)
    design = np.array(rows)
    fit = np.linalg.lstsq(design, values, rcond=None)[0]
    scatter = np.sum((design @ fit - values) ** 2) / (len(values) - len(fit))
    return fit[0], np.sqrt(np.linalg.inv(design.T @ design)[0, 0] * max(scatter, 1))


def _rises(slope: float, error: float) -> Outcome:
    return None if abs(slope) < error else slope > 0


def _trend(rings: Rings) -> Seen:
    def shown(fit: tuple[float, float]) -> str:
        return f"{fixed(fit[0], 3)} +- {fixed(fit[1], 3)}"

    fits = [_slope(rings, smallest) for smallest in _SMALLEST]
    apart = (f"{shown(_slope({spin: sizes}, _SMALLEST[0]))} for s = {spin}" for spin, sizes in rings.items())
    reached = (_points(spin, sizes[-1:])[1, 0] for spin, sizes in rings.items())
    return varied(
        (_rises(slope, sigmas * error) for (slope, error), sigmas in product(fits, _SIGMAS[:2])),
        f"The slope of r against ln d is {', '.join(map(shown, fits))} in fits from d = {listing(_SMALLEST)} on. "
        f"Apart, it is {', '.join(apart)}. The largest rings reach r = {listing(reached, 2)}.",
        f"Every ring up to {listing(sizes[-1] for sizes in rings.values())} sites for s = {', '.join(rings)}, at "
        "momentum 0 and parity 1. That the limit is reached is neither claimed nor shown.",
    )


def _most_integrable(rings: tuple[int, ...]) -> Seen:
    ratios = {
        sites: [runs.levels("1/2", sites, h).mean_gap_ratio or np.nan for h in _DEFORMATIONS]
        for sites in rings
    }
    best = []
    for row, window in product(ratios.values(), (slice(None), slice(1, -1))):
        bend, slope, _ = np.polyfit(_DEFORMATIONS[window], row[window], 2)
        best.append(-slope / (2 * bend) if bend > 0 else np.inf)
    return varied(
        (abs(abs(h) - float(OPTIMUM)) < near for h, near in product(best, _NEAR)),
        f"The mean gap ratio is least between h = {fixed(min(best), 3)} and {fixed(max(best), 3)}. On the ring of "
        f"{rings[-1]} it is {listing(ratios[rings[-1]], 2)} at h = {listing(h + 0.0 for h in _DEFORMATIONS)}.",
        f"Parabolas through all these points, and through the inner ones, on rings of {listing(rings)}. The spectra "
        "are ours; no number is taken from Khemani, Laumann and Chandran.",
    )


STATEMENTS: tuple[Statement, ...] = (
    Number("levels.poisson", WHERE, "The gap ratio of Poisson statistics", "r", "0.39", _poisson),
    Number("levels.goe", WHERE, "The gap ratio of the orthogonal ensemble", "r", "0.53", _goe),
    Observation(
        "levels.repulsion",
        WHERE,
        "Level repulsion",
        "The Hamiltonian is chaotic, as seen from level repulsion.",
        _repulsion,
        reading=f"The mean gap ratio is {listing(_SIGMAS)} standard errors above that of Poisson statistics.",
    ),
    Observation(
        "levels.trend",
        WHERE,
        "The trend of the gap ratio with the dimension",
        "There is a clear, slow trend with the dimension towards r = 0.53.",
        lambda: _trend(RINGS),
        lambda: _trend(LARGER_RINGS),
        reading=f"The slope against ln d is positive by {listing(_SIGMAS[:2])} standard errors. The caption names no "
        "spin for this panel, so the three are fitted together.",
    ),
)

INTEGRABLE: Observation = Observation(
    "deformed.integrable",
    "Supplement V",
    "The comparison with the most integrable deformation",
    f"h = {OPTIMUM} agrees with the strength at which Khemani, Laumann and Chandran find the model to look most "
    "integrable.",
    lambda: _most_integrable((22, 24)),
    lambda: _most_integrable((22, 24, 26)),
    reading=f"The mean gap ratio is least within {listing(_NEAR)} of that size of h. Whether the fluctuation is "
    "least there is `deformed.optimum`.",
)
