"""Integrals round the Z2 orbit of spin 1/2 from any source of velocities, apart from the orbit finder."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from scars_derive.model import DEFORMED
from scars_numerics.exact.ring import ring_geometry

# From the two angles to their two velocities, followed by any integrands.
Rates = Callable[[np.ndarray], Sequence[float]]
_OFFSET = 1e-3


def round_the_orbit(rates: Rates, tolerance: float = 1e-9) -> np.ndarray:
    """The period, and the integral of each integrand.

    The flow has to be unchanged by swapping the sites, and reversed by (theta_o, theta_e) -> (-theta_e,
    -theta_o). The orbit is then four copies of the arc from Z2 to the mirror line of that reversal.
    """

    def mirror(_: float, state: np.ndarray) -> float:
        return state[0] + state[1]

    mirror.terminal = True  # type: ignore[attr-defined]
    # Z2 itself is singular, but paths that leave it converge, so a start just beside it will do.
    start = np.array([_OFFSET**2 / 6, _OFFSET - np.pi])
    first = np.asarray(rates(start))
    delay = _OFFSET / first[1]
    path = solve_ivp(
        lambda _, state: rates(state[:2]),
        (delay, 20),
        [*start, *first[2:] * delay],
        events=mirror,
        rtol=tolerance,
        atol=tolerance / 100,
    )
    if path.status != 1:
        raise ArithmeticError("the path from Z2 does not reach the mirror line")
    return 4 * np.array([path.t[-1], *path.y[2:, -1]])


@cache
def on_a_ring(sites: int, h: float = 0.0) -> np.ndarray:
    """The period and the fluctuation, with velocities and leakage from the state vector alone."""
    model = DEFORMED.replace(parameters={"h": h})

    def rates(theta: np.ndarray) -> list[float]:
        found = ring_geometry(model, sites, theta, bound=np.inf)  # the error comes from comparing two rings
        return [*found.theta_dot, found.leakage_squared]

    return round_the_orbit(rates, 1e-6)
