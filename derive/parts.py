"""The symbols of formulas that are written in named parts, such as K_j and x_j."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy as sp

from scars_derive.model import SPIN, Model

THETA, PHI, FREE, COST, MULTIPLIER = "theta", "phi", "K", "W", "Y"
COSINE, SINE, EMPTY, PRESENT = "C", "S", "x", "w"
MEANINGS = {
    COSINE: "the cosine of half the angle",
    SINE: "the sine of half the angle",
    EMPTY: "the amplitude with which a free site is empty",
    FREE: "the probability that the site is free",
    COST: "the energy that an excitation costs the later sites, in the frame that turns with their phases",
    MULTIPLIER: "what the residual of this site and the earlier ones gains with that cost",
    PRESENT: "1 where a term with `sites` starts, and 0 elsewhere",
}
_LABEL = r"_(j|j[pm][0-9]+|[0-9]+)"


class Part(NamedTuple):
    stem: str
    site: int


class Reading(NamedTuple):
    """Formulas by the name of their quantity, and what the parts in them stand for."""

    formulas: dict[str, sp.Expr]
    definitions: dict[sp.Symbol, sp.Expr]


class PartNames:
    """Sites are offsets from j, as in theta_jp1 and K_jm1, or else those of the model's cell, as in K_0.

    Where a parameter has such a name, the part gives way: K_j becomes K0_j.
    """

    def __init__(self, model: Model, any_site: bool) -> None:
        self.spin, self.any_site = model.spin, any_site
        self._taken = {
            match[1] for name in model.parameters if (match := re.fullmatch(f"(.*){_LABEL}", name))
        }
        self._taken -= set() if any_site else {THETA, PHI}
        self._parts: dict[sp.Symbol, Part] = {}

    def _label(self, site: int) -> str:
        if not self.any_site:
            return str(site)
        return f"j{'p' if site > 0 else 'm'}{abs(site)}" if site else "j"

    def __call__(self, stem: str, site: int) -> sp.Symbol:
        spelled = stem
        while spelled in self._taken:
            spelled += "0"
        symbol = sp.Symbol(f"{spelled}_{self._label(site)}", real=True)
        self._parts[symbol] = Part(stem, site)
        return symbol

    def parts_in(self, expressions: Iterable[sp.Expr]) -> dict[sp.Symbol, Part]:
        """Those of our symbols that occur, in order."""
        found = {symbol: self._parts.get(symbol) for value in expressions for symbol in value.free_symbols}
        return dict(
            sorted(((symbol, part) for symbol, part in found.items() if part), key=lambda pair: pair[1])
        )

    def moved(self, expression: sp.Expr, shift: int, onto: PartNames | None = None, cell: int = 0) -> sp.Expr:
        """The same formula `shift` sites on; or in the names `onto` of a `cell`."""
        names = onto or self
        return expression.xreplace(
            {
                symbol: names(stem, (site + shift) % cell if cell else site + shift)
                for symbol, (stem, site) in self.parts_in([expression]).items()
            }
        )

    def abbreviated(self, expression: sp.Expr) -> sp.Expr:
        """With C and S for the half-angles' cosines and sines, and x = C^(2s) if the spin is a symbol."""
        names: dict[sp.Expr, sp.Expr] = {}
        empty: dict[sp.Expr, sp.Symbol] = {}
        for angle, (stem, site) in self.parts_in([expression]).items():
            if stem == THETA:
                cosine, sine = self(COSINE, site), self(SINE, site)
                names |= {
                    sp.cos(angle / 2): cosine,
                    sp.sin(angle / 2): sine,
                    sp.tan(angle / 2): sine / cosine,
                }
                names |= {sp.sin(angle): 2 * sine * cosine, sp.cos(angle): cosine**2 - sine**2}
                empty[sp.cos(angle / 2)] = self(EMPTY, site)
        for power in expression.atoms(sp.Pow):
            if power.base in empty and power.exp.has(SPIN):
                exponent = sp.expand(power.exp)
                amplitudes = empty[power.base] ** (exponent.coeff(SPIN, 1) / 2)
                names[power] = amplitudes * names[power.base] ** exponent.coeff(SPIN, 0)
        return expression.xreplace(names)

    def half_angle_part(self, stem: str, site: int) -> sp.Expr:
        """What C, S or x stands for."""
        half = self(THETA, site) / 2
        return {COSINE: sp.cos(half), SINE: sp.sin(half), EMPTY: sp.cos(half) ** (2 * self.spin)}[stem]

    def reading(self, formulas: Mapping[str, sp.Expr], sums: Mapping[sp.Symbol, sp.Expr]) -> Reading:
        """The formulas and the definitions of their `sums`, abbreviated. For any site, j stands for all."""
        short = {name: self.abbreviated(value) for name, value in formulas.items()}
        recurrences = {symbol: self.abbreviated(value) for symbol, value in sums.items()}
        used = self.parts_in([*short.values(), *recurrences.values()]).values()
        halves = [
            Part(stem, 0 if self.any_site else site) for stem, site in used if stem in (COSINE, SINE, EMPTY)
        ]
        return Reading(short, {self(*part): self.half_angle_part(*part) for part in halves} | recurrences)
