"""Driving the compiled integrator: in short calls, so that it can be interrupted and can never hang."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scars_numerics.compiling.program import Program, compile_function
from scars_numerics.stepping import dop853

TOLERANCE = 1e-14
_NO_EVENTS = compile_function(lambda _: [], 0)
_NO_TIMES = np.empty(0)
_OPERATIONS_PER_CALL = 2e8
_CRAWL = 1e-5  # a mean step below this many time scales means a singularity is holding the path


@dataclass(frozen=True)
class Stretch:
    """One run of the integrator. `events` has rows (time, event number, y); `samples` may be short."""

    time: float
    end: np.ndarray
    samples: np.ndarray
    events: np.ndarray
    stalled: bool


def integrate(
    rhs: Program,
    start: np.ndarray,
    duration: float,
    time_scale: float,
    *,
    size: int | None = None,
    sign: float = 1.0,
    tolerance: float = TOLERANCE,
    noise: float = 0.0,
    times: np.ndarray = _NO_TIMES,
    watch: Program | None = None,
    most_events: int = 1,
    longest_step: float = 0.5,
    report: Callable[[float], object] | None = None,
) -> Stretch:
    """Integrate for `duration` or until `most_events` events; `watch` sees the first `size` components."""
    y = np.array(start, dtype=float)
    size = len(y) if size is None else size
    watch = watch or _NO_EVENTS._replace(registers=np.zeros((1, size)))
    programs = rhs.parts, watch.parts
    clock = np.array([0.0, 1e-3 * time_scale, duration, longest_step * time_scale])
    times = np.ascontiguousarray(times, dtype=float)
    samples, events = np.empty((len(times), len(y))), np.empty((most_events, 2 + len(y)))
    allowance = int(np.clip(_OPERATIONS_PER_CALL / (12 * len(rhs.code) + 1), 1000, 20000))
    sampled = int(np.searchsorted(times, 0.0, side="right"))
    samples[:sampled] = y
    logged = 0
    while True:
        began = clock[0]
        status, new_samples, new_events = dop853.advance(
            *programs,
            y,
            clock,
            float(sign),
            tolerance,
            noise,
            size,
            times[sampled:],
            samples[sampled:],
            events[logged:],
            allowance,
        )
        sampled, logged = sampled + new_samples, logged + new_events
        if report:
            report(clock[0] - began)
        crawling = status == dop853.OUT_OF_STEPS and clock[0] - began < _CRAWL * allowance * time_scale
        if status != dop853.OUT_OF_STEPS or crawling:
            stalled = crawling or status == dop853.STEP_VANISHED
            return Stretch(float(clock[0]), y, samples[:sampled], events[:logged], bool(stalled))
