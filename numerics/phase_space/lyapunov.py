"""The Lyapunov spectrum of a path, from neighbours that are brought back beside it after each time scale."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from scars_numerics.flow.charts import Chart
from scars_numerics.phase_space.crossings import exponent
from scars_numerics.phase_space.trajectories import Trajectory
from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.progress import progress
from scars_numerics.stepping.integration import Integrator

MOST_EXPONENTS = 512
_DISPLACEMENT = 1e-8
_FEWEST_INTERVALS = 16
_LINEAR = 1e-3  # a neighbour that has gone further than this no longer follows the linearised flow


def require_few_exponents(sites: int, phases: bool) -> None:
    if (count := sites * (1 + phases)) > MOST_EXPONENTS:
        raise InputError(
            f"the Lyapunov spectrum of {sites} sites has {count} exponents, and would take {count} trajectories; "
            f"the limit is {MOST_EXPONENTS}"
        )


def _stretching(integrator: Integrator, chart: Chart, y: np.ndarray, times: np.ndarray) -> np.ndarray | str:
    """The logarithms [time, direction] of the growth of orthogonal displacements, or why there are none."""
    directions, interval = chart.frame(y), times[0]
    # A generic first choice does not start inside a subspace that the flow keeps.
    directions = (
        directions @ np.linalg.qr(np.random.default_rng(0).normal(size=(directions.shape[1],) * 2))[0]
    )
    growth = []
    with progress(len(times), "Lyapunov spectrum") as bar:
        for time in times:
            starts = [y, *(chart.normalized(y + _DISPLACEMENT * arrow) for arrow in directions.T)]
            runs = [integrator.run(start, interval, origin=time - interval) for start in starts]
            y, *ends = (chart.normalized(run.end) for run in runs)
            moved = np.transpose(ends) - y[:, None]
            if any(run.stalled for run in runs) or not np.abs(moved).max() < _LINEAR:
                return f"by t = {time:.6g} the path passes too near a singular point to be linearised"
            frame = chart.frame(y)
            turn, lengths = np.linalg.qr(frame.T @ moved / _DISPLACEMENT)
            directions = frame @ turn
            growth.append(np.log(np.abs(np.diag(lengths))))
            bar.update()
    return np.cumsum(growth, axis=0)


def with_lyapunov(path: Trajectory, integrator: Integrator, chart: Chart, y: np.ndarray) -> Trajectory:
    """The trajectory, which began at y, with its exponents or a note on why it has none."""
    duration = float(path.times[-1]) if path.completed else 0.0
    count = max(math.ceil(duration / integrator.time_scale - 1e-9), _FEWEST_INTERVALS)
    times = duration * np.arange(1, count + 1) / count
    if path.passes or path.independent_until is not None:
        found: np.ndarray | str = "the path goes through a product state, where the flow has no linearisation"
    else:
        found = _stretching(integrator, chart, y, times) if duration else "the path is too short, or stops"
    if isinstance(found, str):
        return replace(path, notes=(*path.notes, f"no Lyapunov spectrum: {found}"))
    exponents, errors = zip(
        *sorted((exponent(times, column) for column in found.T), reverse=True), strict=True
    )
    notes = [] if chart.phases else ["the exponents are those within phi = 0"]
    return replace(path, lyapunov_spectrum=exponents, lyapunov_error=errors, notes=(*path.notes, *notes))
