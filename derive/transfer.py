"""The intermediate objects of the derivation as sympy expressions, in the order of supplement I and II."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import prod

import sympy as sp

from scars_derive.algebra.complex_pair import ZERO, Complex
from scars_derive.algebra.field import Scalar
from scars_derive.algebra.printing import Formulas
from scars_derive.algebra.short_form import short_form
from scars_derive.ansatz import PLAIN, Change, Transfer
from scars_derive.closed_form import exact_chain
from scars_derive.errors import InputError
from scars_derive.model import OPERATORS
from scars_derive.spin import PHI, THETA, spin_algebra


def matrix_element(spin: sp.Expr, bra: str, word: str | Sequence[str], ket: str) -> sp.Expr:
    """<bra| product of operators on one site |ket>, in the symbols theta and phi.

    A state is "0", "theta" for the coherent state, or "d_theta" and "d_phi" for its derivatives.
    """
    site = spin_algebra(spin)
    states = {"0": site.empty, "theta": site.coherent}
    states |= {f"d_{angle}": site.derivative(site.coherent, angle) for angle in (THETA, PHI)}
    operators = word.split() if isinstance(word, str) else list(word)
    for names, known in (((bra, ket), states), (operators, OPERATORS)):
        for name in names:
            if name not in known:
                raise InputError(f"{name!r} is not one of {', '.join(known)}")
    return short_form(site.overlap(states[bra], site.apply(operators, states[ket])))


def mixed_transfer(
    two_s: Scalar, bra: tuple[Scalar, Scalar], ket: tuple[Scalar, Scalar]
) -> list[list[Scalar]]:
    """The block of conj(A') (x) A on bond states 0 and 3, which holds its non-zero eigenvalues.

    Each state is given as its spin-1/2 amplitudes (cos(theta/2), exp(i phi) sin(theta/2)).
    """
    both_empty = (bra[0] * ket[0]) ** two_s
    overlap = (bra[0] * ket[0] + bra[1].conjugate() * ket[1]) ** two_s
    return [[both_empty, overlap - both_empty], [1, 0]]


def _product(left: Transfer, right: Transfer) -> Transfer:
    return {
        (i, j): sum((left.get((i, k), ZERO) * right.get((k, j), ZERO) for k in range(4)), ZERO)
        for i in range(4)
        for j in range(4)
    }


def _matrix(elements: Transfer) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(4, 4, lambda i, j: short_form(elements.get((i, j), ZERO)))


class TransferMatrices:
    """Transfer matrices of a cell, and the eigensystem of their product."""

    def __init__(self, spin: sp.Expr, cell: int) -> None:
        self._chain, _ = exact_chain(spin, cell, phases=True)

    def __repr__(self) -> str:
        return f"TransferMatrices(spin={self._chain.spin}, cell={self._chain.cell})"

    def site(self, site: int, bra: Change = PLAIN, ket: Change = PLAIN) -> sp.ImmutableMatrix:
        """conj(A) (x) A on one site, with an operator or a derivative on either tensor if given."""
        return _matrix(self._chain.transfer(site, bra, ket))

    @property
    def cell(self) -> sp.ImmutableMatrix:
        return _matrix(reduce(_product, map(self._chain.transfer, range(self._chain.cell))))

    @property
    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """The dominant one, the decaying one, and two zeros."""
        return Formulas([sp.S.One, short_form(prod(self._chain.site_eigenvalues)), sp.S.Zero, sp.S.Zero])

    @property
    def right_eigenvectors(self) -> sp.ImmutableMatrix:
        """As columns, in the order of `eigenvalues`."""
        dominant, free = self._chain.right[0], self._chain.left[0][0]
        elements = {(1, 2): Complex(1), (2, 3): Complex(1)}
        for k, value in dominant.items():
            elements |= {(k, 0): value, (k, 1): Complex(int(k == 0)) - value * free}
        return _matrix(elements)

    @property
    def left_eigenvectors(self) -> sp.ImmutableMatrix:
        """As rows: the inverse of `right_eigenvectors`."""
        dominant, (free, blocked) = self._chain.right[0], self._chain.left[0]
        elements = {(0, 0): Complex(free), (0, 3): Complex(blocked), (1, 0): Complex(1), (1, 3): Complex(-1)}
        for k in (1, 2):
            elements |= {(k + 1, k): Complex(1), (k + 1, 3): -dominant[k]}
        return _matrix(elements)

    def norm(self, cells: int | sp.Expr) -> sp.Expr:
        """<psi|psi> on a ring of this many cells, at least one."""
        return sp.Add(*(value**cells for value in self.eigenvalues if value != 0))
