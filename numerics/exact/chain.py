"""A chain whose configurations are packed into integers: site i holds the i-th group of bits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scars_derive.model import Model
from scars_numerics.exact.counting import dimension
from scars_numerics.runtime.errors import InputError

_MOST_BITS = 63
_TABLE_BITS = 12


def _power_of_ten(exponent: float) -> str:
    return f"{10**exponent:.3g}" if exponent < 300 else f"1e+{exponent:.0f}"


@dataclass(frozen=True)
class Chain:
    two_s: int
    sites: int
    open: bool = False

    @classmethod
    def of(cls, model: Model, sites: int, open_chain: bool) -> Chain:
        """The chain for a job, or the reason why there is none."""
        if isinstance(sites, bool) or not isinstance(sites, int | np.integer) or not 2 <= sites < 10**18:
            raise InputError(f"the number of sites must be a whole number, at least 2, not {sites!r}")
        chain = cls(model.two_s, int(sites), bool(open_chain))
        if chain.width > _MOST_BITS:
            states = sites * math.log10(0.5 + math.sqrt(0.25 + chain.two_s))
            # The most symmetric sector holds one state in 2L, each with about L/2 four-byte matrix entries.
            least = states + math.log10((2 * sites + 400) / (2 * sites) / 2**30)
            raise InputError(
                f"{chain} has about {_power_of_ten(states)} states and needs at least "
                f"{_power_of_ten(least)} GiB of memory; at this spin the limit is "
                f"{_MOST_BITS // chain.bits} sites"
            )
        if not open_chain and sites % model.period:
            raise InputError(f"the terms repeat every {model.period} sites, so they do not fit on {chain}")
        return chain

    def __str__(self) -> str:
        spin = f"{self.two_s}/2" if self.two_s % 2 else self.two_s // 2
        return f"{'an open chain' if self.open else 'a ring'} of {self.sites} sites at spin {spin}"

    @property
    def bits(self) -> int:
        return self.two_s.bit_length()

    @property
    def width(self) -> int:
        return self.bits * self.sites

    @property
    def dimension(self) -> int:
        return dimension(self.two_s, self.sites, self.open)

    def neighbours(self, site: int) -> set[int]:
        if self.open:
            return {other for other in (site - 1, site + 1) if 0 <= other < self.sites}
        return {(site - 1) % self.sites, (site + 1) % self.sites}

    def marks(self, sites: Iterable[int]) -> int:
        """The code with one excitation on each of these sites."""
        return sum(1 << self.bits * site for site in sites)

    def pack(self, occupations: Sequence[int]) -> int:
        return sum(level << self.bits * site for site, level in enumerate(occupations))

    def occupation(self, codes: np.ndarray, site: int) -> np.ndarray:
        return (codes >> self.bits * site) & ((1 << self.bits) - 1)

    def moved(self, codes: np.ndarray, images: Sequence[int]) -> np.ndarray:
        """The codes with the occupation of each site i put on site images[i]."""
        step, result = max(1, _TABLE_BITS // self.bits), np.zeros_like(codes)
        for first in range(0, self.sites, step):
            targets = images[first : first + step]
            fillings = np.arange(1 << self.bits * len(targets), dtype=np.int64)
            table = sum(self.occupation(fillings, k) << self.bits * site for k, site in enumerate(targets))
            result |= np.take(table, (codes >> self.bits * first) & (len(fillings) - 1))
        return result

    def mirrored(self, codes: np.ndarray) -> np.ndarray:
        """The codes with the sites in reverse order. They sort as the lists of occupations do."""
        return self.moved(codes, range(self.sites)[::-1])

    def excitations(self, codes: np.ndarray, sites: Iterable[int] | None = None) -> np.ndarray:
        """The sum of N over some sites (default: all)."""
        marks = self.marks(range(self.sites) if sites is None else sites)
        total = np.zeros(len(codes), dtype=np.int32)
        for bit in range(self.bits):
            total += np.bitwise_count(codes & (marks << bit)).astype(np.int32) << bit
        return total

    def segment(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Every blockaded filling of sites first..stop-1, ascending, and its image under i -> L - 1 - i."""
        # A new site is empty after any filling, or excited after one that ends empty.
        current = ends_empty = np.zeros((2, 1), dtype=np.int64)
        for site in range(first, stop):
            unit = np.array([[self.marks([site])], [self.marks([self.sites - 1 - site])]], dtype=np.int64)
            excited = [ends_empty + level * unit for level in range(1, self.two_s + 1)]
            current, ends_empty = np.concatenate([current, *excited], axis=1), current
        return current[0], current[1]
