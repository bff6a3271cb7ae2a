"""What every format writes out: the formulas, their arguments, and what they are valid for."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from scars.version import __version__
from scars_derive import symbols
from scars_derive.model import Model

Nested: TypeAlias = "sp.Expr | list[Nested]"


def entries(value: Nested, index: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
    """Each formula with its indices, row by row."""
    if isinstance(value, list):
        for k, item in enumerate(value):
            yield from entries(item, (*index, k))
    else:
        yield index, value


def flat_name(quantity: str, index: tuple[int, ...]) -> str:
    return "_".join([quantity, *map(str, index)])


def is_listed(index: tuple[int, ...], formula: sp.Expr) -> bool:
    """Whether a format for readers shows the entry."""
    return len(index) < 2 or (index[0] <= index[1] and formula != 0)


def bracketed(value: Nested, items: Iterator[str], brackets: str = "[]") -> str:
    """The next `items`, nested like `value`."""
    if not isinstance(value, list):
        return next(items)
    return brackets[0] + ", ".join(bracketed(part, items, brackets) for part in value) + brackets[1]


@dataclass(frozen=True)
class Sheet:
    model: Model
    phases: bool
    principle: str
    quantities: dict[str, Nested]

    def vectors(self, quantity: str) -> dict[str, list[sp.Symbol]]:
        """The per-site arguments that the quantity depends on."""
        names = ["theta", "phi"] if self.phases else ["theta"]
        names += ["theta_dot", "phi_dot"] if quantity == "lagrangian" else []
        return {name: [getattr(symbols, name)(k) for k in range(self.model.cell)] for name in names}

    @property
    def drops_phases(self) -> bool:
        return not self.phases and any(rate != 0 for rate in self.quantities["phi_dot"])

    def notes(self) -> list[str]:
        """Sentences for a heading. Only the second holds text that a user chose."""
        model = self.model
        notes = [
            f"Variational equations from pxp-scars {__version__}, by the {self.principle} principle.",
            f"Model {json.dumps(model.name)}, spin {model.spin}, cell {model.cell}.",
            "Energy, variance and Gram matrix are per site. Indices count from 0, with thetas before phis.",
        ]
        if not self.phases:
            notes.append("All formulas are at phi = 0.")
        if self.drops_phases:
            notes.append("This model moves the phases away from 0: derive with phases to follow its motion.")
        return notes

    def terms(self) -> list[str]:
        """The Hamiltonian in the words of a model file."""
        return [
            f"Term: ({term.coefficient}) {' '.join(term.operators)}"
            + ("" if term.sites is None else f" from sites {', '.join(map(str, term.sites))}")
            for term in self.model.terms
        ]

    def comments(self, marker: str) -> list[str]:
        return [f"{marker} {line}" for line in self.notes() + self.terms()]
