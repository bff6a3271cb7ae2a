"""The matrix and the states of a finite chain, for use elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from scars.api.exact_settings import StartSource, read_beginning, read_labels, read_sites
from scars.api.models import ModelSource, load_model
from scars_numerics.exact.basis import Basis
from scars_numerics.exact.chain import Chain
from scars_numerics.exact.starts import read_start
from scars_numerics.exact.state import State

if TYPE_CHECKING:
    from scars_numerics.exact.matrices import Hamiltonian


def hamiltonian(
    model: ModelSource = "pxp",
    *,
    sites: int,
    open: bool = False,
    momentum: int | None = None,
    parity: int | None = None,
) -> Hamiltonian:
    """H on a ring, or an `open` chain: `.matrix` is a scipy sparse array, and `.basis` the occupations [state, site].

    The states are in lexicographic order. `momentum` and `parity` pick a sector, as in `spectrum`.
    """
    from scars_numerics.exact.matrices import (
        hamiltonian as build,
    )  # a state should not wait for scipy to load

    model = load_model(model)
    return build(model, Chain.of(model, read_sites(sites), open), *read_labels(momentum, parity))


def state(
    model: ModelSource = "pxp",
    *,
    sites: int,
    open: bool = False,
    start: StartSource | None = None,
    theta: str | Sequence[float] | None = None,
    phi: str | Sequence[float] | None = None,
) -> State:
    """A start of `quench` as a normalised vector, in the basis of `hamiltonian` without symmetry.

    `numpy.asarray` gives the vector, and `.basis` the occupations.
    """
    sites = read_sites(sites)
    beginning = read_beginning(load_model(model), sites, open, start, theta, phi)
    chain = Chain.of(beginning.model, sites, open)
    vector = read_start(chain, beginning.start, beginning.angles).amplitudes(Basis.full(chain))
    options = {"sites": sites, "open": open} | beginning.options
    return State(sites=sites, open=chain.open, vector=vector, model=beginning.model, options=options)
