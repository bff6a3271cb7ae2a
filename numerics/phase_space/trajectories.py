"""Any path of the flow, with its observables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scars_numerics.flow.evaluation import listed
from scars_numerics.flow.paths import Follower
from scars_numerics.flow.states import blocked_sites, pattern_name, rough_distances
from scars_numerics.orbits.closing import Start, by_site
from scars_numerics.runtime.errors import require_memory
from scars_numerics.runtime.progress import progress
from scars_numerics.runtime.result import Result
from scars_numerics.stepping.integration import TOLERANCE

_NUDGE = 1e-14
_FASTEST_CHAOS = 10.0  # a Lyapunov exponent, times the time scale, that these flows stay well below


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Result):
    """`theta`, `phi`, `sz` and the one-site `entropy` (bits) are [time, cell site].

    If not `completed`, the series end early and `reason` says why. `accuracy` is the largest distance between
    states from a second run at a looser tolerance; on a chaotic path it grows with time.
    """

    kind = "trajectory"
    completed: bool
    reason: str | None
    accuracy: float
    passes: tuple[str, ...]
    times: np.ndarray
    theta: np.ndarray
    phi: np.ndarray
    leakage: np.ndarray
    energy: np.ndarray
    sz: np.ndarray
    entropy: np.ndarray

    def table(self) -> dict[str, Any]:
        sites = by_site(theta=self.theta, phi=self.phi, sz=self.sz, entropy=self.entropy)
        return {"time": self.times, **sites, "leakage": self.leakage, "energy": self.energy}

    def summary(self) -> list[tuple[str, str]]:
        rows = [("completed", "yes" if self.completed else f"no: {self.reason}")]
        if len(self.times):
            rows += [
                ("last sample", f"t = {self.times[-1]:.6g}, of {len(self.times)}"),
                ("theta", listed(self.theta[-1])),
                ("phi", listed(self.phi[-1])),
                ("energy", f"{self.energy[0]:.10g}, varying by {np.ptp(self.energy):.1e}"),
                ("leakage", f"{np.min(self.leakage):.4g} to {np.max(self.leakage):.4g}"),
                (
                    "accuracy",
                    f"{self.accuracy:.0e}"
                    + " (errors have grown: trust early times only)" * (self.accuracy > 1e-4),
                ),
            ]
        return rows + [("product states passed", str(len(self.passes)))] * bool(self.passes)


def _sudden_split(start: Start, times: np.ndarray, points: np.ndarray, others: np.ndarray) -> int | None:
    """The sample at which two runs part far faster than chaos would part them."""
    shared, flow = min(len(points), len(others)), start.flow
    gaps = np.abs(points[:shared] - others[:shared]).max(axis=1, initial=0.0)
    if shared < 2 or not np.any(rough_distances(flow.chart, points[1:shared], others[1:shared]) > 1e-6):
        return None
    first, back = int(np.argmax(gaps > 1e-6)), int(np.ceil(flow.time_scale / times[1]))
    growth = gaps[first : first + back + 1].max() / max(gaps[max(first - back, 0)], _NUDGE)
    rate = np.log(growth + 1e-300) / (back * times[1])
    return first if first and rate * flow.time_scale > _FASTEST_CHAOS else None


def trajectory_from(start: Start, duration: float, samples: int) -> Trajectory:
    flow, chart = start.flow, start.flow.chart
    require_memory(400.0 * samples * (start.model.cell + 2), f"a trajectory of {samples} samples")
    times = np.linspace(0, duration, samples)
    # The second run also starts a rounding error away, or it would share the first one's exact zeros.
    nudge = 0.0 if any(blocked_sites(start.theta)) else _NUDGE * np.sqrt(np.arange(2, 2 + chart.cell))
    second = np.add(start.theta, nudge), np.add(start.phi, nudge * chart.phases)
    with progress(200, "trajectory") as bar:
        fine, rough = (
            Follower(flow, tolerance=tolerance).follow(
                theta, phi, duration, times, report=lambda step: bar.update(100 * step / (duration or 1))
            )
            for (theta, phi), tolerance in (((start.theta, start.phi), TOLERANCE), (second, 10 * TOLERANCE))
        )
    points, others = (np.reshape(path.points, (-1, chart.size)) for path in (fine, rough))
    series = start.series(points) if len(points) else dict.fromkeys(_SERIES, np.empty(0))
    finite = np.isfinite(series["leakage"] + series["energy"])
    count = len(points) if finite.all() else int(np.argmin(finite))
    reason = fine.reason if count < samples else None
    if count < len(points):
        reason = f"at t = {times[count]:.6g} it is at a singular point, where the leakage has no value"
    if (split := _sudden_split(start, times, points[:count], others[:count])) is not None:
        count, reason = (
            split,
            f"by t = {times[split]:.6g} it passes so near a singular point that rounding decides its way",
        )
    shared = min(count, len(others))
    apart = rough_distances(chart, points[1:shared], others[1:shared]) if shared > 1 else np.zeros(1)
    # The quick distance is blind below 1e-7, where the coordinates' own difference bounds it.
    close = np.max(np.abs(points[1:shared] - others[1:shared]), initial=0.0) * np.sqrt(chart.two_s)
    accuracy = float(max(min(np.max(apart) + 1e-7, close), 1e-12))
    passes = tuple(
        pattern_name(tuple(start.tiled(np.array(p.pattern)))) for p in fine.passages if p.time <= duration
    )
    kept: dict[str, Any] = {name: values[:count] for name, values in series.items()}
    return Trajectory(reason is None, reason, accuracy, passes, times[:count], **kept, model=start.model)


_SERIES = ("theta", "phi", "leakage", "energy", "sz", "entropy")
