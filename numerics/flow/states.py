"""Variational states as states: named starts, distances, and the product states at which the flow is singular."""

from __future__ import annotations

from types import ModuleType

import mpmath
import numpy as np

from scars_derive.algebra.field import Scalar
from scars_derive.model import Model
from scars_derive.transfer import mixed_transfer
from scars_numerics.flow.charts import Chart, Numbers
from scars_numerics.runtime.errors import InputError

Spinor = tuple[Scalar, Scalar]
Pattern = tuple[bool, ...]  # which cell sites are fully excited; the others are empty


def named_start(name: str, cell: int) -> tuple[float, ...]:
    """The thetas of zero, z2, z3, ..., on the branch from which the flow leaves."""
    if name == "zero":
        return (0.0,) * cell
    periods = {f"z{period}": period for period in range(2, 100)}
    if name not in periods:
        raise InputError(f"unknown start {name!r}: use zero, z2, z3, z4, ... or give the angles with --theta")
    if cell % periods[name]:
        raise InputError(
            f"the state {name} does not fit a cell of {cell} sites: "
            f"use --cell {periods[name]}, or give another --start or --theta"
        )
    return tuple(-np.pi if (site + 1) % periods[name] == 0 else 0.0 for site in range(cell))


def pattern_name(pattern: Pattern) -> str:
    return "|" + "".join("1" if excited else "0" for excited in pattern) + ">"


def multiple_of_pi(angle: float) -> int | None:
    """k if the angle is k pi as nearly as a float can be."""
    count = round(angle / np.pi)
    return count if abs(angle - count * np.pi) <= 4e-16 * abs(angle) else None


def is_full(angle: float) -> bool:
    """Whether a free site at this angle is fully excited."""
    return (multiple_of_pi(angle) or 0) % 2 == 1


def blocked_sites(theta: Numbers) -> list[bool]:
    """Sites that always follow an excitation. Their angles do not affect the state, so the flow is singular."""
    cell, blocked = len(theta), [False] * len(theta)
    # A site is surely free if its predecessor is surely empty: at angle zero, or itself blocked.
    for _ in range(min(cell, 3)):  # a sweep carries what is known along the whole cell
        for site in range(cell):
            surely_free = blocked[site - 2 if cell > 1 else 0] or is_empty(theta[(site - 2) % cell])
            blocked[site] = is_full(theta[site - 1]) and surely_free
    if not any(blocked) and cell % 2 == 0:
        for parity in (0, 1):  # every other site full holds itself, unless the rest are full too
            if all(map(is_full, theta[parity::2])) and not all(map(is_full, theta)):
                return [site % 2 != parity for site in range(cell)]
    return blocked


def is_empty(angle: float) -> bool:
    count = multiple_of_pi(angle)
    return count is not None and count % 2 == 0


def smallest_cell(model: Model, theta: Numbers, phi: Numbers) -> int:
    """The shortest period that the model and the start share, which the flow then keeps."""
    start, cell, period = list(zip(theta, phi, strict=True)), model.cell, model.period
    periods = (size for size in range(period, cell + 1, period) if cell % size == 0)
    return next(size for size in periods if start == start[:size] * (cell // size))


def _log_fidelity(two_s: int, bra: list[Spinor], ket: list[Spinor], lib: ModuleType) -> Scalar:
    a, b, c, d = 1, 0, 0, 1
    for left, right in zip(bra, ket, strict=True):
        (e, f), (g, h) = mixed_transfer(two_s, left, right)
        a, b, c, d = a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h
    half, root = (a + d) / 2, lib.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
    largest = (np.maximum if lib is np else max)(abs(half + root), abs(half - root))
    return 2 * lib.log(largest + 1e-300) / len(bra)


def _spinors(chart: Chart, y: Numbers, lib: ModuleType) -> list[Spinor]:
    return [(c, s * (turn.re + 1j * turn.im)) for c, s, turn in chart.sites(y, lib)]


def rough_distances(chart: Chart, points: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`distance` from each row of `points` to `other` (a point, or rows too). Blind below 1e-7."""
    bra, ket = (_spinors(chart, np.transpose(side), np) for side in (points, other))
    return np.sqrt(np.maximum(-_log_fidelity(chart.two_s, bra, ket, np), 0))


def distance(chart: Chart, a: Numbers, b: Numbers, digits: int = 17) -> float:
    """d with |<a|b>|^2 = exp(-L d^2) on a long ring: for near states, the Fubini-Study length per sqrt(site)."""
    with mpmath.workdps(2 * digits + 10):
        bra, ket = (_spinors(chart, [mpmath.mpf(x) for x in side[: chart.size]], mpmath) for side in (a, b))
        return float(mpmath.sqrt(abs(_log_fidelity(chart.two_s, bra, ket, mpmath))))
