"""What the paper says of the orbits of the undeformed model."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse.linalg import expm_multiply

import scars
from scars.paper.audit import crossing, explanations, runs
from scars.paper.audit.claims.motion import velocity
from scars.paper.audit.notation import EVEN, HALF, ODD
from scars.paper.audit.quadrature import on_a_ring
from scars.paper.audit.statements import (
    Diagnosis,
    Measured,
    Number,
    Observation,
    Outcome,
    Seen,
    every,
    fixed,
    listing,
    settled,
    varied,
)
from scars_derive.model import PXP, SPIN
from scars_numerics.exact import ring

WHERE = "Main text, orbits"
PRINTED_FLOW = tuple(velocity(*pair).xreplace({SPIN: HALF}) for pair in ((ODD, EVEN), (EVEN, ODD)))
_DISTANCES = (0.01, 0.03, 0.1, 0.3)
TRAP_SHIFTS, TRAP_RADII = (-1e-2, -1e-3, -1e-4, 1e-4, 1e-3, 1e-2), (1e-2, 1e-3)
_GROWTHS = (2, 10, 100)


def _of_orbit(spin: str, start: str, quantity: str, unit: float = 1.0) -> Measured:
    found = runs.orbit(spin, start)
    if found.accuracy is None:
        return Measured(math.nan, math.inf, f"The path does not close ({found.reason}), and")
    return Measured(
        getattr(found, quantity) / unit, found.accuracy, "The closed orbit of the derived equations"
    )


def _ring_period() -> Measured:
    shorter, longer = (on_a_ring(sites)[0] / runs.TURN for sites in (10, 12))
    return Measured(longer, abs(longer - shorter) + 1e-5, "The flow of the state vector on a ring of 12")


def _period(spin: str, printed: str) -> Number:
    name, subject = f"period.spin-{spin}", f"The period of the Z2 orbit for s = {spin}"
    arguments = name, WHERE, subject, r"\Omega T/2\pi", printed
    if spin != "1/2":
        return Number(*arguments, lambda: _of_orbit(spin, "z2", "period", runs.TURN))
    return Number(
        *arguments,
        lambda: _of_orbit(spin, "z2", "period", runs.TURN),
        _ring_period,
        lambda: explanations.listed(explanations.for_the_period(PRINTED_FLOW)),
        reading="The caption of figure 1 gives it as the period of the orbit.",
        diagnosis=Diagnosis(
            "result",
            "It is not the period of the printed equations. The text quotes the same number for the exact "
            "oscillation, which has it over some windows (`quench.period`), and the caption may have taken it "
            "from there.",
        ),
    )


def _error(start: str, spin: str, printed: str) -> Number:
    return Number(
        f"error.{start}.spin-{spin}",
        WHERE if start == "z2" else "Supplement II, error of the empty state",
        f"The error of the orbit of {'Z2' if start == 'z2' else 'the empty state'} for s = {spin}",
        r"\epsilon_{\mathcal{C}}",
        printed,
        lambda: _of_orbit(spin, start, "error"),
    )


def _exists() -> Seen:
    spins, lines = ("1/2", "1", "3/2", "2"), []
    closed: list[Outcome] = []
    for principle in ("geometric", "action"):
        orbits = [runs.orbit(spin, principle=principle) for spin in spins]
        closed += map(runs.closes, orbits)
        periods = (fixed(found.period / runs.TURN, 4) if found.period else "none" for found in orbits)
        lines.append(f"{', '.join(periods)} by the {principle} principle")
    return Seen(
        every(closed),
        f"For s = {', '.join(spins)} the period over 2 pi is {', and '.join(lines)}.",
        "For these spins only: the path from Z2 is integrated through both product states until the state "
        "returns.",
    )


def _trapped() -> Seen:
    fates = [crossing.unaided("1/2", *case) for case in product(TRAP_SHIFTS, TRAP_RADII)]
    return varied(
        (fate.trapped for fate in fates),
        f"Of {len(fates)} runs, {sum(fate.trapped for fate in fates)} are drawn into the point where both angles are "
        "pi, which they never reach or leave. So there is no finite exponent.",
        f"Paths that start half-way between the product states, moved across the orbit by {listing(TRAP_SHIFTS)}, "
        f"and followed until both cosines of the half angles are below {listing(TRAP_RADII)}.",
    )


def _unstable() -> Seen:
    outcomes: dict[str, list[bool]] = {spin: [] for spin in runs.SPINS[1:]}
    shown = []
    for spin, (name, follow) in product(runs.SPINS[1:], crossing.CONTINUATIONS.items()):
        growths = [
            follow(spin, shift, small).growth
            for small, shift in product(crossing.SOFTENINGS, crossing.SHIFTS)
        ]
        outcomes[spin] += [growth > factor for growth, factor in product(growths, _GROWTHS)]
        shown.append(f"{' and '.join(map(rounded, growths[-2:]))} for s = {spin} by the {name}")
    return Seen(
        every([_trapped().true, *map(settled, outcomes.values())]),
        "For s = 1/2 see `orbit.unstable.spin-1/2`. For s = 1 and 2 a neighbour crosses a line on which the equations "
        f"do not fix its way on. In {crossing.PERIODS} periods the distances of the two neighbours grow by the factors "
        f"{'; '.join(shown)}.",
        f"The neighbours are moved across the orbit by {listing(crossing.SHIFTS)}. The softening of the pole, or the "
        f"phase, is {listing(crossing.SOFTENINGS)}.",
    )


def rounded(growth: float) -> str:
    """Of a large growth only the order, since its digits depend on the softening."""
    return fixed(growth, 2) if growth < 10 else f"over {10 ** int(math.log10(growth))}"


def _neighbours() -> Seen:
    shifts, errors = np.outer(_DISTANCES, (-1, 1)).ravel().tolist(), {}
    errors["1/2", ""] = [crossing.unaided("1/2", shift, TRAP_RADII[-1]).error for shift in shifts]
    for spin, (name, follow) in product(runs.SPINS[1:], crossing.CONTINUATIONS.items()):
        errors[spin, f" by the {name}"] = [
            follow(spin, shift, crossing.SOFTENINGS[0], 1).error for shift in shifts
        ]
    ratios = {case: np.reshape(row, (-1, 2)) / runs.orbit(case[0]).error for case, row in errors.items()}
    shown = (f"{listing(pairs.mean(axis=1), 2)} for s = {spin}{way}" for (spin, way), pairs in ratios.items())
    single = np.concatenate(list(ratios.values()))
    return varied(
        single.mean(axis=1) > 1,
        f"Their errors over that of the orbit are {'; '.join(shown)}. Taken singly, {np.sum(single < 1)} of the "
        f"{single.size} neighbours have less error than the orbit, down to {fixed(single.min(), 2)} of it.",
        f"Paths that start half-way between the product states, moved across the orbit by {listing(_DISTANCES)} in "
        "each angle, over one period of the orbit. For s = 1/2 they are trapped, and keep leaking at their last rate.",
    )


def _saddle(times: tuple[int, ...] = (10, 12), sizes: tuple[float, ...] = (0.1, 0.01)) -> Seen:
    largest, outcomes = runs.orbit("1/2").leakage.max(), []
    for time, size in product(times, sizes):
        end = scars.trajectory(start="zero", time=time)
        # The sign of the speed towards (pi, pi), on each of the two diagonals through it.
        offsets = size * np.array([[1, 1], [1, -1]])
        inward = [
            -offset @ np.array(scars.evaluate(theta=np.pi + offset).theta_dot) > 0 for offset in offsets
        ]
        arrives = np.allclose(end.theta[-1], np.pi, atol=size)
        outcomes.append(
            arrives and inward == [True, False] and end.leakage[-1] > largest if end.completed else None
        )
    return varied(
        outcomes,
        f"At t = {times[-1]} both angles are {fixed(end.theta[-1][0], 3)} and gamma is {fixed(end.leakage[-1], 3)}. "
        f"On the Z2 orbit gamma is at most {fixed(largest, 3)}.",
        f"The path is integrated to t = {listing(times)}, and the flow is evaluated {listing(sizes)} from (pi, pi) on "
        "both diagonals. That point is singular, so it is a saddle in appearance and has no linearisation.",
    )


def _bound(rings: tuple[int, ...] = (10, 12)) -> Seen:
    found, outcomes = runs.orbit("1/2"), []
    arc = slice(0, len(found.times) // 2, 4)
    times = found.times[arc]
    for sites in rings:
        states = np.array([ring.state_vector(1, sites, theta) for theta in found.theta[arc]])
        states /= np.linalg.norm(states, axis=1, keepdims=True)
        exact = expm_multiply(-1j * ring.hamiltonian(PXP, sites), states[0], 0, times[-1], len(times))
        distance = np.linalg.norm(exact - states, axis=1)[1:]
        bound = cumulative_trapezoid(math.sqrt(sites) * found.leakage[arc], times)
        outcomes.append((distance <= bound).all())
    return varied(
        outcomes,
        f"On the ring of {sites}, at t = {fixed(times[-1], 1)}, the distance is {fixed(distance[-1], 2)} and the bound "
        f"{fixed(bound[-1], 2)}.",
        f"s = 1/2 on rings of {listing(rings)}, at {len(bound)} times on the way from Z2 to its "
        "counterpart. In general it is Duhamel's formula and the triangle inequality.",
    )


STATEMENTS = (
    Observation(
        "orbit.exists",
        WHERE,
        "A periodic orbit joins Z2 and its counterpart",
        "For each spin there is a periodic orbit through both states.",
        _exists,
    ),
    Observation(
        "orbit.unstable",
        WHERE,
        "The instability of the orbit, for each spin",
        "For each spin the periodic orbit is isolated and unstable.",
        _unstable,
        reading="In the paper's plane of two angles, neighbours on both sides are trapped, or their distance grows "
        f"more than {listing(_GROWTHS)} times.",
    ),
    Observation(
        "orbit.unstable.spin-1/2",
        WHERE,
        "The instability of the orbit for s = 1/2",
        "The periodic orbit of figure 1 is isolated and unstable.",
        _trapped,
        reading="In the paper's plane of two angles, no neighbour follows the orbit past a product state.",
    ),
    *(_period(spin, printed) for spin, printed in zip(runs.SPINS, ("1.51", "1.64", "1.73"), strict=True)),
    *(
        _error("z2", spin, printed)
        for spin, printed in zip(runs.SPINS, ("0.17", "0.32", "0.41"), strict=True)
    ),
    Observation(
        "error.neighbours",
        WHERE,
        "The error of the orbit beside those of its neighbours",
        "The errors of the orbits are small compared to neighbouring trajectories.",
        _neighbours,
        reading="The paper names no neighbours. We ask that the orbit lies in a valley: at each distance, the mean of "
        "the two sides has more error. It is not a strict minimum. The supplement, to which the sentence points, "
        "compares only with the orbits of the empty state (`error.zero.spin-1`, `error.zero.spin-2`).",
    ),
    Observation(
        "flow.zero-saddle",
        WHERE,
        "The empty state runs into a saddle for s = 1/2",
        "The path from the empty state ends in a saddle point where gamma is large.",
        _saddle,
        reading="A saddle attracts along one diagonal and repels along the other. Large is above all of the orbit.",
    ),
)

BOUND = Observation(
    "error.bound",
    "Supplement II, introduction",
    "The integral of Gamma bounds the distance from the exact state",
    "|| exp(-iHt) psi(0) - psi(z(t)) || is at most the integral of Gamma.",
    _bound,
)
EMPTY_STATEMENTS = (_error("zero", "1", "1.17"), _error("zero", "2", "1.15"))
