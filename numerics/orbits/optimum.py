"""The search for the best values of any number of parameters, by scipy's Nelder-Mead.

That method needs no slopes, and turns back where an orbit is lost. It is deterministic, so an interrupted search
resumes by running again through the points of its journal.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.journal import Journal, Record
from scars_numerics.runtime.progress import progress
from scars_numerics.runtime.result import Result, decimal

# (values, the best record so far) -> a record whose "value" is None where the goal has none, with a "reason".
# That of an orbit has its "theta" and "phi".
Measure = Callable[[list[float], Record | None], Record]
_RESOLUTION = 2e-4  # in first steps
_RESTARTS = (
    0.03,
    1e-3,
)  # sizes of a fresh simplex, which shows whether the last had merely collapsed, as at a bound
_USUAL_TRIALS = 60  # for each parameter


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Result):
    """The best `value` of the `goal` that was found, at `parameters`; the search began at `start_parameters`.

    If `converged`, it is a local optimum, located to about `accuracy` in each parameter; otherwise `reason` says why.
    `at_bounds` names the parameters that ended at a bound. `trials` is [trial, parameter], and `values` has the goal
    at each, or NaN where it has none. If the goal is that of an orbit, the best one goes through `theta` and `phi`.
    """

    kind = "optimum"
    goal: str
    parameters: dict[str, float]
    value: float
    start_parameters: dict[str, float]
    start_value: float
    converged: bool
    reason: str | None
    at_bounds: tuple[str, ...]
    accuracy: dict[str, float]
    trials: np.ndarray
    values: np.ndarray
    theta: tuple[float, ...] = ()
    phi: tuple[float, ...] = ()

    def table(self) -> dict[str, Any]:
        return dict(zip(self.parameters, self.trials.T, strict=True)) | {"value": self.values}

    def summary(self) -> list[tuple[str, str]]:
        rows = [
            (
                "converged",
                f"yes, after {len(self.values)} trials" if self.converged else f"no: {self.reason}",
            ),
            (self.goal, f"{decimal(self.value)}, from {decimal(self.start_value)}"),
        ]
        for name, value in self.parameters.items():
            located = f" (to {self.accuracy[name]:.0e})" * self.converged
            remark = " (at a bound)" if name in self.at_bounds else located
            rows.append((name, f"{value:.8g}, from {self.start_parameters[name]:.8g}{remark}"))
        for name, angles in (("theta", self.theta), ("phi", self.phi)) if self.theta else ():
            rows.append((f"orbit's {name}", ",".join(f"{angle:.10g}" for angle in angles)))
        return rows


@dataclass(frozen=True, eq=False)
class Box:
    """For each of the `names`: its `start`, its bounds, which may be infinite, and the size of a first step."""

    names: tuple[str, ...]
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray
    steps: np.ndarray

    def named(self, values: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def place(self, offsets: np.ndarray) -> np.ndarray:
        return np.clip(self.start + offsets * self.steps, self.low, self.high)

    def simplex(self, offsets: np.ndarray, size: float) -> np.ndarray:
        """Each edge points to the side that has more room."""
        place = self.place(offsets)
        return np.vstack(
            [offsets, offsets + np.diag(np.where(self.high - place < place - self.low, -size, size))]
        )


class _Trials:
    """The heights to descend, with each record kept. `sign` is -1 for a goal that is to be large."""

    def __init__(self, measure: Measure, box: Box, sign: float, journal: Journal | None) -> None:
        self._measure, self._box, self._sign, self._journal = measure, box, sign, journal
        self.records: dict[tuple[float, ...], Record] = {}
        self.best: Record | None = None

    def _height(self, record: Record) -> float:
        return np.inf if record["value"] is None else self._sign * record["value"]

    def __call__(self, offsets: np.ndarray) -> float:
        place = tuple(self._box.place(offsets).tolist())
        if place not in self.records:
            record = self._journal.records.get(str(place)) if self._journal else None
            if record is None:
                record = self._measure(list(place), self.best)
                if self._journal:
                    self._journal.add(str(place), record)
            self.records[place] = record
            if self.best is None or self._height(record) < self._height(self.best):
                self.best = record
        return self._height(self.records[place])


def search_optimum(
    measure: Measure, box: Box, goal: str, most: int, journal: Journal | None
) -> dict[str, Any]:
    """The fields of an `Optimum`, after about `most` trials at most."""
    sign = -1.0 if goal == "revival" else 1.0
    trials, offsets = _Trials(measure, box, sign, journal), np.zeros(len(box.names))
    bounds = optimize.Bounds((box.low - box.start) / box.steps, (box.high - box.start) / box.steps)
    size, calls, converged = 1.0, 0, False
    with progress(_USUAL_TRIALS * len(box.names), "optimize") as bar:

        def height(x: np.ndarray) -> float:
            bar.total = max(bar.total, bar.n + 10)
            bar.update()
            return trials(x)

        if not np.isfinite(first := height(offsets)):
            raise InputError(
                f"the start has no {goal} to improve: {next(iter(trials.records.values()))['reason']}"
            )
        while not converged and calls < most:
            options = {"initial_simplex": box.simplex(offsets, size), "maxfev": most - calls, "maxiter": most}
            options |= {"xatol": _RESOLUTION, "fatol": np.inf, "adaptive": len(offsets) > 2}
            found = optimize.minimize(height, offsets, method="Nelder-Mead", bounds=bounds, options=options)
            moved, spread = np.abs(found.x - offsets), np.ptp(found.final_simplex[0], axis=0)
            stayed = bool(found.success and size < 1 and moved.max() < size)
            converged = stayed and size == _RESTARTS[1]
            offsets, size, calls = found.x, _RESTARTS[stayed], calls + found.nfev
    places, records = np.array(list(trials.records)), list(trials.records.values())
    values = np.array([record["value"] for record in records], dtype=float)
    best = int(np.nanargmin(sign * values))
    place, reach = places[best], _RESOLUTION * box.steps
    reason = None if converged else f"it is still moving after {len(values)} trials; allow more with --trials"
    if len(lost := np.flatnonzero(np.isnan(values) & (np.abs(places - place) < 10 * reach).all(axis=1))):
        reason = f"it stops at an edge, beyond which there is no {goal}: {records[lost[0]]['reason']}"
    elif len(values) > 1 and np.nanmax(values) - np.nanmin(values) < 1e-9 * abs(first):
        reason = f"the {goal} does not depend on these parameters"
    at_bounds = np.minimum(place - box.low, box.high - place) <= reach
    return {
        "goal": goal,
        "parameters": box.named(place),
        "value": float(values[best]),
        "start_parameters": box.named(box.start),
        "start_value": sign * first,
        "converged": reason is None,
        "reason": reason,
        "at_bounds": tuple(name for name, is_there in zip(box.names, at_bounds, strict=True) if is_there),
        "accuracy": box.named(np.maximum(np.maximum(moved, spread) * box.steps, reach)),
        "trials": places,
        "values": values,
        "theta": tuple(records[best].get("theta", ())),
        "phi": tuple(records[best].get("phi", ())),
    }
