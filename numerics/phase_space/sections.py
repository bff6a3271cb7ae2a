"""Poincare sections, and the largest Lyapunov exponent of each of their paths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from scars_derive.model import Model
from scars_numerics.compiling.machine_code import with_machine_code
from scars_numerics.compiling.program import Program, Traced, Value, slopes
from scars_numerics.flow.equations import Flow
from scars_numerics.flow.paths import describe_corner
from scars_numerics.orbits.closing import by_site
from scars_numerics.phase_space.surface import Surface
from scars_numerics.runtime.errors import InputError, require_memory
from scars_numerics.runtime.jobs import SYMBOLIC_LOCK, Runner, Task, check_for_interruption
from scars_numerics.runtime.journal import Record
from scars_numerics.runtime.result import Result, decimal
from scars_numerics.stepping.integration import Integrator

PATIENCE = 500  # time scales to wait for the next crossing
_BLOCKS = 8
_FINEST = 1e-15
_UNRESOLVED = 1e6  # tolerances; a return that moves by more when it is run again is no result
_LEAKAGE_INTERVAL = (5**0.5 - 1) / 2  # time scales between samples of the leakage


@dataclass(frozen=True, eq=False, repr=False)
class Section(Result):
    """One row for each crossing: its `trajectory` number, time, angles [crossing, cell site] and leakage.

    `leakage` is the mean of gamma along the whole trajectory, since on a surface such as theta = 0 gamma
    itself can vanish. It is sampled, with an error of about `leakage_error` at most. `starts` is [trajectory,
    theta or phi, cell site]. `reasons` say why a trajectory has too few crossings. `accuracy` is the largest
    error of the coordinates in one return, from one return of each trajectory run again with half the step
    and a tighter tolerance. On a chaotic path such errors grow from return to return.
    """

    kind = "section"
    surface: str
    axes: tuple[str, ...]
    energy: float | None
    accuracy: float | None
    leakage_error: float | None
    starts: np.ndarray
    counts: tuple[int, ...]
    reasons: tuple[str | None, ...]
    lyapunov: tuple[float | None, ...]
    lyapunov_error: tuple[float | None, ...]
    trajectory: np.ndarray
    times: np.ndarray
    theta: np.ndarray
    phi: np.ndarray
    leakage: np.ndarray

    def table(self) -> dict[str, Any]:
        columns = {
            "trajectory": self.trajectory,
            "time": self.times,
            **by_site(theta=self.theta, phi=self.phi),
        }
        exponents = {
            name: np.array(getattr(self, name), dtype=float)[self.trajectory]
            for name in ("lyapunov", "lyapunov_error")
            if self.lyapunov
        }
        return columns | {"leakage": self.leakage} | exponents

    def summary(self) -> list[tuple[str, str]]:
        rows = [
            ("surface", self.surface),
            ("crossings", f"{len(self.times)} on {len(self.counts)} trajectories"),
        ]
        rows += [("energy", f"{self.energy:.10g} at the starts")] if self.energy is not None else []
        if len(self.times):
            least, most = decimal(self.leakage.min(), 4), decimal(self.leakage.max(), 4)
            rows.append(("mean leakage", f"{least} to {most}, +- {self.leakage_error:.0e}"))
            rows.append(("accuracy", f"{self.accuracy:.0e} in one return"))
        if stopped := [reason for reason in self.reasons if reason]:
            rows.append(("stopped early", f"{len(stopped)}; the first because {stopped[0]}"))
        if self.model.cell <= 2 and self.energy is None and not self.model.timed:
            rows.append(("note", "without phases this cell has no plane to fill: try --cell 3 or --phases"))
        pairs = zip(self.lyapunov, self.lyapunov_error, strict=True)
        if known := [(value, error) for value, error in pairs if value is not None and error is not None]:
            chaotic = sum(value > 2 * error for value, error in known)
            rows.append(("lyapunov", "at most {:.3g} +- {:.1g}".format(*max(known))))
            rows.append(("chaotic", f"{chaotic} of {len(known)} have an exponent above twice its error"))
        return rows


@dataclass(frozen=True)
class Survey:
    """What the trajectories of a section share. `step` is the longest step, in time scales."""

    model: Model
    principle: str
    phases: bool
    surface: Surface
    crossings: int
    lyapunov: bool
    tolerance: float
    step: float


def _with_stretching(flow: Flow) -> Program:
    """The flow of (y, a displacement held at unit length, the logarithm of the length it would have)."""
    size = flow.chart.size

    def rates(x: list[Traced], values: list[Traced]) -> list[Value]:
        y, arrow = x[:size], x[size : 2 * size]
        velocity = flow.traced_velocity(y, values)
        change = slopes(velocity, y, arrow)
        growth = sum(a * b for a, b in zip(arrow, change, strict=True)) / sum(a * a for a in arrow)
        return [*velocity, *(b - growth * a for a, b in zip(arrow, change, strict=True)), growth]

    return flow.program("stretching", rates, 2 * size + 1)


def _compiled(survey: Survey) -> tuple[Flow, Program, Program]:
    with SYMBOLIC_LOCK:
        return _compiled_once(survey)


@lru_cache(maxsize=4)
def _compiled_once(survey: Survey) -> tuple[Flow, Program, Program]:
    """The flow with all that the threads will ask of it, its right-hand side, and the events to watch for."""
    flow = Flow(survey.model, survey.principle, survey.phases)
    _ = flow.velocity, flow.with_errors, flow.time_scale
    size, watch = flow.chart.size, survey.surface.watch(flow)
    rhs = (_with_stretching(flow), 2 * size + 1) if survey.lyapunov else (flow.velocity, size)
    return flow, with_machine_code(*rhs), with_machine_code(watch, size)


class _Run(NamedTuple):
    """`rows` are (time, y in standard angles, any further components); `reason` says why they are too few."""

    rows: np.ndarray
    reason: str | None
    leakage: float
    leakage_error: float


def _crossings(survey: Survey, y: np.ndarray, wanted: int, tolerance: float, step: float) -> _Run:
    flow, rhs, watch = _compiled(survey)
    size, scale, interval = flow.chart.size, flow.time_scale, _LEAKAGE_INTERVAL * flow.time_scale
    found, count, time, last, reason = [], 0, 0.0, 0.0, None
    sums, sampled = np.zeros(2), 0  # of the leakage at the even and at the odd samples
    integrator = Integrator(
        rhs, scale, size, tolerance, longest_step=step, watch=watch, report=check_for_interruption
    )
    while count < wanted and reason is None:
        times = np.maximum(interval * (sampled + np.arange(PATIENCE / _LEAKAGE_INTERVAL + 1)) - time, 0)
        run = integrator.run(y, PATIENCE * scale, times, most_events=min(wanted - count, 10_000))
        events, samples = run.events, run.samples[:, :size]
        if flow.chart.has_corner and (events[:, 1] == 0).any():
            events = events[: np.argmin(events[:, 1]) + 1]
            reason = describe_corner(time + events[-1, 0])
            events, samples = events[:-1], samples[: int((time + events[-1, 0]) / interval) + 1 - sampled]
        sums += np.bincount((sampled + np.arange(len(samples))) % 2, flow.leakage(samples), 2)
        rows = np.column_stack([time + events[:, 0], events[:, 2:]])
        rows[:, 1 : 1 + size] = flow.chart.standard(rows[:, 1 : 1 + size])
        found.append(rows[survey.surface.crossed(flow, rows[:, 1 : 1 + size])])
        count, sampled, time, y = count + len(found[-1]), sampled + len(samples), time + run.time, run.end
        last = found[-1][-1, 0] if len(found[-1]) else last
        if run.stalled:
            reason = reason or f"it meets a singular point at t = {time:.6g}"
        elif time - last >= PATIENCE * scale:
            reason = reason or f"it does not cross between t = {last:.6g} and {time:.6g}"
    return _Run(np.vstack(found), reason, sums.sum() / sampled, abs(sums[0] - sums[1]) / sampled)


def exponent(times: np.ndarray, stretching: np.ndarray) -> tuple[float, float] | tuple[None, None]:
    """The mean rate of stretching after a first block, and its error.

    The error is that of the mean over the blocks, plus the rate that growth linear in time would feign.
    """
    if len(times) < 2 * _BLOCKS:
        return None, None
    ends = np.linspace(-1, len(times) - 1, _BLOCKS + 1).astype(int)[1:]
    times, stretching = times[ends], stretching[ends]
    span, rates = times[-1] - times[0], np.diff(stretching) / np.diff(times)
    error = np.std(rates, ddof=1) / np.sqrt(len(rates)) + np.log(times[-1] / times[0]) / span
    return float((stretching[-1] - stretching[0]) / span), float(error)


def _trajectory(argument: tuple[Survey, np.ndarray, np.ndarray], _: Record | None) -> Record:
    survey, angles, push = argument
    flow = _compiled(survey)[0]
    chart, size = flow.chart, flow.chart.size
    y = chart.point(*angles)
    arrow = chart.frame(y) @ push / np.linalg.norm(push)
    start = np.concatenate([y, arrow, [0.0]]) if survey.lyapunov else y
    rows, reason, leakage, leakage_error = _crossings(
        survey, start, survey.crossings, survey.tolerance, survey.step
    )
    if len(rows):
        again = _crossings(survey, start, 1, max(survey.tolerance / 100, _FINEST), survey.step / 2).rows
        units = np.append(flow.time_scale, np.ones(size))
        miss = float(np.max(np.abs(again[0] - rows[0])[: 1 + size] / units)) if len(again) else np.inf
        if not miss < min(_UNRESOLVED * max(survey.tolerance, 1e-12), 0.1):
            rows, reason = rows[:0], "it passes so near a singular point that rounding decides its way"
    value, error = exponent(rows[:, 0], rows[:, -1]) if survey.lyapunov else (None, None)
    record: Record = {
        "crossings": np.column_stack([rows[:, 0], *chart.angles(rows[:, 1 : 1 + size])]),
        "reason": reason,
    }
    record |= {"leakage": leakage, "lyapunov": value, "error": error}
    return record | (
        {"accuracy": max(miss, survey.tolerance), "leakage_error": leakage_error} if len(rows) else {}
    )


def seeded_starts(
    survey: Survey, centre: np.ndarray, spread: float, energy: float | None, count: int, seed: int
) -> np.ndarray:
    """[trajectory, theta or phi, site]: uniform within `spread` of the centre, on the surface, at the energy."""
    flow, generator, starts = (
        Flow(survey.model, survey.principle, survey.phases),
        np.random.default_rng(seed),
        [],
    )
    for attempt in range(1, 1000 * count):
        shift = generator.uniform(-spread, spread, centre.shape) * np.array([[1], [survey.phases]])
        held = survey.surface.holding(*(centre + shift))
        angles = held if energy is None else survey.surface.at_energy(flow, held, energy)
        starts += [] if angles is None else [angles]
        if len(starts) == count:
            return np.array(starts)
        if attempt > 100 * (len(starts) + 1):
            break
    raise InputError(f"the energy {energy:g} is not reached on the surface {survey.surface}")


def section_of(
    survey: Survey, starts: np.ndarray, energy: float | None, seed: int, runner: Runner
) -> Section:
    cell, surface = survey.model.cell, survey.surface
    pushes = np.random.default_rng([seed, 1]).normal(size=(len(starts), cell * (1 + survey.phases)))
    tasks = [Task(str(k), (survey, start, pushes[k])) for k, start in enumerate(starts)]
    finished = runner.run(_trajectory, tasks, "section", threaded=True)
    names = [f"{angle}_{j}" for angle in ("theta", "phi")[: 1 + survey.phases] for j in range(cell)]
    # With phases, the two angles of one other site show the tori best.
    ranked = sorted(
        names, key=lambda name: survey.phases * ((int(name.split("_")[1]) - surface.site - 1) % cell)
    )
    axes = [name for name in ranked if name != f"{surface.angle}_{surface.site}"] + ["time", "leakage"]
    return Section(
        surface=str(surface),
        axes=tuple(axes[:2]),
        energy=energy,
        **gathered([finished[task.key] for task in tasks], starts, survey.lyapunov),
        model=survey.model,
    )


def gathered(records: list[Record], starts: np.ndarray, lyapunov: bool) -> dict[str, Any]:
    """The fields of a `Section` that come from the records of its trajectories."""
    cell, counts = starts.shape[2], tuple(len(record["crossings"]) for record in records)
    rows = np.vstack([record["crossings"] for record in records])
    crossing = [record for record in records if len(record["crossings"])]
    return {
        "accuracy": max((record["accuracy"] for record in crossing), default=None),
        "leakage_error": max((record["leakage_error"] for record in crossing), default=None),
        "starts": starts,
        "counts": counts,
        "reasons": tuple(record["reason"] for record in records),
        "lyapunov": tuple(record["lyapunov"] for record in records if lyapunov),
        "lyapunov_error": tuple(record["error"] for record in records if lyapunov),
        "trajectory": np.repeat(np.arange(len(starts)), counts),
        "times": rows[:, 0],
        "theta": rows[:, 1 : 1 + cell],
        "phi": rows[:, 1 + cell :],
        "leakage": np.repeat([record["leakage"] for record in records], counts),
    }


def require_room(model: Model, trajectories: int, crossings: int) -> None:
    # Most of it is for the crossings as text, when they are printed or saved.
    needed = trajectories * (2000.0 + 100 * crossings * (2 * model.cell + 3))
    require_memory(needed, f"a section of {trajectories} x {crossings} crossings")
