"""What the paper says of the orbits of the undeformed model."""

from __future__ import annotations

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse.linalg import expm_multiply

import scars
from scars.paper.audit import explanations, runs
from scars.paper.audit.claims.motion import velocity
from scars.paper.audit.notation import EVEN, HALF, ODD
from scars.paper.audit.quadrature import on_a_ring
from scars.paper.audit.statements import Diagnosis, Measured, Number, Observation, Seen, fixed
from scars_derive.model import PXP, SPIN
from scars_numerics.exact import ring

WHERE = "Main text, orbits"
PRINTED_FLOW = tuple(velocity(*pair).xreplace({SPIN: HALF}) for pair in ((ODD, EVEN), (EVEN, ODD)))
_SHIFTS = (-0.3, -0.1, 0.1, 0.3)


def _of_orbit(spin: str, start: str, quantity: str, unit: float = 1.0) -> Measured:
    found = runs.orbit(spin, start)
    if not found.closed:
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
            "oscillation, where it is right (`quench.period`), and the caption may have taken it from there.",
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
    spins, lines, closed = ("1/2", "1", "3/2", "2"), [], True
    for principle in ("geometric", "action"):
        orbits = [runs.orbit(spin, principle=principle) for spin in spins]
        closed &= all(found.closed and len(set(found.passes)) == 2 for found in orbits)
        periods = (fixed(found.period / runs.TURN, 4) if found.closed else "none" for found in orbits)
        lines.append(f"{', '.join(periods)} by the {principle} principle")
    return Seen(
        closed or None,
        f"For s = {', '.join(spins)} the period over 2 pi is {', and '.join(lines)}.",
        "For these spins only: the path from Z2 is integrated through both product states until the state "
        "returns.",
    )


def _unstable() -> Seen:
    planes = [runs.stability_in_plane(spin).responses[0] for spin in runs.SPINS]
    lost = [response.stopped + response.escaped for response in planes]
    wider = runs.stability()
    exponents = [r.exponent for r in wider.responses[1:] if r.exponent is not None]
    return Seen(
        all(count == response.neighbours for count, response in zip(lost, planes, strict=True)) or None,
        f"Of {planes[0].neighbours} neighbours in the plane, {', '.join(map(str, lost))} are lost for s = "
        f"{', '.join(runs.SPINS)}, so there is no finite exponent. With phases or a four-site cell, s = 1/2 "
        f"has lambda T of at most {fixed(max(exponents, default=math.nan), 2)} over {wider.periods} "
        f"periods, where growth linear in time would give {fixed(2 * math.log(2) / wider.periods, 2)}; the "
        f"error integral is {fixed(wider.error, 2)}.",
        "For seeded displacements of 1e-4 and 1e-5, followed by the distance between states. No exponential "
        "instability is seen outside the plane, which a finite run cannot rule out.",
    )


def _neighbours() -> Seen:
    ratios = {}
    for spin in runs.SPINS:
        found = runs.orbit(spin)
        middle, errors = found.theta[(len(found.times) - 1) // 4], []
        for shift in (0, *_SHIFTS):
            start = middle + np.array([shift, -shift])
            path = scars.trajectory(PXP.replace(spin=spin), theta=start, time=found.period / 5)
            errors.append(np.trapezoid(path.leakage, path.times) if path.completed else math.nan)
        ratios[spin] = np.array(errors[1:]) / errors[0]
    shown = "; ".join(f"{', '.join(fixed(r, 2) for r in row)} for s = {spin}" for spin, row in ratios.items())
    return Seen(
        all((row > 1).all() for row in ratios.values()) or None,
        f"Their errors over that of the orbit are {shown}.",
        f"Paths that start half-way between the product states, moved across the orbit by {_SHIFTS} in each "
        "angle. The paper names no neighbours and no span, so one with less error does not refute it.",
    )


def _saddle() -> Seen:
    end = scars.trajectory(start="zero", time=10)
    largest = runs.orbit("1/2").leakage.max()
    # The sign of the speed towards (pi, pi), on each of the two diagonals through it.
    offsets = 0.01 * np.array([[1, 1], [1, -1]])
    inward = [-np.dot(scars.evaluate(theta=np.pi + offset).theta_dot, offset) > 0 for offset in offsets]
    true = (
        np.allclose(end.theta[-1], np.pi, atol=1e-2) and inward == [True, False] and end.leakage[-1] > largest
    )
    return Seen(
        bool(true) or None,
        f"At t = 10 both angles are {fixed(end.theta[-1][0], 3)} and gamma is {fixed(end.leakage[-1], 3)}. "
        f"On the Z2 orbit gamma is at most {fixed(largest, 3)}.",
        "The path is integrated, and the flow is evaluated on both diagonals through (pi, pi). That point is "
        "singular, so it is a saddle in appearance and has no linearisation.",
    )


def _bound(sites: int = 12) -> Seen:
    found = runs.orbit("1/2")
    arc = slice(0, len(found.times) // 2, 4)
    times = found.times[arc]
    states = np.array([ring.state_vector(1, sites, theta) for theta in found.theta[arc]])
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    exact = expm_multiply(-1j * ring.hamiltonian(PXP, sites), states[0], 0, times[-1], len(times))
    distance = np.linalg.norm(exact - states, axis=1)[1:]
    bound = cumulative_trapezoid(math.sqrt(sites) * found.leakage[arc], times)
    return Seen(
        bool((distance <= bound).all()) or None,
        f"At t = {fixed(times[-1], 1)} the distance is {fixed(distance[-1], 2)} and the bound "
        f"{fixed(bound[-1], 2)}.",
        f"One case: s = 1/2 on a ring of {sites}, at {len(bound)} times on the way from Z2 to its "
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
        "The orbit is isolated and unstable",
        "For each spin the periodic orbit is isolated and unstable.",
        _unstable,
        reading="In the paper's plane of two angles, every neighbour that is tried fails to follow the orbit.",
    ),
    *(_period(spin, printed) for spin, printed in zip(runs.SPINS, ("1.51", "1.64", "1.73"), strict=True)),
    *(
        _error("z2", spin, printed)
        for spin, printed in zip(runs.SPINS, ("0.17", "0.32", "0.41"), strict=True)
    ),
    Observation(
        "error.neighbours",
        WHERE,
        "The orbit has less error than its neighbours",
        "The errors of the orbits are small compared to neighbouring trajectories.",
        _neighbours,
        reading="Neighbours do not close, so all paths are compared over a fifth of the period.",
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
