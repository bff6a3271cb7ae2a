"""The entanglement entropy between the first sites of the chain and the rest."""

from __future__ import annotations

import itertools

import numpy as np

from scars_numerics.exact.chain import Chain
from scars_numerics.exact.counting import dimension
from scars_numerics.exact.sector import Orbits

_GATHERED_AT_ONCE = 1 << 16


def cut_bytes(chain: Chain, block: int) -> float:
    """The memory that `Cut` needs: a position for every configuration, and the density matrix."""
    smaller, larger = (dimension(chain.two_s, size, True) for size in sorted((block, chain.sites - block)))
    return 4.0 * chain.dimension + 48.0 * larger + 64.0 * smaller**2


class Cut:
    """Sites 0..block-1 against the rest.

    The density matrix is that of the shorter side. Fillings of the longer side fall into four classes, by
    which of its ends are excited, and each class meets its own subset of the shorter side's fillings.
    """

    def __init__(self, sector: Orbits, block: int) -> None:
        chain = sector.group.chain
        short, long = sorted((range(block), range(block, chain.sites)), key=len)
        near, far = (np.column_stack(chain.segment(side.start, side.stop)) for side in (short, long))
        bonds = [(site, other) for site in short for other in chain.neighbours(site) if other in long]
        self._size = len(near)
        self._classes = []
        for excited in itertools.product((False, True), repeat=len(bonds)):
            rows, columns = np.ones(len(near), dtype=bool), np.ones(len(far), dtype=bool)
            for (site, other), taken in zip(bonds, excited, strict=True):
                columns &= (chain.occupation(far[:, 0], other) > 0) == taken
                if taken:
                    rows &= chain.occupation(near[:, 0], site) == 0
            self._classes.append((np.ix_(rows, rows), sector.locate(far[columns], near[rows])))

    def entropy(self, amplitudes: np.ndarray) -> float:
        """The von Neumann entropy in bits."""
        density = np.zeros((self._size, self._size), dtype=amplitudes.dtype)
        for corner, lookup in self._classes:
            height, width = lookup.positions.shape
            step = max(_GATHERED_AT_ONCE // width, 4 * width)
            for first in range(0, height, step):
                part = lookup[first : first + step].take(amplitudes)
                density[corner] += part.T @ (part if np.isrealobj(part) else part.conj())
        weights = np.linalg.eigvalsh(density)
        weights = weights[weights > 0] / weights.sum()
        return max(0.0, float(-weights @ np.log2(weights)))
