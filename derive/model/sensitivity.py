"""The natural size of a parameter, which may be an energy, a time or a pure number."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from scars_derive.errors import InputError
from scars_derive.model.hamiltonian import Model
from scars_derive.model.projected import coefficients_of, strength, time_scale

_PROBES = [10.0**power for power in range(-24, 25, 3)]
_FELT = 1e-7  # of the strength; the next probe still acts in proportion
_SHARES = (0.0, 0.13, 0.29, 0.47, 0.61, 0.83, 0.97)  # of the time that is looked at
_REFINEMENTS = 8


def _solved(effect: Callable[[float], float], target: float, least: float) -> float | None:
    """By the secant method on logarithms, which is exact for an effect of any one order."""
    last, felt, change = least, effect(least), 2 * least
    for _ in range(_REFINEMENTS):
        if math.isclose(now := effect(change), target, rel_tol=1e-7):
            return change
        if (order := math.log(now / felt) / math.log(change / last)) < 0.5:
            break
        last, felt, change = change, now, change * (target / now) ** (1 / order)
    return None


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
        differences = (abs(a - b) for a, b in zip(coefficients(change), before, strict=True))
        return max(differences, default=0.0) / size

    with suppress(InputError, StopIteration):
        before = coefficients(0.0)
        least = next(probe for probe in _PROBES if effect(probe) > _FELT)
        # The phase of a weak drive cannot move H by much, so smaller shares are tried too.
        for target in (share, share / 10, share / 100, share / 1000):
            with suppress(ValueError, ArithmeticError):
                if change := _solved(effect, target, least):
                    return change
    return share * size
