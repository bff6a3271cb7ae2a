"""Supplement V: the deformed Hamiltonian."""

from __future__ import annotations

import numpy as np
import sympy as sp
from sympy import ImmutableMatrix as Matrix

from scars.paper.audit import explanations, runs
from scars.paper.audit.claims.motion import VELOCITIES
from scars.paper.audit.claims.thermal import traceless
from scars.paper.audit.notation import EVEN, HALF, ODD, OMEGA, H, Site, derived
from scars.paper.audit.quadrature import on_a_ring
from scars.paper.audit.statements import Diagnosis, Formula, Measured, Number, Observation, Seen, fixed
from scars_derive.model import DEFORMED

WHERE = "Supplement V"
OPTIMUM = "0.045"
_SAMPLED_H = (-0.12, -0.09, -0.06, -0.03)


def _velocity(own: Site, other: Site) -> sp.Expr:
    crossed = own.cos**2 * own.sin * other.sin
    plain = other.cos**2 + crossed
    deformed = sp.cos(own.theta) * other.cos**2 + sp.cos(other.theta) * crossed
    return OMEGA * sp.sec(other.theta / 2) * plain + H * sp.sec(other.theta / 2) * deformed


_PRINTED = Matrix([_velocity(ODD, EVEN), _velocity(EVEN, ODD)])


def _optimum() -> Measured:
    best = runs.best_deformation("fluctuation")
    return Measured(abs(best), 1e-5, "Minimising the fluctuation of the derived orbit")


def _ring_optimum() -> Measured:
    """The minimum of the cubic through four fluctuations. A parabola's shows how much the fit matters."""

    def least(sites: int, degree: int) -> float:
        curve = np.polynomial.Polynomial.fit(_SAMPLED_H, [on_a_ring(sites, h)[1] for h in _SAMPLED_H], degree)
        roots = np.array(curve.deriv().roots(), dtype=complex).real
        return float(abs(roots[np.argmin(np.abs(roots - np.mean(_SAMPLED_H)))]))

    best = least(10, 3)
    error = abs(best - least(8, 3)) + abs(best - least(10, 2))
    return Measured(best, error, "The flow and the leakage of the state vector on a ring of 10")


def _persists() -> Seen:
    orbits = {h: runs.deformed_orbit(h) for h in (-0.1, -0.05, 0.05, 0.1)}
    periods = (
        f"{fixed(o.period / runs.TURN, 4) if o.closed else 'none'} at h = {h}" for h, o in orbits.items()
    )
    return Seen(
        all(found.closed for found in orbits.values()) or None,
        f"The period over 2 pi is {', '.join(periods)}.",
        "For these values: the path from Z2 is integrated until the state returns.",
    )


def _least_error() -> Seen:
    best = round(runs.best_deformation("error"), 4)
    least, plain = (runs.deformed_orbit(h).error for h in (best, 0.0))
    return Seen(
        bool(least < plain - 1e-6) or None,
        f"The error is least at h = {fixed(best, 3)}, where it is {fixed(least, 3)}; at h = 0 it is "
        f"{fixed(plain, 3)}.",
        f"The orbit is followed from h = {runs.H_RANGE[0]} to {runs.H_RANGE[1]}.",
    )


def _enhanced() -> Seen:
    fidelities = {h: runs.revival_fidelity(h) for h in (-float(OPTIMUM), 0.0, float(OPTIMUM))}
    return Seen(
        max(fidelities.values()) > fidelities[0.0] or None,
        "The first revival has the fidelity "
        f"{', '.join(f'{fixed(f, 3)} at h = {h:g}' for h, f in fidelities.items())}.",
        f"Exact quenches on a ring of {runs.REVIVAL_RING}.",
    )


STATEMENTS = (
    Observation(
        "deformed.revivals",
        WHERE,
        "A small deformation strengthens the oscillations",
        "For a certain small h the oscillations last longer.",
        _enhanced,
        reading="The first revival is higher, for one sign of h.",
    ),
    Observation(
        "deformed.energy",
        WHERE,
        "Z2 keeps the energy of infinite temperature",
        "The initial energy density still corresponds to infinite temperature.",
        lambda: traceless(DEFORMED, ["1/2"]),
    ),
    Formula(
        "deformed.phases",
        WHERE,
        "The phases do not move from zero",
        r"(\dot\phi_o,\ \dot\phi_e)",
        Matrix([[0, 0]]),
        lambda: Matrix([derived(HALF, DEFORMED).phi_dot]),
        lambda probe: probe.geometry(DEFORMED).phi_dot,
        spin=HALF,
        scope="for s = 1/2, all angles and every h",
    ),
    Formula(
        "eom.deformed",
        WHERE,
        "The deformed equations of motion",
        VELOCITIES,
        _PRINTED,
        lambda: Matrix(derived(HALF, DEFORMED).theta_dot),
        lambda probe: probe.geometry(DEFORMED).theta_dot,
        diagnosis=Diagnosis(
            "convention",
            "They belong to the opposite sign of h, as if Sz were +1/2 on an empty site. The main text "
            "makes it -1/2. With the printed Hamiltonian it is a negative h that helps.",
            _PRINTED.xreplace({H: -H}),
        ),
        spin=HALF,
        scope="on the infinite chain",
    ),
    Observation(
        "deformed.orbit",
        WHERE,
        "The orbit survives a small deformation",
        "The equations still have a periodic orbit as long as h is small.",
        _persists,
    ),
    Observation(
        "deformed.least-error",
        WHERE,
        "The error is least at a deformation that is not zero",
        "The error is minimised when h is finite.",
        _least_error,
    ),
    Number(
        "deformed.optimum",
        WHERE,
        "The deformation with the least fluctuation",
        r"\lvert h\rvert/\Omega",
        OPTIMUM,
        _optimum,
        _ring_optimum,
        lambda: explanations.listed(explanations.for_the_optimum()),
        reading="The size of h is judged, since the printed equations and Hamiltonian differ in its sign.",
        diagnosis=Diagnosis(
            "result",
            "Not reproduced. A Pauli matrix for Sz comes nearest, but it does not round to the printed "
            "value, and the printed equations are those of the spin operator. That a small deformation "
            "lowers the error stands. The quantitative agreement with the optimum of Khemani, Laumann and "
            "Chandran rests on this number.",
            affects_conclusions=True,
        ),
    ),
)
