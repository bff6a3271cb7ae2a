"""Reading the states of a quench as they pass, whatever propagates them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from scars_numerics.exact.basis import Basis
from scars_numerics.exact.entanglement import Cut
from scars_numerics.exact.evolution_kernels import weighted_squares
from scars_numerics.exact.observables import Observables
from scars_numerics.exact.probes import Probes
from scars_numerics.exact.sector import Orbits
from scars_numerics.exact.starts import VariationalAmplitudes, VariationalStates
from scars_numerics.exact.symmetry import Group
from scars_numerics.exact.threads import share


class Evolution(Protocol):
    """A propagator in a sector whose characters are all 1. A state is a real array [part, representative].

    It has a real and an imaginary part, or one part alone if it is real on even N and imaginary on odd N.
    """

    @property
    def sector(self) -> Orbits: ...

    @property
    def start(self) -> np.ndarray: ...

    def amplitudes(self, state: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
        """The complex amplitudes of a state, on some representatives or all."""

    def phase(self, time: float) -> complex:
        """The overall phase that the amplitudes at this time leave out."""

    def run(self, times: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield batches (which of the ascending times, their states)."""


def measured_sites(group: Group, cell: int) -> Sequence[Sequence[int]]:
    """The sets of sites whose mean <N> is measured. Off the chain they are fine enough to tell each site's."""
    return group.chain.members(cell) if group.chain.geometry.is_chain else group.site_orbits


def _occupation_weights(sector: Orbits, parts: Sequence[Sequence[int]]) -> np.ndarray:
    """Weights of |psi(r)|^2 that give the norm, then the mean <N> on each part.

    The group may mix the parts, so each site is measured by the mean over its images.
    """
    weights = np.zeros((1 + len(parts), sector.dimension))
    weights[0] = 1
    for images in sector.group.site_orbits:
        mean = sector.group.chain.excitations(sector.codes, images) / len(images)
        for row, part in zip(weights[1:], parts, strict=True):
            if shared := len(set(images).intersection(part)):
                row += shared / len(part) * mean
    weights *= sector.orbit_sizes
    return weights


def _squares(states: np.ndarray, weights: np.ndarray) -> np.ndarray:
    work = states.size * len(weights) / 4
    return np.sum(
        share(lambda a, b: weighted_squares(states, weights, a, b), 0, states.shape[2], work), axis=0
    )


class Meter:
    """Its public arrays fill as `read` gets states. Their last axis is the time, but `states` is [time, state]."""

    def __init__(
        self,
        evolution: Evolution,
        times: np.ndarray,
        cell: int,
        probes: Probes,
        path: VariationalStates | None,
    ) -> None:
        sector, start, count = evolution.sector, evolution.start, len(times)
        chain, is_folded = sector.group.chain, len(start) == 1
        self._evolution, self._times, self._path = evolution, times, path
        self._chain, self._cell, self._parts = chain, cell, measured_sites(sector.group, cell)
        self._weights = _occupation_weights(sector, self._parts)
        self._support = np.flatnonzero(start.any(axis=0))
        self._bra = evolution.amplitudes(start, self._support).conj() * sector.orbit_sizes[self._support]
        self._variational = None if path is None else VariationalAmplitudes(sector)
        self._cuts = [Cut(sector, block) for block in probes.blocks]
        # A state of one part is real after turning each site by (-i)^N, which no entropy notices.
        self._signs = 1.0 - (chain.excitations(sector.codes) & 2) if self._cuts and is_folded else None
        turns = evolution.amplitudes(np.ones_like(start)) if probes.words and is_folded else None
        self._observables = Observables(sector, probes.words, cell, turns)
        self._in_full = sector.find(Basis.full(chain).codes) if probes.vectors else None

        self.norm_error = 0.0
        self.fidelity, self.overlap = np.empty(count), np.full(count, np.nan)
        self._numbers, self.entropies = (
            np.empty((len(self._parts), count)),
            np.empty((len(self._cuts), count)),
        )
        self.means = np.empty((len(probes.words), cell, count), dtype=complex)
        self.states = np.empty((count, chain.dimension), dtype=complex) if probes.vectors else None

    @property
    def site_occupations(self) -> np.ndarray | None:
        """<N> on every site, off the chain."""
        if self._chain.geometry.is_chain:
            return None
        owners = {site: number for number, part in enumerate(self._parts) for site in part}
        return self._numbers[[owners[site] for site in range(self._chain.sites)]]

    @property
    def occupations(self) -> np.ndarray:
        """<N> on each cell site."""
        if (by_site := self.site_occupations) is None:
            return self._numbers
        return np.array([by_site[list(sites)].mean(axis=0) for sites in self._chain.members(self._cell)])

    def read(self, samples: np.ndarray, states: np.ndarray) -> None:
        """Measure the states at times[samples]."""
        moments = _squares(states, self._weights)
        norms = moments[0]
        self.norm_error = max(self.norm_error, float(np.abs(norms - 1).max()))
        self._numbers[:, samples] = moments[1:] / norms
        self.means[..., samples] = self._observables(states, norms)
        for sample, state, norm in zip(samples, states, norms, strict=True):
            self._read_one(sample, state, norm)

    def _read_one(self, sample: int, state: np.ndarray, norm: float) -> None:
        evolution, path = self._evolution, self._path
        returned = np.einsum("r,r->", self._bra, evolution.amplitudes(state, self._support))
        self.fidelity[sample] = abs(returned) ** 2 / norm
        if self._cuts:
            local = evolution.amplitudes(state) if self._signs is None else self._signs * state[0]
            self.entropies[:, sample] = [cut.entropy(local) for cut in self._cuts]
        if path and self._variational and sample < len(path.theta):
            other = self._variational(path.theta[sample], path.phi[sample])
            if other is not None:
                factors = evolution.sector.orbit_sizes, other.conj(), evolution.amplitudes(state)
                self.overlap[sample] = abs(np.einsum("r,r,r->", *factors)) ** 2 / norm
        if self._in_full is not None and self.states is not None:
            factor = evolution.phase(self._times[sample]) / np.sqrt(norm)
            self.states[sample] = self._in_full.take(factor * evolution.amplitudes(state))
