"""The names that a formula may use, and the quantities that it may be held against."""

import itertools
import re
from dataclasses import dataclass
from functools import cache

import sympy as sp

from scars_derive import symbols
from scars_derive.derivation import Derivation
from scars_derive.errors import InputError
from scars_derive.model import SPIN, Model, parameter
from scars_derive.parsing.dialects import Dialect, prepare
from scars_derive.parsing.equations import read_name
from scars_derive.parsing.text import quoted, suggestion

_PER_SITE = (symbols.theta, symbols.phi, symbols.theta_dot, symbols.phi_dot)
_CUSTOMARY = {"omega": ("Omega",), "Omega": ("omega",), "detuning": ("Delta", "delta")}
# Left sides, once they are rid of braces, fonts and spaces.
_SIGNS = {
    "energy": r"E|<H>(/[LN])?",
    "variance": r"DeltaH\^2|\(DeltaH\)\^2|[Vv]ar\(?H\)?|<H\^2>(_c|-<H>\^2)",
    "leakage_squared": r"gamma\^2",
    "lagrangian": r"L",
}
_DECORATION = re.compile(r"\\(?:math[a-z]+|operatorname|text|cal|rm|hat|left|right|q?quad|[,;!])|[\\{}&~\s]")
_GRAM = re.compile(r"[Gg]_((?:theta|phi)_?)?([0-9eo])[,_]?((?:theta|phi)_?)?([0-9eo])")


def _site_labels(cell: int) -> dict[str, int]:
    return {str(site): site for site in range(cell)} | ({"o": 0, "e": 1} if cell == 2 else {})


def own_names(model: Model) -> dict[str, sp.Expr]:
    """The parameters, the spin and the angles."""
    names: dict[str, sp.Expr] = {name: parameter(name) for name in model.parameters} | {"s": SPIN}
    for kind in _PER_SITE:
        names |= {f"{kind.__name__}_{label}": kind(site) for label, site in _site_labels(model.cell).items()}
        if model.cell == 1:
            names[kind.__name__] = kind(0)
    return names


def formula_names(model: Model) -> dict[str, sp.Expr]:
    """`own_names`, and the other spellings of them that are free."""
    names = own_names(model)
    for name, symbol in own_names(model).items():
        # LaTeX writes h2 as h_2, and Mathematica theta_0 as theta0.
        lowered = re.sub(r"^([A-Za-z]+)([0-9]+)$", r"\1_\2", name)
        joined = re.sub(r"^(theta|phi)_([0-9]+|e|o)$", r"\1\2", name)
        for alias in (lowered, joined, *_CUSTOMARY.get(name, ())):
            names.setdefault(alias, symbol)
    for name in model.parameters:
        names.setdefault(name.replace("varepsilon", "epsilon"), parameter(name))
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
        known = _quantities(cell)
        key = str(name).strip().lower()
        if key not in known:
            raise InputError(f"unknown quantity {quoted(name)} for a cell of {cell}{suggestion(key, known)}")
        return known[key]

    @classmethod
    def on_left(cls, left: str, dialect: Dialect, cell: int) -> "Quantity | None":
        """The quantity that the left side of an equation stands for, if any."""
        known = _quantities(cell)
        name, _ = read_name(left, dialect) or ("", ())
        if name.lower() in known:
            return known[name.lower()]
        if cell == 1 and f"{name}_0" in known:
            return known[f"{name}_0"]
        sign = prepare(left, dialect).replace("**", "^").replace(r"\varphi", "phi")
        sign = _DECORATION.sub("", re.sub(r"\\langle|\u27e8", "<", re.sub(r"\\rangle|\u27e9", ">", sign)))
        sign = re.sub(r"[(\[](?:t|(?:theta|phi)[\w,;]*)[)\]]$", "", sign)  # its arguments
        if entry := _GRAM.fullmatch(sign):
            sites = _site_labels(cell)
            rows = [
                str(cell + sites[label]) if (angle or "").startswith("phi") and label in sites else label
                for angle, label in (entry.group(1, 2), entry.group(3, 4))
            ]
            return known.get("_".join(["gram", *rows]))
        return next((known[key] for key, pattern in _SIGNS.items() if re.fullmatch(pattern, sign)), None)

    def __str__(self) -> str:
        return "_".join([self.attribute, *map(str, self.index)])

    @property
    def is_velocity(self) -> bool:
        return self.attribute in ("theta_dot", "phi_dot")

    @property
    def depends_on_principle(self) -> bool:
        return self.is_velocity or self.attribute == "leakage_squared"

    def of(self, derivation: Derivation) -> sp.Expr:
        value = getattr(derivation, self.attribute)
        if not self.index:
            return value
        return value[self.index] if len(self.index) == 2 else value[self.index[0]]


@cache
def _quantities(cell: int) -> dict[str, Quantity]:
    sites = _site_labels(cell)
    rows = {str(row): row for row in range(2 * cell)} | sites
    known = {key: Quantity(key) for key in _SIGNS}
    for vector, (label, site) in itertools.product(("theta_dot", "phi_dot"), sites.items()):
        known[f"{vector}_{label}"] = Quantity(vector, (site,))
    for a, b in itertools.product(rows, repeat=2):
        known[f"gram_{a}_{b}"] = Quantity("gram", (rows[a], rows[b]))
    return known
