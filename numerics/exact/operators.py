"""Spin matrices, and a model's words laid out on the sites of a chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from scars_derive.model import Model
from scars_numerics.runtime.errors import InputError


@cache
def spin_matrices(two_s: int) -> dict[str, np.ndarray]:
    """The one-site operators in the basis |n>, n = 0..2s, where Sz|n> = (n - s)|n>."""
    n = np.arange(two_s + 1.0)
    raising = np.diag(np.sqrt(n[1:] * (two_s + 1 - n[1:])), -1)
    return {
        "I": np.eye(two_s + 1),
        "P": np.diag(1.0 * (n == 0)),
        "Q": np.diag(1.0 * (n > 0)),
        "N": np.diag(n),
        "Sx": (raising + raising.T) / 2,
        "Sy": (raising - raising.T) / 2j,
        "Sz": np.diag(n - two_s / 2),
        "S+": raising,
        "S-": raising.T,
    }


@dataclass(frozen=True)
class Product:
    """A number times one named operator on each of some distinct sites."""

    coefficient: complex
    factors: tuple[tuple[int, str], ...]


def placed(word: Sequence[str], start: int, two_s: int, sites: int, open_chain: bool) -> Product:
    """A word from the site `start` on.

    Sites beyond the ends of an open chain are frozen empty: an operator there is replaced by <0|O|0>.
    """
    letters = [(start + offset, name) for offset, name in enumerate(word) if name != "I"] or [(start, "I")]
    if not open_chain and letters[-1][0] - letters[0][0] >= sites:
        raise InputError(f"the word {' '.join(word)} does not fit on a ring of {sites} sites")
    coefficient, factors = 1 + 0j, []
    for site, name in letters:
        if open_chain and not 0 <= site < sites:
            coefficient *= complex(spin_matrices(two_s)[name][0, 0])
        else:
            factors.append((site % sites, name))
    return Product(coefficient, tuple(factors))


def products(model: Model, sites: int, open_chain: bool = False) -> list[Product]:
    """Every term of the model at every place on the chain, before the blockade is imposed."""
    if not open_chain and sites % model.cell and sites % model.period == 0:
        model = model.replace(cell=model.period)  # H fits the ring, though its single terms may not
    laid = []
    for term in model.fix().terms:
        value, starts = complex(term.coefficient), term.starts(model.cell)
        for start in range(-len(term.operators) if open_chain else 0, sites):
            if start % model.cell not in starts:
                continue
            word = placed(term.operators, start, model.two_s, sites, open_chain)
            if word.factors and value * word.coefficient != 0:
                laid.append(Product(value * word.coefficient, word.factors))
    return laid
