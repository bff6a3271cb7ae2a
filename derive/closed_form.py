"""The engine set up with exact fractions, for one model."""

from __future__ import annotations

import sympy as sp

from scars_derive.algebra.field import Fraction
from scars_derive.algebra.normal_form import Generators, Reader
from scars_derive.chain import Chain
from scars_derive.model import Model
from scars_derive.spin import spin_algebra
from scars_derive.symbols import phi, theta
from scars_derive.tdvp import Equations, hamiltonian

BUDGET = 2e8


def exact_chain(
    spin: sp.Expr, cell: int, phases: bool, extras: tuple[sp.Expr, ...] = (), budget: float = BUDGET
) -> tuple[Chain, Reader]:
    """A chain over a field that also holds `extras`, and the reader into that field."""
    amplitudes = [sp.cos(theta(site) / 2) ** (2 * spin) for site in range(cell)]
    turns = [sp.exp(sp.I * phi(site)) if phases else sp.S.One for site in range(cell)]
    read = Reader(Generators([*amplitudes, *turns, spin, *extras]).field(budget))
    sites = []
    for site in range(cell):
        half = read(sp.exp(sp.I * theta(site) / 2))
        turn = read(turns[site])
        sites.append(
            spin_algebra(spin).generator_values(
                half.re, half.im, turn, read(amplitudes[site]).re, read(spin).re
            )
        )
    return Chain(spin, sites, read.field.one), read


def exact_equations(
    model: Model, phases: bool, principle: str, budget: float = BUDGET
) -> tuple[Equations, Reader]:
    """Without `phases` the values are those at phi = 0, where the phases may still have a velocity."""
    coefficients = tuple(term.coefficient for term in model.terms)
    chain, read = exact_chain(model.spin, model.cell, phases, coefficients, budget)
    return Equations(chain, hamiltonian(model, read), principle, Fraction.cancel), read
