"""An orbit followed over a grid of parameters or spins, and the best point of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import psutil

from scars_derive.model import Model
from scars_numerics.exact.quench import QuenchPlan
from scars_numerics.exact.revival import first_revival
from scars_numerics.flow.equations import time_scale
from scars_numerics.flow.paths import product_pattern
from scars_numerics.orbits.continuation import ORBIT_KEYS, Family
from scars_numerics.orbits.minimum import minimum_of
from scars_numerics.runtime.jobs import SYMBOLIC_LOCK, Runner, Task
from scars_numerics.runtime.journal import Record
from scars_numerics.runtime.result import Result, decimal

REVIVAL_KEYS = ("revival_time", "revival_fidelity")
_SHOWN = 41


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Result):
    """One dictionary for each of the `points`, with the last of the `varied` names changing fastest.

    `minimum` is located between the points, and its `accuracy` is that of its place. `best_revival` is the
    closed point with the highest first revival of the exact fidelity.
    """

    kind = "scan"
    varied: tuple[str, ...]
    points: tuple[dict[str, Any], ...]
    minimum: dict[str, Any] | None = None
    best_revival: dict[str, Any] | None = None

    def table(self) -> dict[str, Any]:
        return {name: [point[name] for point in self.points] for name in self.points[0]}

    def _place(self, point: Mapping[str, Any]) -> str:
        return ", ".join(f"{name} = {point[name]:.8g}" for name in self.varied)

    def summary(self) -> list[tuple[str, str]]:
        names = [name for name in ("period", "error", "fluctuation", *REVIVAL_KEYS) if name in self.points[0]]
        rows = [("point", " ".join(f"{name:>16}" for name in names))]
        for k in np.unique(np.linspace(0, len(self.points) - 1, _SHOWN).round().astype(int)):
            point = self.points[k]
            cells = (("-" if point[name] is None else decimal(point[name])).rjust(16) for name in names)
            rows.append((self._place(point), " ".join(cells) + ("" if point["closed"] else "  lost")))
        lost = [point for point in self.points if not point["closed"]]
        rows.append(("closed", f"{len(self.points) - len(lost)} of {len(self.points)} points"))
        rows += [("first lost", f"{self._place(point)}: {point['reason']}") for point in lost[:1]]
        if least := self.minimum:
            sharpness = least["note"] or f"located to {least['accuracy']:.0e}"
            rows.append(
                (
                    f"least {least['quantity']}",
                    f"{decimal(least['value'])} at {self._place(least)} ({sharpness})",
                )
            )
        if best := self.best_revival:
            rows.append(("best revival", f"{best['value']:.6f} at {self._place(best)} (among the points)"))
        return rows


def _revival_plan(family: Family, model: Model, sites: int, record: Record) -> QuenchPlan:
    """A quench from the orbit's first state. A product state has one even where the orbit is lost."""
    scale = time_scale(model)
    duration = 1.3 * (record.get("period") or 15 * scale)
    times = np.linspace(0, duration, int(8 * duration / scale) + 20)
    theta, phi = record.get("theta", family.theta), record.get("phi", family.phi)
    if pattern := product_pattern(theta):
        return QuenchPlan.of(model, sites, times, [model.two_s * full for full in pattern])
    return QuenchPlan.of(model, sites, times, angles=(theta, phi))


def _point(argument: tuple[Family, Sequence[float], int | None], before: Record | None) -> Record:
    family, values, sites = argument
    with SYMBOLIC_LOCK:
        record = family.at(values, before and before["seed"])
        if sites is None:
            return record
        revival = None
        if record["closed"] or not family.search:
            revival = first_revival(_revival_plan(family, family.model_at(values), sites, record).run())
    return record | {"revival_time": revival and revival.time, "revival_fidelity": revival and revival.value}


def _tasks(family: Family, axes: Sequence[Sequence[float]], sites: int | None) -> list[Task]:
    """A continued orbit spreads from the model's own values: along the first axis, then along the second."""
    centre = [
        int(np.argmin(np.abs(np.array(axis) - own))) for axis, own in zip(axes, family.home, strict=True)
    ]
    tasks = [Task("home", (family, family.home, None))] * family.search
    for index in product(*(range(len(axis)) for axis in axes)):
        before = list(index)
        for k in [k for k in range(len(axes)) if index[k] != centre[k]][-1:]:
            before[k] += 1 if index[k] < centre[k] else -1
        after = "home" if list(index) == centre else str(tuple(before))
        values = [axis[k] for axis, k in zip(axes, index, strict=True)]
        tasks.append(Task(str(index), (family, values, sites), after if family.search else None))
    return tasks


def scan_of(
    family: Family, axes: Sequence[Sequence[float]], minimize: str | None, sites: int | None, runner: Runner
) -> Scan:
    most = None
    if sites is not None:  # refuses a ring that cannot fit before any orbit is followed
        corners = map(family.model_at, product(*((axis[0], axis[-1]) for axis in axes)))
        needed = max(_revival_plan(family, model, sites, {}).memory for model in corners)
        most = max(1, int(psutil.virtual_memory().available / (needed + 3e8)))
    tasks = _tasks(family, axes, sites)
    finished = runner.run(_point, tasks, "scan", most=most)
    records = [finished[task.key] for task in tasks[family.search :]]
    keys = ORBIT_KEYS + REVIVAL_KEYS * (sites is not None)
    points = tuple(
        dict(zip(family.names, values, strict=True)) | {key: record[key] for key in keys}
        for values, record in zip(product(*axes), records, strict=True)
    )
    revived = [point for point in points if point["closed"] and point.get("revival_fidelity") is not None]
    best = max(revived, key=lambda point: point["revival_fidelity"], default=None)
    closed = [record for record in records if record["closed"]]
    return Scan(
        family.names,
        points,
        minimum_of(family, axes, minimize, closed) if minimize and closed else None,
        best and {name: best[name] for name in family.names} | {"value": best["revival_fidelity"]},
        model=family.model,
    )
