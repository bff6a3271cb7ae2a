"""Groups of translations and reflections of a chain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scars_numerics.exact.chain import Chain

SiteMap = Callable[[int], int]


@dataclass(frozen=True)
class Group:
    """Translations by multiples of `step` (L: none), and the reflection i -> L - 1 + axis - i, if any."""

    chain: Chain
    step: int
    axis: int | None = None

    @classmethod
    def trivial(cls, chain: Chain) -> Group:
        return cls(chain, chain.sites)

    @classmethod
    def largest(cls, chain: Chain, keeps: Callable[[SiteMap], bool]) -> Group:
        """The group of all the moves of the sites that `keeps` accepts."""
        sites = chain.sites

        def keeps_shift(step: int) -> bool:
            return sites % step == 0 and keeps(lambda site: (site + step) % sites)

        def keeps_mirror(axis: int) -> bool:
            return keeps(lambda site: (axis - 1 - site) % sites)

        step = sites if chain.open else next(filter(keeps_shift, range(1, sites)), sites)
        return cls(chain, step, next(filter(keeps_mirror, range(1 if chain.open else step)), None))

    @property
    def translations(self) -> np.ndarray:
        return np.arange(0, self.chain.sites, self.step, dtype=np.int64)

    @property
    def reflections(self) -> np.ndarray:
        """Each reflection is i -> L - 1 - i followed by one of these translations."""
        return self.translations[:0] if self.axis is None else self.translations + self.axis

    @property
    def order(self) -> int:
        return len(self.translations) + len(self.reflections)

    @property
    def elements(self) -> list[list[int]]:
        """The image of every site under each element, in the order of `characters`."""
        sites = np.arange(self.chain.sites)
        images = np.vstack([self.translations[:, None] + sites, self.reflections[:, None] - 1 - sites])
        return (images % self.chain.sites).tolist()

    def images(self, site: int) -> frozenset[int]:
        return frozenset(element[site] for element in self.elements)

    def characters(self, momentum: int = 0, parity: int = 1) -> np.ndarray:
        """psi(g c) / psi(c) for each translation g, then for each reflection; real where it can be."""
        phases = np.exp(2j * np.pi * (momentum * self.translations % self.chain.sites) / self.chain.sites)
        if 2 * momentum * self.step % self.chain.sites == 0:
            phases = phases.real.round()
        return phases if self.axis is None else np.concatenate([phases, parity * phases])

    def __str__(self) -> str:
        names = [f"translation by {self.step}"] if self.step < self.chain.sites else []
        if self.axis is not None:
            names.append(f"reflection i -> {self.chain.sites - 1 + self.axis} - i")
        return ", ".join(names) or "none"
