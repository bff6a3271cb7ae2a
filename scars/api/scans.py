"""Following an orbit through parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scars.api.dynamics import AngleList, read_duration, read_start
from scars.api.models import ModelSource, load_model
from scars.api.runs import resumable
from scars_derive.errors import InputError
from scars_derive.model import Model
from scars_derive.parsing.text import quoted, suggestion
from scars_derive.parsing.values import read_integer, read_number
from scars_derive.tdvp import check_principle
from scars_numerics.orbits.continuation import ORBIT_KEYS, SPIN_AXIS, Family
from scars_numerics.orbits.minimum import MINIMUM_KEYS
from scars_numerics.orbits.scans import REVIVAL_KEYS, Scan, scan_of

_MOST_POINTS = 100_000
_QUANTITIES = ("error", "fluctuation")


def _axis(model: Model, name: str, extent: Any) -> list[float]:
    names = [*model.parameters, SPIN_AXIS]
    if name not in names:
        raise InputError(
            f"cannot vary {quoted(name)}: the model {model.name} lacks it{suggestion(str(name), names)}"
        )
    if name in (*ORBIT_KEYS, *REVIVAL_KEYS, *MINIMUM_KEYS) or names.count(name) > 1:
        raise InputError(f"a scan uses the name {quoted(name)} itself; rename that parameter to vary it")
    parts = extent.split(":") if isinstance(extent, str) else extent
    if not isinstance(parts, Sequence) or len(parts) != 3:
        raise InputError(f"the range of {name} must be FIRST:LAST:COUNT, not {quoted(extent)}")
    first, last = (read_number(part, f"the range of {name}") for part in parts[:2])
    count = read_integer(parts[2], f"the number of values of {name}", 1, _MOST_POINTS)
    if (count == 1) != (first == last):
        raise InputError(
            f"the range of {name} needs two different ends and at least two values, or one of each"
        )
    values = [first + (last - first) * k / max(count - 1, 1) for k in range(count)]
    if name == SPIN_AXIS:
        if odd := [value for value in values if not (2 * value).is_Integer]:
            raise InputError(f"the range of spin includes {odd[0]}: use steps of 1/2, as in spin=1/2:3:6")
        for end in (first, last):
            model.replace(spin=end)
    return [float(value) for value in values]


def scan(
    model: ModelSource = "pxp",
    *,
    vary: Mapping[str, Any],
    minimize: str | None = None,
    sites: int | None = None,
    start: str | None = None,
    theta: AngleList | None = None,
    phi: AngleList | None = None,
    period: Any = None,
    principle: str = "geometric",
    out: str | Path | None = None,
    scheduler: str | None = None,
) -> Scan:
    """Follow an orbit as one or two parameters, or the "spin", run over `vary` = {name: (first, last, count)}.

    The orbit is the one through a named start (default z2). With `theta` it is the one near that guess at the
    model's own values, continued from there. `minimize` locates the least "error" or "fluctuation", and
    `sites` adds the exact revival on a ring of that length. `out` is a file for the result, and `scheduler`
    the address of a Dask cluster. After an interruption the same call resumes.
    """
    model = load_model(model)
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise InputError("a scan varies one or two names, each as NAME=FIRST:LAST:COUNT")
    if minimize not in (None, *_QUANTITIES):
        raise InputError(f"minimize takes {' or '.join(_QUANTITIES)}, not {quoted(minimize)}")
    axes = [_axis(model, name, extent) for name, extent in vary.items()]
    if len(axes) == 2 and len(axes[0]) * len(axes[1]) > _MOST_POINTS:
        raise InputError(f"{len(axes[0])} x {len(axes[1])} points are more than the limit of {_MOST_POINTS}")
    angles, phases = read_start(model, start, theta, phi)
    guess = None if period is None else read_duration(period, "the period")
    sites = None if sites is None else read_integer(sites, "the number of sites", 2, 10**9)
    family = Family(model, check_principle(principle), tuple(vary), angles, phases, theta is not None, guess)
    options = {
        "vary": [[name, axis[0], axis[-1], len(axis)] for name, axis in zip(vary, axes, strict=True)],
        "minimize": minimize,
        "sites": sites,
        "theta": angles,
        "phi": phases,
        "search": family.search,
        "period": guess,
        "principle": principle,
    }
    return resumable(
        Scan, lambda runner: scan_of(family, axes, minimize, sites, runner), model, options, out, scheduler
    )
