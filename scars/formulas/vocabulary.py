"""The names that a formula may use, and the quantities that it may be held against."""

import itertools
import re
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from scars_derive import symbols
from scars_derive.derivation import Derivation
from scars_derive.errors import InputError
from scars_derive.model import SPIN, Model, parameter
from scars_derive.parsing import parse
from scars_derive.parsing.text import quoted, suggestion
from scars_derive.parsing.tokens import prepare

_PER_SITE = (symbols.theta, symbols.phi, symbols.theta_dot, symbols.phi_dot)


def _site_labels(cell: int) -> dict[str, int]:
    return {str(site): site for site in range(cell)} | ({"o": 0, "e": 1} if cell == 2 else {})


def formula_names(model: Model) -> dict[str, sp.Expr]:
    names: dict[str, sp.Expr] = {name: parameter(name) for name in model.parameters}
    for name in model.parameters:
        # LaTeX writes h2 as h_2, and \varphi and \varepsilon are read as their plain letters.
        alias = re.sub(r"^([A-Za-z]+)([0-9]+)$", r"\1_\2", name.replace("varepsilon", "epsilon"))
        names.setdefault(alias, parameter(name))
    if "omega" in names:
        names.setdefault("Omega", parameter("omega"))
    names["s"] = SPIN
    for kind in _PER_SITE:
        names |= {f"{kind.__name__}_{label}": kind(site) for label, site in _site_labels(model.cell).items()}
        if model.cell == 1:
            names[kind.__name__] = kind(0)
    return names


def site_permutation(order: list[int]) -> dict[sp.Symbol, sp.Symbol]:
    """Everything that belongs to site k becomes that of site order[k]."""
    return {kind(site): kind(image) for kind in _PER_SITE for site, image in enumerate(order)}


@dataclass(frozen=True)
class Quantity:
    """An entry of a derivation, such as `gram_0_1`."""

    attribute: str
    index: tuple[int, ...] = ()

    @classmethod
    def named(cls, name: str, cell: int) -> "Quantity":
        sites = _site_labels(cell)
        rows = {str(row): row for row in range(2 * cell)} | sites
        known = {key: cls(key) for key in ("energy", "variance", "leakage_squared", "lagrangian")}
        for vector, (label, site) in itertools.product(("theta_dot", "phi_dot"), sites.items()):
            known[f"{vector}_{label}"] = cls(vector, (site,))
        for a, b in itertools.product(rows, repeat=2):
            known[f"gram_{a}_{b}"] = cls("gram", (rows[a], rows[b]))
        key = str(name).strip().lower()
        if key not in known:
            raise InputError(f"unknown quantity {quoted(name)} for a cell of {cell}{suggestion(key, known)}")
        return known[key]

    def __str__(self) -> str:
        return "_".join([self.attribute, *map(str, self.index)])

    @property
    def depends_on_principle(self) -> bool:
        return self.attribute in ("theta_dot", "phi_dot", "leakage_squared")

    def of(self, derivation: Derivation) -> sp.Expr:
        value = getattr(derivation, self.attribute)
        if not self.index:
            return value
        return value[self.index] if len(self.index) == 2 else value[self.index[0]]


def read_formula(text: str, quantity: Quantity, model: Model) -> sp.Expr:
    """The formula, or the right-hand side of an equation whose left names the quantity."""
    body, latex = prepare(text)
    left, equals, right = body.partition("=")
    if equals:
        with suppress(InputError):
            subject = parse(left.replace("(t)", ""), new_name=sp.Symbol)
            if Quantity.named(str(subject), model.cell) == quantity:
                text = f"${right}$" if latex else right
    return parse(text, formula_names(model))
