"""One symmetry sector: its representative configurations and its sparse Hamiltonian.

A vector holds the amplitude psi(r) of each representative r, and the rest of the orbit follows from the
characters. Orbit sizes then enter inner products only, and the matrix keeps the model's own elements.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from scars_numerics.exact import basis_kernels as kernels
from scars_numerics.exact.normal_form import LADDERS, Monomial, NormalForm
from scars_numerics.exact.symmetry import Group, Momentum
from scars_numerics.exact.threads import share
from scars_numerics.runtime.errors import InputError, require_memory
from scars_numerics.runtime.progress import progress

_BATCH = 1 << 22
_BITS_AT_ONCE = 4
_SORTED_TOGETHER = 4096
_BYTES_PER_STATE = 100


def _terms(form: NormalForm, group: Group) -> tuple[np.ndarray, ...]:
    """The terms grouped by the change they make, so that each change gives one matrix entry.

    A row of `moves` is: the sites to look at, those of them that must be excited, those that must end up empty,
    the first of its monomials, and the bit offsets of the changed sites. A row of `changes` is what the move adds
    to each image of a code. A row of `monomials` is: the sites that must be excited, and those whose N multiplies.
    """
    chain = form.chain
    grouped: dict[Monomial, list[Monomial]] = defaultdict(list)
    for key in form.coefficients:
        grouped[tuple(factor for factor in key if factor[1] in LADDERS)].append(key)
    moves = np.full((len(grouped), 4 + max(map(len, grouped), default=0)), -1, dtype=np.int64)
    gains = np.zeros(len(grouped), dtype=np.int64)
    keys: list[Monomial] = []
    for number, (move, members) in enumerate(grouped.items()):
        raised, lowered = ({site for site, letter in move if letter == name} for name in LADDERS)
        blocked = set[int]().union(*map(chain.neighbours, raised))
        moves[number, : 4 + len(move)] = [
            chain.marks(lowered.union(blocked, raised if chain.two_s == 1 else ())),
            chain.marks(lowered),
            chain.mask(lowered & blocked),
            len(keys),
            *(chain.bits * site for site, _ in move),
        ]
        gains[number] = chain.marks(raised)
        keys += members
    monomials = [
        [chain.marks(site for site, letter in key if letter in names) for names in (("Q", "N"), ("N",))]
        for key in keys
    ]
    n = np.arange(chain.two_s + 2.0)
    return (
        moves,
        group.moved(gains) - group.moved(moves[:, 1]),
        np.array(monomials, dtype=np.int64).reshape(-1, 2),
        np.array([form.coefficients[key] for key in keys], dtype=complex),
        np.sqrt(n * (chain.two_s + 1 - n)),
    )


def _extended(codes: np.ndarray, group: Group, sites: range) -> np.ndarray:
    """The codes, which are empty up to the last of `sites`, with each filling of those that may yet be least."""
    chain = group.chain
    fillings = chain.fillings(sites)
    blockers = np.zeros_like(fillings)
    for site in sites:
        blockers[chain.occupation(fillings, site) > 0] |= chain.mask(chain.neighbours(site))
    later = group.moved(np.array([chain.mask(range(sites.start))])) & np.iinfo(np.int64).max
    fixed = fillings, blockers, group.moved(fillings) + later, group.tables
    batch = max(1, _BATCH // 4 // len(fillings))

    def extend(first: int, stop: int) -> list[np.ndarray]:
        found, parts = np.empty(min(batch, stop - first) * len(fillings), dtype=np.int64), []
        for start in range(first, stop, batch):
            parts.append(
                found[: kernels.extend(codes[start : min(start + batch, stop)], *fixed, found)].copy()
            )
        return parts

    pieces = share(extend, 0, len(codes), len(codes) * len(fillings) * group.order)
    return np.concatenate([part for parts in pieces for part in parts])


def representatives(group: Group, characters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their codes, grown from the last site down, and the sizes of their stabilisers."""
    chain, codes = group.chain, np.zeros(1, dtype=np.int64)
    step = max(1, _BITS_AT_ONCE // chain.bits)
    for first in reversed(range(0, chain.sites, step)):
        codes = _extended(codes, group, range(first, min(first + step, chain.sites)))
    # An orbit has no state in the sector if an element that keeps its code has a character other than 1.
    weights, sizes = np.where(np.abs(characters - 1) < 1e-9, 1, -group.order), np.empty_like(codes)

    def count(first: int, stop: int) -> None:
        kernels.count_stabilisers(codes[first:stop], group.tables, weights, sizes[first:stop])

    share(count, 0, len(codes), len(codes) * group.order)
    return codes[sizes > 0], sizes[sizes > 0]


def _index(codes: np.ndarray) -> kernels.Index:
    size = (2 * len(codes) + 1).bit_length()
    table = np.full(1 << size, -1, dtype=np.int32)
    kernels.fill_table(codes, table, 64 - size)
    return codes, table, 64 - size


def entries_per_row(form: NormalForm) -> float:
    """About how many, with a third of the sites excited or free to be."""
    moves = {tuple(factor for factor in key if factor[1] in LADDERS) for key in form.coefficients}
    return sum(0.35 ** len(move) for move in moves)


def estimated_bytes(form: NormalForm, group: Group) -> float:
    """About what `Sector.of` will take, known before anything is built."""
    value_bytes = 8 if form.is_real else 16
    entry_bytes = 4 + value_bytes * (form.common_element is None)
    return form.chain.dimension / group.order * (_BYTES_PER_STATE + entries_per_row(form) * entry_bytes)


def _phases(characters: np.ndarray) -> np.ndarray:
    """The characters as the kernels take them."""
    return np.empty(0, complex) if (characters == 1).all() else characters.astype(complex)


@dataclass(frozen=True, eq=False)
class Lookup:
    """How the amplitudes of some configurations follow from those of the representatives.

    Each is the one at its position, times the factor of its element. There are no elements if all factors are 1.
    """

    positions: np.ndarray
    elements: np.ndarray
    factors: np.ndarray

    def __getitem__(self, where: slice | tuple[slice, int]) -> Lookup:
        elements = self.elements[where] if self.elements.size else self.elements
        return Lookup(self.positions[where], elements, self.factors)

    def take(self, amplitudes: np.ndarray) -> np.ndarray:
        """The last axis of `amplitudes` counts the representatives."""
        taken = amplitudes.take(self.positions, axis=-1)
        return taken * self.factors[self.elements] if self.elements.size else taken


@dataclass(frozen=True, eq=False)
class Orbits:
    """The states of a sector: one for each orbit of configurations that its characters allow."""

    group: Group
    characters: np.ndarray
    index: kernels.Index
    orbit_sizes: np.ndarray

    @property
    def codes(self) -> np.ndarray:
        return self.index[0]

    @property
    def dimension(self) -> int:
        return len(self.codes)

    def locate(self, left: np.ndarray, right: np.ndarray) -> Lookup:
        """The configurations left[a] + right[b] as [a, b]. The second list should be the shorter."""
        out = np.empty((len(left), len(right)), dtype=np.int32)
        elements = np.empty((len(left), len(right) if len(_phases(self.characters)) else 0), dtype=np.int16)
        fixed = self.group.moved(right), self.group.tables, self.index

        def find(first: int, stop: int) -> None:
            kernels.locate(left[first:stop], *fixed, out[first:stop], elements[first:stop])

        share(find, 0, len(left), 50 * out.size)
        return Lookup(out, elements, np.append(self.characters.conj(), 0))

    def find(self, codes: np.ndarray) -> Lookup:
        """Blockaded configurations. The position is -1 where the sector has no such state."""
        return self.locate(np.ascontiguousarray(codes), np.zeros(1, dtype=np.int64))[:, 0]

    def adjoint_entries(self, form: NormalForm) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows, columns and values of the adjoint of an operator that the group keeps, less its constant."""
        terms = _terms(form, self.group)
        fixed = form.chain.bits, terms, self.group.tables, _phases(self.characters), self.index
        longest = max(len(terms[0]), 1)
        batch, lengths = max(1, _BATCH // 16 // longest), np.empty(self.dimension, dtype=np.int32)

        def write(first: int, stop: int) -> list[tuple[np.ndarray, np.ndarray]]:
            columns, values = np.empty(batch * longest, np.uint32), np.empty(batch * longest, complex)
            parts = []
            for start in range(first, stop, batch):
                rows = slice(start, min(start + batch, stop))
                kernels.matrix_rows(self.codes[rows], *fixed, lengths[rows], columns, values)
                count = lengths[rows].sum()
                parts.append((columns[:count].copy(), values[:count].copy()))
            return parts

        parts = [part for piece in share(write, 0, self.dimension, 300 * self.dimension) for part in piece]
        columns, values = map(np.concatenate, zip(*parts, strict=True))
        return np.repeat(np.arange(self.dimension, dtype=np.uint32), lengths), columns, values


@dataclass(frozen=True, eq=False)
class Sector(Orbits):
    """H in compressed rows: `factor` times `values`, which is None if they are all 1.

    If H is chiral, the `even` states with even N come first.
    """

    even: int | None
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray | None
    factor: float

    @property
    def orbits(self) -> Orbits:
        """The states alone, so that the matrix can be freed."""
        return Orbits(self.group, self.characters, self.index, self.orbit_sizes)

    @classmethod
    def of(cls, form: NormalForm, group: Group, momentum: Momentum = 0, parity: int = 1) -> Sector:
        chain, characters = form.chain, group.characters(momentum, parity)
        if chain.dimension / group.order > 2**30:
            raise InputError(f"{chain} has {chain.dimension / group.order:.3g} states; the limit is 2^30")
        codes, stabilisers = representatives(group, characters)
        phases = _phases(characters)
        fixed = chain.bits, _terms(form, group), group.tables, phases
        lengths, no_values = np.empty(len(codes), dtype=np.int32), np.empty(0, complex)
        index, columns = _index(codes[:0]), np.empty(0, dtype=np.uint32)

        def write(first: int, stop: int, entries: np.ndarray, values: np.ndarray) -> None:
            rows = slice(first, stop)
            kernels.matrix_rows(codes[rows], *fixed, index, lengths[rows], entries, values)

        share(lambda a, b: write(a, b, columns, no_values), 0, len(codes), 300 * len(codes))

        # Runs of rows of equal length keep the product's inner loop predictable.
        odd = chain.excitations(codes) % 2 if form.is_chiral else np.zeros(len(codes), dtype=np.int32)
        order = np.lexsort((lengths, np.arange(len(codes)) // _SORTED_TOGETHER, odd))
        codes, lengths = codes[order], lengths[order]
        index = _index(codes)
        starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])

        common = None if len(phases) else form.common_element
        kind = np.dtype(float if form.is_real and np.isrealobj(characters) else complex)
        entries = int(starts[-1])
        require_memory(entries * (4 + kind.itemsize * (common is None)), f"the Hamiltonian of {chain}")
        columns = np.empty(entries, dtype=np.uint32)
        values = np.empty(entries, dtype=kind) if common is None else None

        def fill(first: int, stop: int) -> None:
            span = slice(starts[first], starts[stop])
            scratch = no_values if values is None else np.empty(span.stop - span.start, dtype=complex)
            write(first, stop, columns[span], scratch)
            if values is not None:
                values[span] = scratch if values.dtype == complex else scratch.real

        batch = max(1, _BATCH // int(lengths.max(initial=1)))
        with progress(len(codes), "Hamiltonian") as bar:
            for first in range(0, len(codes), batch):
                stop = min(first + batch, len(codes))
                share(fill, first, stop, 50 * (starts[stop] - starts[first]))
                bar.update(stop - first)
        return cls(
            group=group,
            characters=characters,
            index=index,
            orbit_sizes=group.order / stabilisers[order],
            even=len(codes) - int(odd.sum()) if form.is_chiral else None,
            starts=starts.astype(np.uint64),
            columns=columns,
            values=values,
            factor=1.0 if common is None else common,
        )
