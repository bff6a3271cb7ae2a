"""A sum over a two-site chain split as supplement II splits it: within one cell, and between cells."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from scars_derive.algebra.short_form import short_form
from scars_derive.ansatz import Change
from scars_derive.closed_form import exact_chain
from scars_derive.tdvp import local


class CellSums(NamedTuple):
    """Per cell. `other_cells` is connected: the product of the two means is left out."""

    same_cell: sp.Expr
    other_cells: sp.Expr


@cache
def cell_sums(
    spin: sp.Expr, bra: tuple[int, Change], ket: tuple[int, Change], phases: bool = False
) -> CellSums:
    """<changed psi|changed psi>, where each side has one change, given with its cell site."""
    chain, _ = exact_chain(spin, 2, phases)
    left, right = local(*bra), local(*ket)
    same = chain.close(0, chain.pull(left[0][1], right[0][1], 0, 2, chain.right[0]))
    means = chain.mean(left).conjugate() * chain.mean(right)
    return CellSums(short_form(same), short_form(chain.overlap(left, right) - same + means))
