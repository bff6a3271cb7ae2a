"""Contraction of the infinite periodic state with local changes in its bra and its ket.

The arithmetic is whatever the site values bring: exact fractions give closed forms, and traced numbers
give a program for cells too large for those.

Only bond states 0 and 3 (bra and ket agree) leave a plain site. On them its transfer matrix is a
stochastic 2 x 2 matrix, so a disturbance decays with one factor per site and sums over distant cells
are geometric series.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import sympy as sp

from scars_derive.algebra.complex_pair import ZERO, Complex
from scars_derive.algebra.field import Scalar
from scars_derive.ansatz import PLAIN, Change, Transfer, local_transfer

Vector = dict[int, Complex]
_RAISING = ("Sx", "Sy", "S+")


class Block(NamedTuple):
    """Changes on consecutive sites from `start`."""

    start: int
    changes: tuple[Change, ...]

    @property
    def stop(self) -> int:
        return self.start + len(self.changes)

    def at(self, site: int) -> Change:
        return self.changes[site - self.start] if self.start <= site < self.stop else PLAIN

    def exposed_bonds(self) -> set[int]:
        """Bonds (j, j + 1) on which the block can break the blockade."""
        raised = [site for site in range(self.start, self.stop) if self.at(site).operator in _RAISING]
        return {bond for site in raised for bond in (site - 1, site)}


NOTHING = Block(0, ())
Source = Sequence[tuple[Complex, Block]]  # the vector Proj sum(weight * block on every cell) |psi>


def _guarded_bonds(bra: Block, ket: Block) -> set[int]:
    """Where Proj between the two acts. Where either side keeps the blockade, it does nothing."""
    return bra.exposed_bonds() & ket.exposed_bonds()


def _span(bra: Block, ket: Block) -> tuple[int, int]:
    """The sites of both blocks, and any neighbour that Proj looks at."""
    guarded = _guarded_bonds(bra, ket)
    return min(bra.start, ket.start, *guarded), max(bra.stop, ket.stop, *(bond + 2 for bond in guarded))


def _apply(matrix: Transfer, vector: Vector, into: Vector) -> Vector:
    for (row, column), element in matrix.items():
        if column in vector:
            into[row] = into.get(row, ZERO) + element * vector[column]
    return into


class Chain:
    """`sites[j]` holds the values of the one-site generators on cell site j; `one` fixes the arithmetic."""

    def __init__(self, spin: sp.Expr, sites: Sequence[Sequence[Scalar]], one: Scalar) -> None:
        self.spin, self.sites, self.one, self.cell = spin, sites, one, len(sites)
        self._transfer = cache(self._transfer_uncached)
        self._ends = cache(self._ends_uncached)
        self._bridge = cache(self._bridge_uncached)
        plain = [self.transfer(site) for site in range(self.cell)]
        self.site_eigenvalues = [(matrix[0, 0] - matrix[3, 0]).re for matrix in plain]
        self.right = [_apply(matrix, {0: Complex(one), 3: Complex(one)}, {}) for matrix in plain]
        # The stationary state of a two-state chain weighs each state by the flow into it.
        into_free = self._carry(plain, (0, one))[-1][0]
        into_blocked = self._carry(plain, (one, 0))[-1][1]
        self.inverse_gap = 1 / (into_free + into_blocked)
        weights = self._carry(plain, (into_free, into_blocked))[:-1]
        self.left = [(free * self.inverse_gap, blocked * self.inverse_gap) for free, blocked in weights]

    @staticmethod
    def _carry(matrices: Sequence[Transfer], weights: tuple[Scalar, Scalar]) -> list[tuple[Scalar, Scalar]]:
        """Weights of bond states 0 and 3 before each site of the cell, and after the last."""
        history = [weights]
        for matrix in matrices:
            free, blocked = history[-1]
            history.append((matrix[0, 0].re * free + matrix[3, 0].re * blocked, matrix[0, 3].re * free))
        return history

    def transfer(self, site: int, bra: Change = PLAIN, ket: Change = PLAIN, projector: str = "I") -> Transfer:
        return self._transfer(site % self.cell, bra, ket, projector)

    def _transfer_uncached(self, site: int, bra: Change, ket: Change, projector: str) -> Transfer:
        elements = {
            place: element.map(lambda part: part.evaluate(self.sites[site], self.one))
            for place, element in local_transfer(self.spin, bra, ket, projector).items()
        }
        return {place: value for place, value in elements.items() if value or bra == ket == PLAIN}

    def pull(self, bra: Block, ket: Block, start: int, stop: int, vector: Vector) -> Vector:
        """Contract sites start .. stop - 1 onto a right vector, with Proj between bra and ket."""
        guarded = _guarded_bonds(bra, ket)
        empty: Vector = vector  # the parts whose last contracted site is empty, and excited
        excited: Vector = {}
        for site in reversed(range(start, stop)):
            changes = bra.at(site), ket.at(site)
            either = {k: empty.get(k, ZERO) + excited.get(k, ZERO) for k in empty | excited}
            if site in guarded or site - 1 in guarded:
                excited = _apply(self.transfer(site, *changes, "Q"), empty if site in guarded else either, {})
                empty = _apply(self.transfer(site, *changes, "P"), either, {})
            else:
                empty, excited = _apply(self.transfer(site, *changes), either, {}), {}
        return {k: empty.get(k, ZERO) + excited.get(k, ZERO) for k in empty | excited}

    def close(self, site: int, vector: Vector) -> Complex:
        """Contract with the dominant left eigenvector before `site`."""
        free, blocked = self.left[site % self.cell]
        return vector.get(0, ZERO) * free + vector.get(3, ZERO) * blocked

    def _ends_uncached(self, block: Block) -> tuple[Complex, Complex, Complex]:
        """A ket block's mean, and its coupling to the decaying mode on its left and on its right."""
        after = block.stop % self.cell
        pulled = self.pull(NOTHING, block, block.start, block.stop, self.right[after])
        mean = self.close(block.start, pulled)
        free_only = self.pull(NOTHING, block, block.start, block.stop, {0: Complex(self.one)})
        tail = self.close(block.start, free_only) - mean * self.left[after][0]
        return mean, pulled.get(0, ZERO) - pulled.get(3, ZERO), tail

    def _bridge_uncached(self, first: int) -> list[Scalar]:
        """Entry j sums the decay over all gaps of one or more plain sites from `first` up to a site j."""
        bridge, decay = [0] * self.cell, self.inverse_gap
        for site in range(first, first + self.cell):
            decay = decay * self.site_eigenvalues[site % self.cell]
            bridge[(site + 1) % self.cell] = decay
        return bridge

    def site_determinant(self, site: int) -> Scalar:
        """det of one site's density matrix on the span of |0> and Q|theta, phi>, where all its weight is."""
        free, plain = self.left[site][0], self.transfer(site)
        excited = free * plain[0, 3].re
        coherence = free * self.right[(site + 1) % self.cell][1].re
        return excited * (1 - excited) - coherence * coherence * plain[0, 0].re * plain[0, 3].re

    def mean(self, source: Source) -> Complex:
        """<psi|source> per cell."""
        return sum((weight * self._ends(block)[0] for weight, block in source), ZERO)

    def overlap(self, bra: Source, ket: Source) -> Complex:
        """The connected overlap <bra|ket> - <bra|psi><psi|ket> per cell."""
        return self.near(bra, ket) + self.far(bra, ket) + self.far(ket, bra).conjugate()

    def near(self, bra: Source, ket: Source) -> Complex:
        """The part of `overlap` from blocks that share a site or touch."""
        pulled: list[Vector] = [{} for _ in range(self.cell)]
        disconnected = ZERO
        for bra_weight, left in bra:
            partners = ZERO
            for ket_weight, block in ket:
                weight = bra_weight.conjugate() * ket_weight
                lowest = left.start - len(block.changes)
                for place in range(lowest + (block.start - lowest) % self.cell, left.stop + 1, self.cell):
                    right = Block(place, block.changes)
                    start, stop = _span(left, right)
                    total = pulled[start % self.cell]
                    for k, value in self.pull(left, right, start, stop, self.right[stop % self.cell]).items():
                        if k in (0, 3):
                            total[k] = total.get(k, ZERO) + value * weight
                    partners = partners + self._ends(block)[0] * ket_weight
            disconnected = disconnected + (bra_weight * self._ends(left)[0]).conjugate() * partners
        return sum((self.close(site, vector) for site, vector in enumerate(pulled) if vector), -disconnected)

    def far(self, bra: Source, ket: Source) -> Complex:
        """The part of `overlap` from a bra block to the left of a ket block, with a gap between them."""
        heads: dict[int, Complex] = {}
        tails: dict[int, Complex] = {}
        for weight, block in ket:
            site = block.start % self.cell
            heads[site] = heads.get(site, ZERO) + weight * self._ends(block)[1]
        for weight, block in bra:
            site = block.stop % self.cell
            tails[site] = tails.get(site, ZERO) + weight * self._ends(block)[2]
        total = ZERO
        for first, tail in tails.items():
            if tail:
                reached = sum((head * self._bridge(first)[site] for site, head in heads.items()), ZERO)
                total = total + tail.conjugate() * reached
        return total
