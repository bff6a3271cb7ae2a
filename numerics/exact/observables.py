"""The means of words of operators in the states of a sector.

A state of a sector has the same mean for an operator O as for each image g O g^-1. So O is replaced by the
mean of its images, which acts within the sector, whatever symmetry the word itself lacks.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from scars_numerics.exact import evolution_kernels as kernels
from scars_numerics.exact.normal_form import NormalForm
from scars_numerics.exact.operators import Product, placed
from scars_numerics.exact.sector import Orbits, entries_per_row
from scars_numerics.exact.symmetry import Group
from scars_numerics.exact.threads import THREADS, share

Word = tuple[str, ...]
Operator = frozenset[Product]  # their sum
_LOWERING_PART = {"Sx": 1, "Sy": 1j}  # Sx and Sy are the Hermitian parts of this number times S-
_BYTES_PER_ENTRY, _BYTES_TO_BUILD_ONE = 24, 80


def is_hermitian(word: Word) -> bool:
    return not {"S+", "S-"} & set(word)


@lru_cache(maxsize=256)
def _operator(word: Word, site: int, cell: int, group: Group) -> tuple[complex, Operator]:
    """A number and an operator whose product has the mean of the word on a cell site.

    For a Hermitian word that holds for the real part, and the operator then has half the entries.
    """
    chain, letters, factor = group.chain, list(word), 1 + 0j
    placed(word, 0, chain)  # a refusal should name the word as it was written
    first = next((k for k, name in enumerate(word) if name in _LOWERING_PART), None)
    if first is not None and is_hermitian(word):
        letters[first], factor = "S-", _LOWERING_PART[word[first]]
    starts, elements = chain.members(cell)[site], group.elements
    laid = [placed(letters, start, chain) for start in starts]
    images = Counter(
        (one.coefficient, tuple(sorted((element[place], name) for place, name in one.factors)))
        for one, element in product(laid, elements)
    )
    total = len(starts) * len(elements)
    return factor, frozenset(
        Product(value * (count / total), factors) for (value, factors), count in images.items()
    )


@lru_cache(maxsize=256)
def _form(operator: Operator, group: Group) -> NormalForm:
    # A set's order changes from run to run, and the rounding would follow it.
    return NormalForm.of_sum(sorted(operator, key=repr), group.chain)


def observables_bytes(group: Group, words: Sequence[Word], cell: int) -> float:
    operators = {_operator(word, site, cell, group)[1] for word in words for site in range(cell)}
    entries = [entries_per_row(_form(operator, group)) for operator in operators]
    if not entries:
        return 0.0
    per_state = _BYTES_PER_ENTRY * sum(entries) + _BYTES_TO_BUILD_ONE * max(entries)
    return group.chain.dimension / group.order * (per_state + 16 * kernels.STATES_AT_ONCE * THREADS)


@dataclass(frozen=True, eq=False)
class _Matrix:
    """An operator's mean is `constant` plus the sum over `pieces` (number, values) and their entries of
    number * value * conj(psi[row]) * psi[column]. The values are real."""

    constant: float
    rows: np.ndarray
    columns: np.ndarray
    pieces: list[tuple[complex, np.ndarray]]

    @classmethod
    def of(cls, form: NormalForm, orbits: Orbits, turns: np.ndarray | None) -> _Matrix:
        columns, rows, values = orbits.adjoint_entries(form)
        weights = orbits.orbit_sizes if turns is None else orbits.orbit_sizes * turns.conj()
        values *= weights.take(columns)
        if turns is not None:
            values *= turns.take(rows)
        pieces = [
            (number, np.ascontiguousarray(part)) for number, part in ((1, values.real), (-1j, values.imag))
        ]
        return cls(form.constant, rows, columns, [piece for piece in pieces if piece[1].any()])

    def mean(self, lanes: np.ndarray, factor: complex, real_only: bool) -> np.ndarray:
        """`factor` times the mean less the constant, for states [part, representative, state]."""
        total = np.zeros(kernels.STATES_AT_ONCE, dtype=complex)
        parts = list(zip(lanes, (1, 1j), strict=False))
        for (number, values), (bra, bra_unit), (ket, ket_unit) in product(self.pieces, parts, parts):
            weight = factor * number * bra_unit.conjugate() * ket_unit
            if weight.real or not real_only:
                total += weight * kernels.bilinear(self.rows, self.columns, values, bra, ket)
        return total


class Observables:
    """Measures words in states [state, part, representative], whose parts are real and imaginary.

    If there are `turns`, the amplitudes are those phases times the parts.
    """

    def __init__(
        self, orbits: Orbits, words: Sequence[Word], cell: int, turns: np.ndarray | None = None
    ) -> None:
        self._shape = len(words), cell
        # Cell sites that the group mixes share one operator, and so do Sx and Sy.
        matrices: dict[Operator, _Matrix] = {}
        self._readings = []
        for word, site in product(words, range(cell)):
            factor, operator = _operator(word, site, cell, orbits.group)
            if operator not in matrices:
                matrices[operator] = _Matrix.of(_form(operator, orbits.group), orbits, turns)
            self._readings.append((matrices[operator], factor, is_hermitian(word)))

    def __call__(self, states: np.ndarray, norms: np.ndarray) -> np.ndarray:
        """Means as [word, cell site, state], given the squared norms. Of a Hermitian word, take the real part."""
        width, count = kernels.STATES_AT_ONCE, len(states)
        groups = -(-count // width)
        sums = np.empty((len(self._readings), groups, width), dtype=complex)

        def measure(first: int, stop: int) -> None:
            lanes = np.zeros((*states.shape[1:], width))
            for group in range(first, stop):
                kernels.side_by_side(states[group * width : (group + 1) * width], lanes)
                found = {key: key[0].mean(lanes, *key[1:]) for key in set(self._readings)}
                sums[:, group] = [found[reading] for reading in self._readings]

        if self._readings:
            share(measure, 0, groups, states.size * len(self._readings))
        constants = np.array([matrix.constant for matrix, _, _ in self._readings])
        means = sums.reshape(len(sums), groups * width)[:, :count] / norms + constants[:, None]
        return means.reshape(*self._shape, count)
