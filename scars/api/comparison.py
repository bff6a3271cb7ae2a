"""TDVP beside exact dynamics."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import scars
from scars.api.dynamics import AngleList, read_start
from scars.api.models import ModelSource, load_model
from scars.api.settings import Number, read_time, warn_if_coarse, with_cell_for
from scars_derive.errors import InputError
from scars_derive.model.projected import time_scale
from scars_derive.parsing.values import read_integer
from scars_numerics.checks.comparison import Comparison, exact_revival
from scars_numerics.checks.revivals import USUAL_PERIOD, probe_times
from scars_numerics.orbits.closing import Start
from scars_numerics.phase_space.trajectories import trajectory_from

_SAMPLES = 301


def compare(
    model: ModelSource = "pxp",
    *,
    sites: int,
    start: str | None = None,
    theta: AngleList | None = None,
    phi: AngleList | None = None,
    search: bool = False,
    time: Number | None = None,
    samples: int = _SAMPLES,
    principle: str = "geometric",
) -> Comparison:
    """The TDVP period and <Sz>(t) beside those of an exact quench on a ring, from the same state.

    The start is a name (default z2) or angles; `search` first moves it onto the orbit nearby. The curves run
    to `time`, by default three periods. The periods depend on neither `time` nor `samples`.
    """
    model = with_cell_for(load_model(model), start)
    angles, phases = read_start(model, start, theta, phi)
    sites = read_integer(sites, "the number of sites", 2, 10**9)
    samples = read_integer(samples, "the number of samples", 2, 10**6)
    duration = None if time is None else read_time(time)
    named = None if theta is not None else start or "z2"
    options = {"sites": sites, "start": named, "theta": angles, "phi": phases, "search": search}

    orbit = scars.orbit(model, theta=angles, phi=phases, search=search, principle=principle)
    if search:
        if not orbit.closed:
            raise InputError(f"there is no orbit to start on: {orbit.reason}")
        if not np.array_equal([orbit.theta[0], orbit.phi[0]], [angles, phases]):
            named, angles, phases = None, tuple(orbit.theta[0].tolist()), tuple(orbit.phi[0].tolist())
    if duration is None:
        duration = 3 * (orbit.period or USUAL_PERIOD * time_scale(model))
    times, probes = np.linspace(0, duration, samples), probe_times(model, orbit.period)

    state = {"start": named} if named else {"theta": angles, "phi": phases}
    exact = scars.quench(model, sites=sites, times=np.concatenate([times, probes]), **state)
    probed = replace(exact, times=probes, fidelity=exact.fidelity[samples:], sz=exact.sz[:, samples:])
    path = trajectory_from(Start.of(model, principle, angles, phases), duration, samples)
    if samples == _SAMPLES:
        warn_if_coarse(model, duration, samples)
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
