"""TDVP beside exact dynamics."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

import scars
from scars.api.dynamics import AngleList, read_duration, read_start
from scars.api.models import ModelSource, load_model
from scars_derive.errors import InputError
from scars_derive.parsing.values import read_integer
from scars_numerics.checks.comparison import Comparison, exact_revival
from scars_numerics.flow.equations import time_scale

_USUAL_PERIOD = 10  # in time scales of the model, for a start with no closed orbit
_PROBES = 16  # samples of the fidelity in one time scale


def compare(
    model: ModelSource = "pxp",
    *,
    sites: int,
    start: str | None = None,
    theta: AngleList | None = None,
    phi: AngleList | None = None,
    search: bool = False,
    time: Any = None,
    samples: int = 301,
    principle: str = "geometric",
) -> Comparison:
    """The TDVP period and <Sz>(t) beside those of an exact quench on a ring, from the same state.

    The start is a name (default z2) or angles; `search` first moves it onto the orbit nearby. The curves run
    to `time`, by default three periods. The periods depend on neither `time` nor `samples`.
    """
    model = load_model(model)
    angles, phases = read_start(model, start, theta, phi)
    sites = read_integer(sites, "the number of sites", 2, 10**9)
    samples = read_integer(samples, "the number of samples", 2, 10**6)
    duration = None if time is None else read_duration(time, "the time")
    named = None if theta is not None else start or "z2"
    options = {"sites": sites, "start": named, "theta": angles, "phi": phases, "search": search}

    orbit = scars.orbit(model, theta=angles, phi=phases, search=search, principle=principle)
    if search:
        if not orbit.closed:
            raise InputError(f"there is no orbit to start on: {orbit.reason}")
        if not np.array_equal([orbit.theta[0], orbit.phi[0]], [angles, phases]):
            named, angles, phases = None, tuple(orbit.theta[0].tolist()), tuple(orbit.phi[0].tolist())
    scale = time_scale(model)
    period = orbit.period or _USUAL_PERIOD * scale
    times = np.linspace(0, duration or 3 * period, samples)
    horizon = 2.5 * max(period, _USUAL_PERIOD * scale)
    probes = np.linspace(0, horizon, int(_PROBES * horizon / scale))

    state = {"start": named} if named else {"theta": angles, "phi": phases}
    exact = scars.quench(model, sites=sites, times=np.concatenate([times, probes]), **state)
    probed = replace(exact, times=probes, fidelity=exact.fidelity[samples:], sz=exact.sz[:, samples:])
    path = scars.trajectory(
        model, theta=angles, phi=phases, time=times[-1], samples=samples, principle=principle
    )
    tdvp_sz = np.full((model.cell, samples), np.nan)
    tdvp_sz[:, : len(path.times)] = path.sz.T
    notes = [] if path.completed else [f"the trajectory stops early: {path.reason}"]
    if path.accuracy > 1e-4:
        notes.append(f"errors in the trajectory grow to {path.accuracy:.0e}: trust its early times only")
    return Comparison(
        sites=sites,
        tdvp_period=orbit.period,
        tdvp_accuracy=orbit.accuracy,
        tdvp_reason=orbit.reason,
        **exact_revival(probed),
        times=times,
        tdvp_sz=tdvp_sz,
        exact_sz=exact.sz[:, :samples],
        fidelity=exact.fidelity[:samples],
        notes=tuple(notes),
        model=model,
        options=options | {"time": float(times[-1]), "samples": samples, "principle": principle},
    )
