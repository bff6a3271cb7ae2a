"""The one rule for the exact revival of a start, which holds whatever its orbit does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scars_derive.graph import graph_of
from scars_derive.model import Model
from scars_derive.model.projected import time_scale
from scars_numerics.exact.chain import Size as Size
from scars_numerics.exact.quench import QuenchPlan
from scars_numerics.exact.revival import Revival, first_revival
from scars_numerics.flow.paths import product_pattern

FAINTEST_REVIVAL = 0.2  # a thermalising state on a short ring has peaks below this
USUAL_PERIOD = 10  # time scales, for a start with no closed orbit
_PROBES = 16  # samples of the fidelity in one time scale


def is_faint(fidelity: float | None) -> bool:
    return fidelity is not None and fidelity < FAINTEST_REVIVAL


def probe_times(model: Model, period: float | None) -> np.ndarray:
    """Where to look for the revival of a start whose orbit has this period, or none."""
    scale = time_scale(model)
    horizon = 2.5 * max((period or 0) / scale, USUAL_PERIOD)
    return np.linspace(0, horizon * scale, int(_PROBES * horizon))


def revival_plan(
    model: Model, sites: Size, theta: Sequence[float], phi: Sequence[float], period: float | None = None
) -> QuenchPlan:
    return plan_from(model, sites, probe_times(model, period), theta, phi)


def plan_from(
    model: Model, sites: Size, times: np.ndarray, theta: Sequence[float], phi: Sequence[float]
) -> QuenchPlan:
    """The quench of a ring from the state with these angles."""
    if pattern := product_pattern(theta, graph_of(model)):
        return QuenchPlan.of(model, sites, times, [model.two_s * full for full in pattern])
    return QuenchPlan.of(model, sites, times, angles=(theta, phi))


def revival_of(plan: QuenchPlan) -> Revival | None:
    return first_revival(plan.run())
