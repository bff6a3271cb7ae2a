"""The equations of a site j on a chain with any angles, and the proof that they give each cell's closed forms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from scars_derive.algebra.field import Fraction, TooLarge
from scars_derive.algebra.linear import Linear, solve
from scars_derive.algebra.normal_form import Reader
from scars_derive.algebra.printing import as_text
from scars_derive.closed_form import exact_equations
from scars_derive.local_forms import LocalForms
from scars_derive.model import Model
from scars_derive.parts import COST, FREE, MULTIPLIER, PHI, THETA, PartNames, Reading
from scars_derive.tdvp import check_principle

QUANTITIES = ("energy", "leakage_squared", "theta_dot", "phi_dot")


@dataclass(frozen=True, repr=False)
class SiteDerivation:
    """Without `phases` every value is the one at phi = 0.

    `energy` and `leakage_squared` are the shares of site j, whose mean over j is the value per site. The symbols
    are theta_j, theta_jp1, theta_jm1, ... and the sums along the chain, whose recurrences are `definitions`.
    """

    model: Model
    phases: bool = False
    principle: str = "geometric"

    def __post_init__(self) -> None:
        check_principle(self.principle)

    def __reduce__(self) -> tuple[type, tuple[Model, bool, str]]:
        return SiteDerivation, (self.model, self.phases, self.principle)

    @cached_property
    def forms(self) -> LocalForms:
        return LocalForms(self.model, self.phases, self.principle, any_site=True)

    def _derive(self, name: str) -> sp.Expr:
        try:
            return getattr(self.forms, name)(0)
        except TooLarge as error:
            raise TooLarge(
                f"no formula for {name}: {error}; evaluate and trajectory handle it numerically"
            ) from None

    @cached_property
    def energy(self) -> sp.Expr:
        return self._derive("energy")

    @cached_property
    def leakage_squared(self) -> sp.Expr:
        return self._derive("leakage_squared")

    @cached_property
    def theta_dot(self) -> sp.Expr:
        return self._derive("theta_dot")

    @cached_property
    def phi_dot(self) -> sp.Expr:
        return self._derive("phi_dot")

    def quantities(self) -> dict[str, sp.Expr]:
        return {name: getattr(self, name) for name in QUANTITIES}

    @cached_property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """K_j, and any other sum that the formulas use, in terms of the neighbouring sites."""
        return self.forms.definitions([self.forms.names(FREE, 0), *self.quantities().values()])

    def in_parts(self) -> Reading:
        """The formulas for reading, in C_j, S_j and x_j too."""
        return self.forms.names.reading(self.quantities(), self.definitions)

    def to_dict(self) -> dict[str, Any]:
        """The formulas as strings that sympy reads."""
        definitions = {symbol.name: as_text(value) for symbol, value in self.definitions.items()}
        return {name: as_text(value) for name, value in self.quantities().items()} | {
            "definitions": definitions
        }

    def _solve_definitions(self, names: PartNames, cell: int, read: Reader) -> None:
        """Teach the reader the periodic solution of the recurrences, as they are printed."""
        own, sites = self.forms.names, range(cell)
        stems = {
            part.stem: self.definitions[symbol] for symbol, part in own.parts_in(self.definitions).items()
        }
        for stem in stems.keys() - {FREE, COST, MULTIPLIER}:
            for site in sites:
                read.define(names(stem, site), read(stems[stem].subs(sp.Symbol("j", integer=True), site)).re)
        for family in ((FREE,), (COST, MULTIPLIER)):
            unknowns = [(names(stem, site), stem, site) for site in sites for stem in family if stem in stems]
            zero, equations = {symbol: 0 for symbol, _, _ in unknowns}, {}
            for symbol, stem, site in unknowns:
                gap = own.moved(stems[stem], site, names, cell) - symbol
                slopes = {other: read(gap.diff(other)).re for other in zero}
                equations[symbol] = Linear(slopes, read(gap.xreplace(zero)).re)
            for symbol, value in solve(equations, lambda part: (read.field.one * part).cancel()).items():
                read.define(symbol, read.field.one * value)

    def unproved_in_cell(self, cell: int, formulas: dict[str, sp.Expr] | None = None) -> list[str]:
        """The quantities for which these formulas, or ours, do not give those of a repeated cell.

        The cell's side is the supplement's: G v + i F = 0, and |v . d psi + i H psi|^2. The proof is exact.
        """
        model, formulas, sites = self.model.replace(cell=cell), formulas or self.quantities(), range(cell)
        exact, read = exact_equations(model, self.phases, self.principle)
        names = PartNames(model, any_site=False)
        self._solve_definitions(names, cell, read)

        def on_sites(formula: sp.Expr) -> list[Fraction]:
            moved = (self.forms.names.moved(formula, site, names, cell) for site in sites)
            return [exact.tidy(read(value).re) for value in moved]

        turning = formulas["phi_dot"] * sp.sin(self.forms.names(THETA, 0) / 2)
        rates = {"theta_dot": on_sites(formulas["theta_dot"]), "phi_dot": on_sites(turning)}
        gaps = {"energy": [sum(on_sites(formulas["energy"])) - exact.energy * cell]}
        for name, own in rates.items():
            matrix, drive = exact.system(azimuths=name.startswith(PHI))
            products = (sum(g * v for g, v in zip(row, own, strict=True)) for row in matrix)
            gaps[name] = [a - b for a, b in zip(products, drive, strict=True)] if matrix else own
        residual = exact.residual_squared(rates["theta_dot"] + rates["phi_dot"], exact.tidy)
        gaps["leakage_squared"] = [sum(on_sites(formulas["leakage_squared"])) - residual * cell]
        return [name for name in QUANTITIES if any(gaps[name])]

    def __repr__(self) -> str:
        where = "with phases" if self.phases else "at phi = 0"
        title = f"{self.model.name}, spin {self.model.spin}, any site j, {self.principle} principle, {where}"
        formulas, definitions = self.in_parts()
        return "\n".join(
            [title, *(f"{name} = {as_text(value)}" for name, value in (formulas | definitions).items())]
        )
