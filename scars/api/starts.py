"""The start of a variational job: a name, occupations or angles, on a cell or on a chain."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from scars.api.settings import with_cell_for
from scars_derive.errors import InputError
from scars_derive.graph import Periodic, graph_of
from scars_derive.model import MAX_CELL, Model
from scars_derive.parsing.columns import read_column
from scars_derive.parsing.values import read_angles, read_integer
from scars_numerics.exact.starts import named_period, read_pattern
from scars_numerics.flow.evaluation import MOST_PRECISE_SITES

AngleList = str | os.PathLike[str] | Sequence[Any] | np.ndarray
StartName = str | Sequence[int]

_LARGEST_ANGLE = 1e6
_TEXT_FILES = (".txt", ".csv", ".dat", ".tsv")


class Beginning(NamedTuple):
    """One theta and one phi for each site of an `open` chain, or else of the model's cell."""

    model: Model
    theta: tuple[float, ...]
    phi: tuple[float, ...]
    open: bool = False

    @property
    def angles(self) -> np.ndarray:
        return np.array([self.theta, self.phi])


def _from_npy(path: str) -> list[float]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        cause = getattr(error, "strerror", None) or "it is not an array of numbers saved by numpy.save"
        raise InputError(f"cannot read {path}: {cause}") from None
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiu" or array.squeeze().ndim > 1:
        raise InputError(f"{path} must hold one row or column of real numbers")
    if array.size > MAX_CELL:
        raise InputError(f"{path} has {array.size} numbers, and the limit is {MAX_CELL} sites")
    return array.astype(float).ravel().tolist()


def _listed(angles: AngleList, label: str) -> tuple[float, ...]:
    """As many as are given: in a list, in text with commas, or in a file."""
    items: Any = list(angles) if isinstance(angles, Iterator) else angles
    if isinstance(angles, str | os.PathLike):
        name = os.path.expanduser(angles)
        if name.lower().endswith(".npy"):
            items = _from_npy(name)
        elif not isinstance(angles, str) or name.lower().endswith(_TEXT_FILES) or _is_plain_file(name):
            items = read_column(name, MAX_CELL)
        else:
            items = angles.split(",")
    count = len(items) if isinstance(items, Sized) and getattr(items, "ndim", 1) != 0 else 1
    found = read_angles(items, count, label)
    if max(map(abs, found), default=0) > _LARGEST_ANGLE:
        raise InputError(f"angles must be at most {_LARGEST_ANGLE:g} in size, or rounding decides the state")
    return found


def _is_plain_file(name: str) -> bool:
    """Whether the text names a file and cannot be meant as angles: a file called pi or 1 is not read."""
    try:
        read_angles(name, name.count(",") + 1, "")
    except InputError:
        return os.path.exists(name)
    return False


def _repeated(
    pattern: tuple[float, ...], label: str, sites: int, open_chain: bool, is_chain: bool
) -> tuple[float, ...]:
    """The pattern along the sites. In a cell a single angle is more likely a slip than a pattern."""
    count = len(pattern)
    if count == sites:
        return pattern
    if count >= (1 if is_chain else 2) and (2 * count <= sites if open_chain else sites % count == 0):
        return (pattern * math.ceil(sites / count))[:sites]
    repeats = f"at most {sites // 2} that repeat" if open_chain else f"a pattern whose length divides {sites}"
    choice = f", or {repeats}" if is_chain or sites > 3 else ""
    place = "site" if is_chain else "cell site"
    raise InputError(
        f"{label} needs {sites} angle{'s' * (sites != 1)}, one for each {place}{choice}, not {count}"
    )


def _product_angles(
    pattern: tuple[int, ...], model: Model, sites: int, open_chain: bool
) -> tuple[float, ...]:
    """On the branch from which the flow leaves."""
    if not set(pattern) <= {0, model.two_s}:
        raise InputError(
            f"TDVP needs a start whose sites are empty or full: each occupation is 0 or {model.two_s}"
        )
    if len(pattern) > sites or (sites % len(pattern) and not open_chain):
        raise InputError(
            f"the start repeats every {len(pattern)} sites, and does not fit {sites}: use a multiple of "
            f"{len(pattern)} sites, or give another --start or --theta"
        )
    full = np.resize(np.array(pattern) > 0, sites)
    graph = Periodic(sites + model.blockade, model.blockade) if open_chain else graph_of(model)
    for site in np.flatnonzero(full).tolist():
        for other in graph.blockers(site):
            if other < sites and full[other]:
                raise InputError(f"the start breaks the blockade: sites {other} and {site} are excited")
    return tuple((-np.pi * full + 0).tolist())


def _model_for(model: Model, start: StartName | None, sites: int | None, open_chain: bool) -> Model:
    if not model.geometry.is_chain:
        if (sites not in (None, model.cell) if model.edges else sites) or (open_chain and model.lattice):
            own = f"its {model.cell} sites" if model.edges else "an infinite tree"
            raise InputError(
                f"on {model.geometry} the variational state has {own}: leave out --sites and --open"
            )
        return model
    if sites is None:
        if open_chain:
            raise InputError("an open chain needs its number of sites: add --sites")
        if start is None or named_period(start):
            return with_cell_for(model, start)
        period = len(read_pattern(start, model.two_s))
        return model.replace(cell=math.lcm(model.period, period)) if model.cell % period else model
    if not open_chain:
        return model.replace(cell=sites)
    if model.period > sites:
        raise InputError(
            f"the terms have a cell of {model.cell} sites, and the chain has only {sites}: "
            f"use --sites {model.cell} or more"
        )
    return model


def read_beginning(
    model: Model,
    start: StartName | None,
    theta: AngleList | None,
    phi: AngleList | None,
    sites: int | None = None,
    open_chain: bool = False,
) -> Beginning:
    """The default start is z2, or its like for a longer blockade.

    Without `sites`, the cell grows to hold a start that is given by name or digits.
    """
    if start is not None and theta is not None:
        raise InputError("give a named start or the angles theta, not both")
    if theta is None and phi is not None:
        raise InputError("the phases phi need the angles theta")
    sites = None if sites is None else read_integer(sites, "the number of sites", 2, MAX_CELL)
    if start is None and theta is None and model.blockade > 1:
        start = f"z{model.blockade + 1}"
    model = _model_for(model, start, sites, open_chain)
    open_chain = open_chain and model.geometry.is_chain
    if model.edges and theta is None and (start is None or named_period(start) == 2):
        start = [model.two_s * side for side in model.geometry.sublattices(model.cell)]
    count, is_chain = sites or model.cell, bool(sites) or model.cell > MOST_PRECISE_SITES
    if theta is None:
        if start is None and count % 2 and not sites:
            raise InputError(
                f"the state z2 does not fit a cell of {count} sites: use --cell 2, or give another --start or --theta"
            )
        pattern = read_pattern("z2" if start is None else start, model.two_s)
        return Beginning(
            model, _product_angles(pattern, model, count, open_chain), (0.0,) * count, open_chain
        )
    angles = _repeated(_listed(theta, "theta"), "theta", count, open_chain, is_chain)
    phases = (
        (0.0,) * count if phi is None else _repeated(_listed(phi, "phi"), "phi", count, open_chain, is_chain)
    )
    return Beginning(model, angles, phases, open_chain)
