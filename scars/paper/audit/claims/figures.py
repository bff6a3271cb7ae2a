"""What the paper reads from its figures of exact results, tested on rings smaller than its own."""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.linalg import eigvalsh_tridiagonal
from scipy.signal import find_peaks

import scars
from scars.paper.audit import runs
from scars.paper.audit.notation import HALF
from scars.paper.audit.statements import Measured, Number, Observation, Seen, fixed
from scars_derive import thermal
from scars_derive.model import SPIN
from scars_derive.parsing.values import read_number

LEVELS, QUENCH = "Main text, figure 2", "Main text, figures 1 and 4"
LEVEL_RINGS = (18, 20, 22)
ENTROPY_RING, BLOCK = 20, 6
_LATE = 20  # the time by which the first transient has gone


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


@cache
def _levels(sites: int) -> Any:
    return scars.spectrum(sites=sites, momentum=0, parity=1)


def _ratio(sites: int) -> str:
    found = _levels(sites)
    return f"{fixed(found.mean_gap_ratio, 2)} +- {fixed(found.gap_ratio_error, 2)} at d = {found.dimension}"


def _repulsion() -> Seen:
    found = _levels(LEVEL_RINGS[-1])
    return Seen(
        bool(found.mean_gap_ratio - 3 * found.gap_ratio_error > _poisson().value) or None,
        f"r = {_ratio(LEVEL_RINGS[-1])}, against {fixed(_poisson().value, 2)} without repulsion.",
        f"One case: s = 1/2, a ring of {LEVEL_RINGS[-1]}, momentum 0 and parity 1.",
    )


def _trend() -> Seen:
    found = _levels(LEVEL_RINGS[-1])
    return Seen(
        bool(abs(found.mean_gap_ratio - _goe().value) < 2 * found.gap_ratio_error) or None,
        f"r = {', '.join(map(_ratio, LEVEL_RINGS))}.",
        f"s = 1/2, rings of {', '.join(map(str, LEVEL_RINGS))}. A value short of the limit on rings this "
        "small neither shows nor refutes that the limit is reached.",
    )


@cache
def _entropies(start: str) -> Any:
    return scars.quench(sites=ENTROPY_RING, start=start, time=30, samples=121, entropy=[BLOCK, 1])


def thermal_entropy() -> float:
    """Of the block. Its states weigh alike if their two ends agree, so four weights are enough."""
    states = [n for n in product((0, 1), repeat=BLOCK) if not any(np.multiply(n[1:], n[:-1]))]
    by_ends = {(n[0], n[-1]): n for n in states}
    weight = {ends: float(thermal.probability(n).xreplace({SPIN: HALF})) for ends, n in by_ends.items()}
    weights = np.array([weight[n[0], n[-1]] for n in states])
    return float(-weights @ np.log2(weights))


def _growth(time: float = 15.0) -> Seen:
    empty, neel = (
        np.interp(time, found.times, found.entropies[0]) for found in map(_entropies, ("zero", "z2"))
    )
    full = thermal_entropy()
    return Seen(
        bool(empty > 0.9 * full and neel < full / 2) or None,
        f"At t = {time:g} it is {fixed(empty, 2)} bits from the empty state and {fixed(neel, 2)} from Z2. "
        f"The thermal value is {fixed(full, 2)}.",
        f"{BLOCK} sites of a ring of {ENTROPY_RING}, s = 1/2. The paper's ring has 30.",
    )


def _dips() -> Seen:
    found = _entropies("z2")
    dips = found.times[find_peaks(-found.entropies[1], prominence=0.2)[0]]
    period = runs.mean_periods("1/2")[0] * runs.TURN
    regular = len(dips) >= 2 and np.allclose(np.diff(dips), period, rtol=0.05)
    return Seen(
        bool(regular) or None,
        f"It dips by more than 0.2 bits at t = {', '.join(fixed(t, 2) for t in dips)}; the period is "
        f"{fixed(period, 2)}.",
        f"One site of a ring of {ENTROPY_RING}, s = 1/2, up to t = 30. The paper's ring has 30.",
    )


def _exact_period(printed: str) -> Seen:
    means = runs.mean_periods("1/2")
    counts = [k + 1 for k, mean in enumerate(means) if fixed(mean, 2) == printed]
    return Seen(
        2 * len(counts) >= len(means) or None,
        f"Over 1 to {len(means)} oscillations the mean is {', '.join(fixed(mean, 3) for mean in means)}.",
        f"The maxima of Sz on a ring of {runs.QUENCH_RINGS['1/2'][1]}; {len(counts)} of the means round to "
        f"{printed}.",
    )


def _periods_match() -> Seen:
    pairs = {spin: (runs.orbit(spin).period / runs.TURN, runs.mean_periods(spin)[0]) for spin in runs.SPINS}
    shown = (
        f"{fixed(ours, 3)} and {fixed(exact, 3)} for s = {spin}" for spin, (ours, exact) in pairs.items()
    )
    return Seen(
        all(abs(ours / exact - 1) < 0.02 for ours, exact in pairs.values()) or None,
        f"The periods over 2 pi of the orbit and of the exact Sz are {'; '.join(shown)}.",
        f"The first maximum of Sz on rings of {_larger_rings()}.",
    )


def _larger_rings() -> str:
    return ", ".join(str(runs.QUENCH_RINGS[spin][1]) for spin in runs.SPINS)


def _thermal_sz(spin: str) -> float:
    return float(thermal.mean_sz().xreplace({SPIN: read_number(spin, "s")}))


def _window(spin: str, sites: int, start: str, begin: float, end: float = runs.QUENCH_TIME) -> np.ndarray:
    found = runs.quench(spin, sites, start)
    return found.sz[:, (found.times > begin - 1e-9) & (found.times < end + 1e-9)]


def _persistent() -> Seen:
    swings = {
        spin: [
            _window(spin, runs.QUENCH_RINGS[spin][1], start, _LATE, 2 * _LATE)[1].std()
            for start in ("z2", "zero")
        ]
        for spin in runs.SPINS
    }
    shown = (
        f"{fixed(neel, 2)} and {fixed(empty, 2)} for s = {spin}" for spin, (neel, empty) in swings.items()
    )
    return Seen(
        all(neel > 5 * empty for neel, empty in swings.values()) or None,
        f"From Z2 and from the empty state, Sz varies by {'; '.join(shown)}.",
        f"The standard deviation from t = {_LATE} to {2 * _LATE} on rings of {_larger_rings()}.",
    )


def _late_mean(spin: str, start: str, agrees: bool) -> Seen:
    rings, value = runs.QUENCH_RINGS[spin], _thermal_sz(spin)
    smaller, larger = (_window(spin, sites, start, _LATE).mean() for sites in rings)
    gap = abs(larger - value)
    return Seen(
        bool(gap < 0.005 if agrees else gap > 10 * abs(larger - smaller)) or None,
        f"The mean of Sz is {fixed(smaller, 3)} and {fixed(larger, 3)}; the thermal value is "
        f"{fixed(value, 3)}.",
        f"From t = {_LATE} to {runs.QUENCH_TIME} on rings of {rings[0]} and {rings[1]}."
        + " A gap that is left at these sizes may still close on longer rings." * agrees,
    )


def _thermalises(spin: str) -> Observation:
    return Observation(
        f"quench.zero.spin-{spin}",
        QUENCH,
        f"The empty state relaxes to the thermal Sz for s = {spin}",
        "The thermal value agrees with the value to which the empty state equilibrates.",
        lambda: _late_mean(spin, "zero", agrees=True),
        reading="Agreement is to two decimals.",
    )


STATEMENTS = (
    Number("levels.poisson", LEVELS, "The gap ratio of Poisson statistics", "r", "0.39", _poisson),
    Number("levels.goe", LEVELS, "The gap ratio of the orthogonal ensemble", "r", "0.53", _goe),
    Observation(
        "levels.repulsion",
        LEVELS,
        "The levels repel",
        "The Hamiltonian is chaotic, as seen from level repulsion.",
        _repulsion,
        reading="The mean gap ratio is three standard errors above that of Poisson statistics.",
    ),
    Observation(
        "levels.trend",
        LEVELS,
        "The gap ratio tends to that of the orthogonal ensemble",
        "There is a clear, slow trend with the dimension towards r = 0.53.",
        _trend,
        reading="Shown if the largest ring is within two standard errors of the limit.",
    ),
    Observation(
        "entropy.growth",
        LEVELS,
        "Entanglement saturates quickly, except from Z2",
        "From a generic state the entropy quickly reaches that of a random state. From Z2 it does not.",
        _growth,
        reading="When the empty state has reached 90% of the thermal entropy, Z2 has less than half.",
    ),
    Observation(
        "entropy.single-site",
        LEVELS,
        "The entropy of one site drops periodically",
        "From Z2 the entropy of a single site drops periodically.",
        _dips,
        reading="The dips are one period apart, to 5%.",
    ),
    Observation(
        "quench.period",
        QUENCH,
        "The period of the exact oscillation for s = 1/2",
        "T is about 2 pi x 1.51.",
        lambda: _exact_period("1.51"),
        reading="The period drifts, so the mean over n oscillations has to round to it for at least half of the n.",
    ),
    Observation(
        "quench.periods-match",
        QUENCH,
        "The orbit has the period of the exact oscillation",
        "The periods of the equations of motion match those of the simulations.",
        _periods_match,
        reading="To 2%.",
    ),
    Observation(
        "quench.persistent",
        QUENCH,
        "Z2 oscillates long after the empty state has relaxed",
        "There are persistent oscillations from Z2, while the empty state relaxes quickly.",
        _persistent,
        reading="Late oscillations from Z2 are at least five times as large.",
    ),
    Observation(
        "quench.z2-not-thermal",
        QUENCH,
        "Z2 does not oscillate about the thermal Sz for s = 1/2",
        "It does not relax to the thermal value or oscillate about it, on accessible times and sizes.",
        lambda: _late_mean("1/2", "z2", agrees=False),
        reading="The gap to the thermal value is at least ten times its change between two rings.",
    ),
    *map(_thermalises, runs.SPINS),
)
