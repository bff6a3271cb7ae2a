"""Exact dynamics from a product state or a variational state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from scars_derive.model import Model
from scars_numerics.exact.chain import Chain
from scars_numerics.exact.chebyshev import Propagator, workspace_bytes
from scars_numerics.exact.entanglement import Cut, cut_bytes
from scars_numerics.exact.evolution_kernels import weighted_squares
from scars_numerics.exact.normal_form import NormalForm
from scars_numerics.exact.sector import Sector, estimated_bytes
from scars_numerics.exact.starts import ProductState, VariationalAmplitudes, VariationalStates
from scars_numerics.exact.symmetry import Group
from scars_numerics.exact.threads import share
from scars_numerics.runtime.errors import InputError, require_memory
from scars_numerics.runtime.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Quench(Result):
    """Observables of exp(-iHt)|start> at each of `times`.

    `dimension` counts all blockaded states, and `sector_dimension` those left by the `symmetry` used.
    `fidelity` and `tdvp_overlap` are squared overlaps; `sz` is [cell site, time]. `entropy` is in bits, for
    the first of `entropy_sites`, and `entropies` is [block, time]. `norm_error` is the largest drift of the
    squared norm. `tdvp_overlap` is NaN where there is no TDVP state, and `tdvp_note` says why.
    """

    kind: ClassVar[str] = "quench"
    sites: int
    open: bool
    dimension: int
    sector_dimension: int
    symmetry: str
    times: np.ndarray
    fidelity: np.ndarray
    sz: np.ndarray
    norm_error: float
    entropy: np.ndarray | None = None
    entropy_sites: tuple[int, ...] = ()
    entropies: np.ndarray | None = None
    tdvp_overlap: np.ndarray | None = None
    tdvp_note: str | None = None

    def table(self) -> dict[str, Any]:
        columns = {"time": self.times, "fidelity": self.fidelity}
        columns |= {f"sz_{site}": values for site, values in enumerate(self.sz)}
        if self.entropies is not None:
            columns |= {
                f"entropy_{n}": row for n, row in zip(self.entropy_sites, self.entropies, strict=True)
            }
        if self.tdvp_overlap is not None:
            columns["tdvp_overlap"] = self.tdvp_overlap
        return columns

    def summary(self) -> list[tuple[str, str]]:
        rows = [
            ("chain", str(Chain(self.model.two_s, self.sites, self.open))),
            ("states", f"{self.dimension}, of which {self.sector_dimension} in the sector"),
            ("symmetry", self.symmetry),
            ("norm error", f"{self.norm_error:.1e}"),
        ]
        if self.tdvp_note:
            rows.append(("TDVP", self.tdvp_note))
        columns = self.table()
        del columns["time"]
        shown = np.unique(np.linspace(0, len(self.times) - 1, 11).round().astype(int))
        rows.append(("samples", f"{len(self.times)}, of which {len(shown)} follow"))
        rows.append(("time", " ".join(f"{name:>12}" for name in columns)))
        for i in shown:
            cells = (
                f"{round(c[i], 8) + 0:12.8f}" if np.isfinite(c[i]) else "-".rjust(12)
                for c in columns.values()
            )
            rows.append((f"{self.times[i]:.6g}", " ".join(cells)))
        return rows


def _occupation_weights(sector: Sector, cell: int) -> np.ndarray:
    """Weights of |psi(r)|^2 that give the norm, then <N> on each cell site.

    The group may mix cell sites, so each site is measured by the mean over its images.
    """
    chain = sector.group.chain
    weights = np.zeros((1 + cell, sector.dimension))
    weights[0] = 1
    for images in sorted({sector.group.images(site) for site in range(chain.sites)}, key=min):
        mean = chain.excitations(sector.codes, images) / len(images)
        for site, count in zip(
            *np.unique([image % cell for image in images], return_counts=True), strict=True
        ):
            weights[1 + site] += count / len(range(site, chain.sites, cell)) * mean
    weights *= sector.orbit_sizes
    return weights


def _checked_blocks(entropy: Sequence[int], sites: int) -> tuple[int, ...]:
    for block in entropy:
        if not isinstance(block, int | np.integer) or not 0 < block < sites:
            raise InputError(f"the block for the entropy must have 1 to {sites - 1} sites, not {block!r}")
    return tuple(dict.fromkeys(map(int, entropy)))


def _squares(states: np.ndarray, weights: np.ndarray) -> np.ndarray:
    work = states.size * len(weights) / 4
    return np.sum(
        share(lambda a, b: weighted_squares(states, weights, a, b), 0, states.shape[2], work), axis=0
    )


@dataclass(frozen=True, eq=False)
class QuenchPlan:
    """A quench that has passed every check and fits in memory. Nothing large is built before `run`."""

    model: Model
    form: NormalForm
    group: Group
    initial: ProductState | VariationalStates
    times: np.ndarray
    blocks: tuple[int, ...]
    path: VariationalStates | None
    memory: float

    @classmethod
    def of(
        cls,
        model: Model,
        sites: int,
        times: Sequence[float] | np.ndarray,
        start: str | Sequence[int] | None = "z2",
        *,
        angles: tuple[Sequence[float], Sequence[float]] | None = None,
        open_chain: bool = False,
        entropy: Sequence[int] = (),
        reference: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> QuenchPlan:
        """Evolve `start`, or the variational state with `angles` = (theta, phi), to times in any order.

        `reference` is (theta, phi), each [time, cell site], of the variational states to overlap with. It
        may stop short of the last time.
        """
        chain = Chain.of(model, sites, open_chain)
        times = np.array(times, dtype=float)
        if times.ndim != 1 or not times.size or not np.isfinite(times).all():
            raise InputError("the times must be a list of finite numbers")
        if model.cell > sites:
            raise InputError(f"{chain} is shorter than the cell of {model.cell} sites")
        blocks = _checked_blocks(entropy, sites)
        initial: ProductState | VariationalStates = (
            ProductState.of(chain, "z2" if start is None else start)
            if angles is None
            else VariationalStates.of(chain, np.array([angles[0]]), np.array([angles[1]]))
        )
        path = None if reference is None else VariationalStates.of(chain, *reference)
        form = NormalForm.of(model, chain)
        parties = [party for party in (initial, path, form) if party is not None]
        group = Group.largest(chain, lambda move: all(party.is_invariant(move) for party in parties))

        size = chain.dimension / group.order
        parts = 1 if form.is_real and form.is_chiral and (angles is None or not np.any(angles[1])) else 2
        memory = (
            estimated_bytes(form, group)
            + workspace_bytes(size, parts)
            + 8 * size * (model.cell + 1 + 10 * bool(angles or reference))
            + sum(cut_bytes(chain, block) for block in blocks)
        )
        require_memory(memory, f"a quench on {chain} ({size:.3g} states after symmetry)")
        return cls(model, form, group, initial, times, blocks, path, memory)

    def propagator(self) -> Propagator:
        sector = Sector.of(self.form, self.group)
        if isinstance(self.initial, ProductState):
            return Propagator(sector, self.initial.amplitudes(sector))
        amplitudes = VariationalAmplitudes(sector)(self.initial.theta[0], self.initial.phi[0])
        if amplitudes is None:
            raise InputError(f"the variational state vanishes at these angles on {self.group.chain}")
        return Propagator(sector, amplitudes)

    def run(self) -> Quench:
        return _measure(self, self.propagator())


def _measure(plan: QuenchPlan, propagator: Propagator) -> Quench:
    model, times, blocks, path = plan.model, plan.times, plan.blocks, plan.path
    sector, chain = propagator.sector, propagator.sector.group.chain
    weights, cuts = _occupation_weights(sector, model.cell), [Cut(sector, block) for block in blocks]
    support = np.flatnonzero(propagator.start.any(axis=0))
    bra = propagator.amplitudes(propagator.start, support).conj() * sector.orbit_sizes[support]
    variational = None if path is None else VariationalAmplitudes(sector)
    # A state of one part is real after turning each site by (-i)^N, which no entropy notices.
    signs = 1.0 - (chain.excitations(sector.codes) & 2) if cuts and len(propagator.start) == 1 else None

    moments, entropies = np.empty((len(weights), len(times))), np.empty((len(cuts), len(times)))
    fidelity, overlap = np.empty(len(times)), np.full(len(times), np.nan)
    order = np.argsort(times, kind="stable")
    for batch, states in propagator.run(times[order]):
        moments[:, order[batch]] = _squares(states, weights)
        for sample, state in zip(order[batch], states, strict=True):
            fidelity[sample] = abs(np.einsum("r,r->", bra, propagator.amplitudes(state, support))) ** 2
            if cuts:
                local = propagator.amplitudes(state) if signs is None else signs * state[0]
                entropies[:, sample] = [cut.entropy(local) for cut in cuts]
            if path and variational and sample < len(path.theta):
                other = variational(path.theta[sample], path.phi[sample])
                if other is not None:
                    factors = sector.orbit_sizes, other.conj(), propagator.amplitudes(state)
                    overlap[sample] = abs(np.einsum("r,r,r->", *factors)) ** 2
    vanishes = path is not None and np.isnan(overlap[: len(path.theta)]).any()
    return Quench(
        model=model,
        sites=chain.sites,
        open=chain.open,
        dimension=chain.dimension,
        sector_dimension=sector.dimension,
        symmetry=str(sector.group),
        times=times,
        fidelity=np.minimum(fidelity / moments[0], 1.0),
        sz=moments[1:] / moments[0] - chain.two_s / 2,
        norm_error=float(np.abs(moments[0] - 1).max()),
        entropy=entropies[0] if cuts else None,
        entropy_sites=blocks,
        entropies=entropies if cuts else None,
        tdvp_overlap=None if path is None else np.minimum(overlap / moments[0], 1.0),
        tdvp_note="the variational state vanishes on this ring at some times" if vanishes else None,
    )
