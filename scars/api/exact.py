"""Exact dynamics and exact levels of a finite chain."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from scars.api.models import ModelSource, load_model
from scars.api.settings import Number, read_time, warn_if_coarse, with_cell_for
from scars_derive.errors import InputError
from scars_derive.model import Model
from scars_derive.parsing.values import read_angles, read_integer
from scars_numerics.exact.quench import Quench, QuenchPlan
from scars_numerics.exact.starts import read_pattern

if TYPE_CHECKING:
    from scars_numerics.exact.spectrum import Spectrum

_MOST_SAMPLES = 1_000_000
_LARGEST = 10**9
_SAMPLES = 301


def _angles_of(start: Any, model: Model) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A product state as a variational state, on the branch from which the flow leaves it."""
    pattern = read_pattern(start, model.two_s)
    cell = [pattern[site % len(pattern)] for site in range(math.lcm(model.cell, len(pattern)))]
    if cell != cell[: model.cell] * (len(cell) // model.cell) or not set(cell) <= {0, model.two_s}:
        raise InputError(
            f"TDVP needs a start whose sites are empty or full and repeat with the cell of {model.cell} sites"
        )
    return tuple(-math.pi if level else 0.0 for level in cell[: model.cell]), (0.0,) * model.cell


def _blocks(entropy: object, sites: int) -> list[int]:
    if isinstance(entropy, str):
        entropy = entropy.split(",")
    if entropy is None:
        return []
    sizes = entropy if isinstance(entropy, Iterable) else [entropy]
    return [read_integer(size, "the number of sites for the entropy", 1, sites - 1) for size in sizes]


def _grid(time: Number, samples: int, times: Sequence[float] | np.ndarray | None) -> np.ndarray:
    if times is None:
        return np.linspace(
            0, read_time(time), read_integer(samples, "the number of samples", 2, _MOST_SAMPLES)
        )
    try:
        return np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the times must be a list of finite numbers") from None


def _with_tdvp(
    job: QuenchPlan,
    plan: Callable[[tuple[np.ndarray, np.ndarray]], QuenchPlan],
    angles: tuple[Sequence[float], Sequence[float]],
    principle: str,
) -> Quench:
    """The quench with its overlap with the trajectory from these angles; `plan` plans it for a reference."""
    # A plain quench should not wait for the symbolic engine.
    from scars_numerics.orbits.closing import Start
    from scars_numerics.phase_space.trajectories import trajectory_from

    start = Start.of(job.model, principle, *angles)
    path, cell = trajectory_from(start, job.times[-1], len(job.times)), len(start.theta)
    if len(path.times):
        result = plan((path.theta[:, :cell], path.phi[:, :cell])).run()
    else:
        result = replace(job.run(), tdvp_overlap=np.full(len(job.times), np.nan))
    return (
        result if path.completed else replace(result, tdvp_note=f"the trajectory stops early: {path.reason}")
    )


def quench(
    model: ModelSource = "pxp",
    *,
    sites: int,
    start: str | Sequence[int] | None = None,
    theta: str | Sequence[float] | None = None,
    phi: str | Sequence[float] | None = None,
    time: float | str = 30.0,
    samples: int = _SAMPLES,
    times: Sequence[float] | np.ndarray | None = None,
    entropy: int | Sequence[int] | str | None = None,
    open: bool = False,
    tdvp: bool = False,
    principle: str = "geometric",
) -> Quench:
    """Evolve a state exactly on a ring, or an `open` chain, of `sites` sites.

    `start` is "z2" (the default), "z3", ..., "zero", or occupations that repeat, such as "0010". Or give
    `theta` and `phi` for a variational state. The result has `samples` times from 0 to `time`, or any `times`
    in their place. `entropy` is the size of a block of sites, or several sizes. `tdvp` adds the overlap with
    the trajectory that the `principle` gives from the same start.
    """
    if theta is not None and start is not None:
        raise InputError("give a start or the angles theta, not both")
    if theta is None and phi is not None:
        raise InputError("the phases phi need the angles theta")
    if tdvp and times is not None:
        raise InputError("the overlap with TDVP needs time and samples, not a list of times")
    start = "z2" if start is None and theta is None else start
    model = with_cell_for(load_model(model), start)
    sites = read_integer(sites, "the number of sites", 2, _LARGEST)
    grid, blocks, angles = _grid(time, samples, times), _blocks(entropy, sites), None
    options: dict[str, Any] = {"sites": sites, "open": open, "entropy": blocks}
    options |= {"time": float(grid[-1]), "samples": len(grid)} if times is None else {"times": grid.tolist()}
    if start is not None:
        options["start"] = start if isinstance(start, str) else list(read_pattern(start, model.two_s))
    else:
        phases = (0.0,) * model.cell if phi is None else read_angles(phi, model.cell, "phi")
        angles = read_angles(theta, model.cell, "theta"), phases
        options |= {"theta": list(angles[0]), "phi": list(angles[1])}

    def plan(reference: tuple[np.ndarray, np.ndarray] | None = None) -> QuenchPlan:
        return QuenchPlan.of(
            model, sites, grid, start, angles=angles, open_chain=open, entropy=blocks, reference=reference
        )

    # Planning refuses a bad or oversized job before the trajectory is integrated.
    job = plan()
    if tdvp:
        result = _with_tdvp(job, plan, angles or _angles_of(start, model), principle)
        options |= {"tdvp": True, "principle": principle}
    else:
        result = job.run()
    if times is None and len(grid) == _SAMPLES:
        warn_if_coarse(model, grid[-1], len(grid))
    return replace(result, options=options)


def spectrum(
    model: ModelSource = "pxp",
    *,
    sites: int,
    momentum: int | None = None,
    parity: int | None = None,
    open: bool = False,
) -> "Spectrum":
    """The exact levels on a ring, or an `open` chain, with their overlaps with Z2.

    `momentum` counts units of 2 pi / L, and `parity` is 1 or -1 under inversion. Either, left out, takes
    all its values.
    """
    # A quench should not wait for scipy to load.
    from scars_numerics.exact.spectrum import spectrum as levels

    sites = read_integer(sites, "the number of sites", 2, _LARGEST)
    momentum = None if momentum is None else read_integer(momentum, "the momentum", -_LARGEST, _LARGEST)
    parity = None if parity is None else read_integer(parity, "the parity", -_LARGEST, _LARGEST)
    result = levels(load_model(model), sites, momentum=momentum, parity=parity, open_chain=open)
    return replace(result, options={"sites": sites, "momentum": momentum, "parity": parity, "open": open})
