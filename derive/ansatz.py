"""The tensor A of the variational state, and the one-site transfer matrices made from it."""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import sympy as sp

from scars_derive.algebra.complex_pair import Complex
from scars_derive.spin import PHI, THETA, Ket, SpinAlgebra, spin_algebra

# Rows and columns of a transfer matrix count 2 * (bra bond) + (ket bond), as in conj(A) (x) A.
Transfer = dict[tuple[int, int], Complex]


class Change(NamedTuple):
    """What is done to the tensor on one site: a derivative, then an operator.

    The derivative is "theta", "phi" or "azimuth". The last is d/dphi divided by sin(theta/2), which
    unlike d/dphi does not vanish at theta = 0.
    """

    operator: str = "I"
    derivative: str | None = None


PLAIN = Change()


def tensor(site: SpinAlgebra) -> list[list[Ket]]:
    """A = [[P|theta, phi>, Q|theta, phi>], [|0>, 0]]: bond value 1 means "the site before is excited"."""
    return [[site.apply(["P"], site.coherent), site.apply(["Q"], site.coherent)], [site.empty, Ket()]]


@cache
def _changed_tensor(spin: sp.Expr, change: Change, projector: str) -> list[list[Ket]]:
    site = spin_algebra(spin)

    def changed(ket: Ket) -> Ket:
        if change.derivative:
            ket = site.derivative(ket, THETA if change.derivative == "theta" else PHI)
        if change.derivative == "azimuth":
            ket = ket * site.read(1 / sp.sin(THETA / 2))
        return site.apply([projector, change.operator], ket)

    return [[changed(ket) for ket in row] for row in tensor(site)]


@cache
def local_transfer(spin: sp.Expr, bra: Change = PLAIN, ket: Change = PLAIN, projector: str = "I") -> Transfer:
    """The non-zero elements of <changed A| projector |changed A>, in the one-site field."""
    site = spin_algebra(spin)
    bras, kets = _changed_tensor(spin, bra, "I"), _changed_tensor(spin, ket, projector)
    elements = {
        (2 * a + c, 2 * b + d): site.overlap(bras[a][b], kets[c][d])
        for a, b, c, d in product((0, 1), repeat=4)
    }
    return {place: value for place, value in elements.items() if value}
