"""Numbers from the variational equations: at a point, along a path, and round an orbit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from scars.api.models import ModelSource, load_model
from scars.api.settings import Number, read_time, warn_if_coarse, with_cell_for
from scars_derive.errors import InputError
from scars_derive.model import Model
from scars_derive.parsing.values import read_angles, read_integer, read_number
from scars_derive.tdvp import check_principle
from scars_numerics.flow.evaluation import Evaluation, evaluate_at
from scars_numerics.flow.states import named_start

if TYPE_CHECKING:  # these load numba, which `evaluate` does without
    from scars_numerics.orbits.closing import Orbit
    from scars_numerics.phase_space.trajectories import Trajectory

AngleList = str | Sequence[Any]
_LARGEST_ANGLE = 1e6
_SAMPLES = 201


def read_start(
    model: Model, start: str | None, theta: AngleList | None, phi: AngleList | None
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Thetas and phis from a name or from lists; the default is z2."""
    if start is not None and theta is not None:
        raise InputError("give a named start or the angles theta, not both")
    if theta is None and phi is not None:
        raise InputError("the phases phi need the angles theta")
    angles = (
        named_start(start or "z2", model.cell) if theta is None else read_angles(theta, model.cell, "theta")
    )
    phases = (0.0,) * model.cell if phi is None else read_angles(phi, model.cell, "phi")
    if max(map(abs, angles + phases)) > _LARGEST_ANGLE:
        raise InputError(f"angles must be at most {_LARGEST_ANGLE:g} in size, or rounding decides the state")
    return angles, phases


def read_duration(value: Number, label: str) -> float:
    duration = float(read_number(value, label))
    if not duration > 0:
        raise InputError(f"{label} must be positive, not {value}")
    return duration


def read_seed(seed: int) -> int:
    return read_integer(seed, "the seed", 0, 2**63)


def evaluate(
    model: ModelSource = "pxp",
    *,
    theta: AngleList,
    phi: AngleList | None = None,
    principle: str = "geometric",
) -> Evaluation:
    """Energy, variance, leakage, velocities and Gram matrix at one point, or their limits there."""
    model = load_model(model)
    angles, phases = read_start(model, None, theta, phi)
    result = evaluate_at(model, check_principle(principle), angles, phases)
    return replace(result, options={"theta": angles, "phi": phases, "principle": principle})


def trajectory(
    model: ModelSource = "pxp",
    *,
    time: Number,
    start: str | None = None,
    theta: AngleList | None = None,
    phi: AngleList | None = None,
    samples: int = _SAMPLES,
    principle: str = "geometric",
) -> Trajectory:
    """Follow the flow for `time` from a named start (default z2) or from given angles."""
    from scars_numerics.orbits.closing import Start
    from scars_numerics.phase_space.trajectories import trajectory_from

    model = with_cell_for(load_model(model), start)
    angles, phases = read_start(model, start, theta, phi)
    duration, count = read_time(time), read_integer(samples, "the number of samples", 2, 10**9)
    result = trajectory_from(Start.of(model, principle, angles, phases), duration, count)
    if count == _SAMPLES:
        warn_if_coarse(model, duration, count)
    options = {"theta": angles, "phi": phases, "time": duration, "samples": count, "principle": principle}
    return replace(result, options=options)


def orbit(
    model: ModelSource = "pxp",
    *,
    start: str | None = None,
    theta: AngleList | None = None,
    phi: AngleList | None = None,
    search: bool = False,
    period: Number | None = None,
    digits: int | None = None,
    principle: str = "geometric",
) -> Orbit:
    """The closed orbit through a start (default z2) or, with `search`, near it.

    `period` is a guess. `digits` repeats the work in mpmath. If nothing closes, `closed` is False and
    `reason` says why.
    """
    from scars_numerics.orbits.closing import Start, orbit_through
    from scars_numerics.orbits.many_digits import MOST_DIGITS, with_digits
    from scars_numerics.orbits.nearest import orbit_near

    model = with_cell_for(load_model(model), start)
    angles, phases = read_start(model, start, theta, phi)
    guess = None if period is None else read_duration(period, "the period")
    digits = None if digits is None else read_integer(digits, "digits", 1, MOST_DIGITS)
    begin = Start.of(model, principle, angles, phases)
    result = orbit_near(begin, guess) if search else orbit_through(begin, guess)
    if digits and result.closed:
        result = with_digits(result, begin, digits, search)
    options = {"theta": angles, "phi": phases, "search": search, "period": guess, "digits": digits}
    return replace(result, options=options | {"principle": principle})
