"""The natural size of a parameter, which may be an energy, a time or a pure number."""

from __future__ import annotations

import math

from scars_derive.model.hamiltonian import Model
from scars_derive.model.projected import coefficients_of, strength, time_scale

_PROBES = [10.0**power for power in range(-24, 25, 3)]
_FELT = 1e-7  # of the strength; the next probe still acts in proportion
_SHARES = (0.0, 0.13, 0.29, 0.47, 0.61, 0.83, 0.97)  # of the time that is looked at
_REFINEMENTS = 8


def change_for(model: Model, name: str, share: float, duration: float | None = None) -> float:
    """The change of a parameter that moves H by this share of its strength, within a period or `duration`.

    A parameter that H does not seem to feel is taken for an energy.
    """
    size, value = strength(model, duration=duration) or 1.0, float(dict(model.values)[name])
    span = model.drive_period or duration or time_scale(model)

    def coefficients(change: float) -> list[complex]:
        moved = model.replace(parameters={name: value + change})
        moments = [{drive.name: drive.at(part * span) for drive in moved.timed} for part in _SHARES]
        return [
            entry
            for values in moments[: None if model.timed else 1]
            for entry in coefficients_of(moved, values)
        ]

    def effect(change: float) -> float:
        return (
            max((abs(a - b) for a, b in zip(coefficients(change), before, strict=True)), default=0.0) / size
        )

    try:
        before = coefficients(0.0)
        change = next(probe for probe in _PROBES if effect(probe) > _FELT)
        # The secant method on logarithms, which is exact for an effect of any one order.
        last, felt, change = change, effect(change), 2 * change
        for _ in range(_REFINEMENTS):
            if math.isclose(now := effect(change), share, rel_tol=1e-7):
                break
            order = max(math.log(now / felt) / math.log(change / last), 0.5)
            last, felt, change = change, now, change * (share / now) ** (1 / order)
    except (StopIteration, ValueError, ArithmeticError):
        return share * size
    return change
