"""Integration in mpmath at its working precision, by extrapolating the midpoint rule (Gragg, Bulirsch, Stoer)."""

from __future__ import annotations

from collections.abc import Callable

import mpmath
import numpy as np

from scars_numerics.flow.equations import Flow

Velocity = Callable[[np.ndarray], np.ndarray]


def precise_motion(flow: Flow) -> Velocity:
    """`Flow.with_errors` on object arrays of mpmath numbers."""
    values = [mpmath.mpf(value.evalf(mpmath.mp.dps)) for value in flow.values]

    def velocity(y: np.ndarray) -> np.ndarray:
        *others, squared = flow.family.motion(y, values, mpmath, leakage=True, one=mpmath.mpf(1))
        return np.array([*others, squared * flow.time_scale], dtype=object)

    return velocity


def _step(
    velocity: Velocity, y: np.ndarray, h: mpmath.mpf, tolerance: mpmath.mpf, columns: int
) -> tuple[np.ndarray | None, int]:
    """One step, and the number of columns that it took; None if those allowed do not converge."""
    slope, last_error = velocity(y), mpmath.inf
    previous: list[np.ndarray] = []
    for column in range(1, columns + 1):
        substep = h / (2 * column)
        old, new = y, y + slope * substep
        for _ in range(2 * column - 1):
            old, new = new, old + velocity(new) * (2 * substep)
        # The last average looks at the end of the step, where a kink in gamma could hide.
        row = [(old + new + velocity(new) * substep) / 2]
        for k, above in enumerate(previous, start=1):
            row.append(row[-1] + (row[-1] - above) / (mpmath.mpf(column) ** 2 / (column - k) ** 2 - 1))
        if previous:
            error = max(abs(row[-1] - previous[-1]))
            if error < tolerance:
                return row[-1], column
            if column > 3 and error * min(1, error / last_error) ** (1.5 * (columns - column)) > tolerance:
                break
            last_error = error
        previous = row
    return None, columns


def advance(
    velocity: Velocity,
    y: np.ndarray,
    duration: mpmath.mpf,
    first_step: mpmath.mpf,
    tolerance: mpmath.mpf,
    report: Callable[[float], object],
) -> np.ndarray:
    """The point after `duration`, which may be negative. Raises ArithmeticError if the steps collapse."""
    columns = int(-mpmath.log10(tolerance) / 2) + 3
    growths = ((4, 6), (columns - 4, 2), (columns - 1, 1.2))  # of a step that took fewer columns
    remaining, step = abs(duration), abs(first_step)
    for _ in range(20_000):
        if not remaining:
            return y
        step = min(step, remaining)
        new, used = _step(velocity, y, step * mpmath.sign(duration), tolerance, columns)
        if new is None:
            step /= 3
        else:
            y, remaining = new, remaining - step
            report(float(step))
            step *= next((growth for limit, growth in growths if used < limit), 1)
    raise ArithmeticError("the multiple-precision integrator does not converge")


def settle(
    velocity: Velocity,
    y: np.ndarray,
    height: Callable[[np.ndarray], mpmath.mpf],
    tolerance: mpmath.mpf,
    time_scale: float,
) -> tuple[np.ndarray, mpmath.mpf]:
    """Move a point that is already near height = 0 onto it. Returns the point and the time that took."""
    elapsed, probe = mpmath.mpf(0), mpmath.sqrt(tolerance) * time_scale
    for _ in range(12):
        shift = -height(y) * probe / (height(y + velocity(y) * probe) - height(y))
        y, elapsed = advance(velocity, y, shift, shift, tolerance, lambda _: None), elapsed + shift
        if abs(shift) < tolerance * time_scale:
            return y, elapsed
    raise ArithmeticError("the end of the orbit cannot be located")
