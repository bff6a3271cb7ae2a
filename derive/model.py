"""A blockaded chain: a spin, a unit cell, and a Hamiltonian given as a list of operator words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.errors import InputError

OPERATORS = ("I", "P", "Q", "N", "Sx", "Sy", "Sz", "S+", "S-")
SPIN = sp.Symbol("s", positive=True)
MAX_CELL = 32


def parameter(name: str) -> sp.Symbol:
    """The symbol that stands for a named parameter."""
    return sp.Symbol(name, real=True)


@dataclass(frozen=True, init=False)
class Term:
    """A coefficient times operators on consecutive sites, starting on `sites` of the cell (default: all)."""

    coefficient: sp.Expr
    operators: tuple[str, ...]
    sites: tuple[int, ...] | None

    def __init__(
        self, coefficient: Any, operators: str | Sequence[str], sites: Sequence[int] | None = None
    ) -> None:
        word = tuple(operators.split() if isinstance(operators, str) else operators)
        value = parameter(coefficient) if isinstance(coefficient, str) else sp.S.One * coefficient
        object.__setattr__(self, "coefficient", value)
        object.__setattr__(self, "operators", word)
        object.__setattr__(self, "sites", None if sites is None else tuple(sites))

    def starts(self, cell: int) -> tuple[int, ...]:
        """The cell sites on which the word starts."""
        return tuple(range(cell)) if self.sites is None else self.sites


@dataclass(frozen=True, init=False)
class Model:
    """H = Proj (sum of `terms` over the chain) Proj. Parameter values are kept as exact rationals."""

    terms: tuple[Term, ...]
    spin: sp.Expr
    cell: int
    values: tuple[tuple[str, sp.Expr], ...]
    name: str

    def __init__(
        self,
        terms: Sequence[Term],
        spin: Any = "1/2",
        cell: int = 2,
        parameters: Mapping[str, Any] | None = None,
        name: str = "custom",
    ) -> None:
        values = tuple((key, sp.Rational(str(value))) for key, value in (parameters or {}).items())
        object.__setattr__(self, "terms", tuple(terms))
        object.__setattr__(self, "spin", SPIN if str(spin) == "s" else sp.Rational(str(spin)))
        object.__setattr__(self, "cell", cell)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "name", name)

    @property
    def parameters(self) -> dict[str, sp.Expr]:
        return dict(self.values)

    @property
    def two_s(self) -> int:
        """Twice the spin, for work that needs a number."""
        if self.spin == SPIN:
            raise InputError("this job needs a numerical spin such as 1/2 or 1, not the symbol s")
        return int(2 * self.spin)

    def replace(
        self, *, spin: Any = None, cell: int | None = None, parameters: Mapping[str, Any] | None = None
    ) -> Model:
        """The same terms with another spin, cell or parameter values."""
        return Model(
            self.terms,
            self.spin if spin is None else spin,
            self.cell if cell is None else cell,
            {**self.parameters, **(parameters or {})},
            self.name,
        )

    def fix(self, *names: str) -> Model:
        """Write the values of these parameters (default: all) into the coefficients; drop zero terms."""
        names = names or tuple(self.parameters)
        values = {parameter(name): self.parameters[name] for name in names}
        terms = [replace(term, coefficient=term.coefficient.xreplace(values)) for term in self.terms]
        rest = {name: value for name, value in self.values if name not in names}
        return Model([term for term in terms if term.coefficient != 0], self.spin, self.cell, rest, self.name)

    def to_dict(self) -> dict[str, Any]:
        """The model with the keys of a model file, as plain JSON data."""
        terms = [
            {"coefficient": str(term.coefficient), "operators": " ".join(term.operators)}
            | ({} if term.sites is None else {"sites": list(term.sites)})
            for term in self.terms
        ]
        parameters = {name: str(value) for name, value in self.values}
        return {
            "name": self.name,
            "spin": str(self.spin),
            "cell": self.cell,
            "parameters": parameters,
            "terms": terms,
        }


PXP = Model([Term("omega", "P Sx P")], parameters={"omega": 1}, name="pxp")
DEFORMED = Model(
    [*PXP.terms, Term("h", "P Sx P Sz"), Term("h", "Sz P Sx P")],
    parameters={"omega": 1, "h": 0},
    name="deformed",
)
DETUNED = Model(
    [*PXP.terms, Term(-parameter("detuning"), "N")], parameters={"omega": 1, "detuning": 0}, name="detuned"
)
BUILT_IN = {model.name: model for model in (PXP, DEFORMED, DETUNED)}
