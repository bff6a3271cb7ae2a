"""A driven Hamiltonian as H(t) = sum over m of g_m(t) H_m, with real g_m and constant, Hermitian H_m."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from scars_derive.model import Model, Term, parameter
from scars_numerics.exact.chain import Chain
from scars_numerics.exact.normal_form import LADDERS, NormalForm
from scars_numerics.exact.sector import Orbits, Sector, estimated_bytes
from scars_numerics.exact.symmetry import Group, Momentum

_lambdified = lru_cache(maxsize=64)(
    lambda symbols, factors: sp.lambdify(symbols, factors, [{}], dummify=True)
)


def _by_factor(model: Model) -> dict[sp.Expr, list[Term]]:
    """The terms of each H_m, by its g_m. Only the Hermitian part of a term counts, since the rest cancels in H."""
    constants = {parameter(name): value for name, value in model.values}
    driven = [parameter(name) for name in model.drives]
    groups: dict[sp.Expr, list[Term]] = defaultdict(list, {sp.S.One: []})
    for term in model.terms:
        value = term.coefficient.xreplace(constants)
        for unit, part in zip(
            (1, sp.I), value.as_real_imag() if value.has(sp.I) else (value, 0), strict=True
        ):
            for summand in sp.Add.make_args(part) if part != 0 else ():
                size, factor = summand.as_independent(*driven, as_Add=False)
                share = replace(term, coefficient=unit * size)
                half = replace(term, coefficient=unit * size / 2)
                groups[factor] += [share] if share == share.conjugate() else [half, half.conjugate()]
    return groups


def _split(form: NormalForm) -> tuple[NormalForm, NormalForm]:
    """The products that change a configuration, and the diagonal ones."""
    moving = {key: value for key, value in form.coefficients.items() if any(x in LADDERS for _, x in key)}
    diagonal = {key: value for key, value in form.coefficients.items() if key not in moving}
    return replace(form, coefficients=moving), replace(form, coefficients=diagonal)


@dataclass(frozen=True, eq=False)
class DrivenForm:
    """`parts` are the H_m, and `factors` the g_m in the driven parameters of `model`."""

    model: Model
    chain: Chain
    parts: tuple[NormalForm, ...]
    factors: tuple[sp.Expr, ...]

    @classmethod
    def of(cls, model: Model, chain: Chain) -> DrivenForm:
        held, groups = model.held(), _by_factor(model)
        forms = {factor: NormalForm.of(held.with_terms(terms), chain) for factor, terms in groups.items()}
        forms = {
            factor: form for factor, form in forms.items() if form.coefficients or form.constant
        } or forms
        return cls(model, chain, tuple(forms.values()), tuple(forms))

    def is_invariant(self, move: Callable[[int], int]) -> bool:
        return all(part.is_invariant(move) for part in self.parts)

    def strengths(self, drives: np.ndarray) -> np.ndarray:
        """g_m along the first axis, from the values of the drives along theirs."""
        function = _lambdified(tuple(map(parameter, self.model.drives)), self.factors)
        with np.errstate(all="ignore"):
            return np.array([value + np.zeros(drives.shape[1:]) for value in function(*drives)], dtype=float)

    @property
    def norms(self) -> np.ndarray:
        """Bounds on the norm of each H_m, less its constant."""
        most = self.chain.two_s
        return np.array(
            [sum(abs(c) * most ** len(key) for key, c in p.coefficients.items()) for p in self.parts]
        )

    def estimated_bytes(self, group: Group) -> float:
        return 2 * sum(estimated_bytes(_split(part)[0], group) for part in self.parts)


@dataclass(frozen=True, eq=False)
class DrivenSector:
    """Every H_m on the same `orbits`: `diagonals` [m, row], and the rest in compressed rows with `starts` [m, row].

    An entry of H_m is factors[m] times its value, and there are no `values` if they are all 1.
    """

    orbits: Orbits
    diagonals: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray | None
    factors: np.ndarray

    @classmethod
    def of(cls, form: DrivenForm, group: Group, momentum: Momentum = 0, parity: int = 1) -> DrivenSector:
        moving, diagonal = zip(*map(_split, form.parts), strict=True)
        leader = max(range(len(moving)), key=lambda m: len(moving[m].coefficients))
        built = [m for m, part in enumerate(moving) if part.coefficients or m == leader]
        sectors = {m: Sector.of(moving[m], group, momentum, parity) for m in built}
        orbits, plain = sectors[leader].orbits, all(sector.values is None for sector in sectors.values())
        shape = len(moving), orbits.dimension
        diagonals, factors, starts = (
            np.zeros(shape),
            np.zeros(len(moving)),
            np.zeros((shape[0], shape[1] + 1), np.uint64),
        )
        columns: list[np.ndarray] = []
        values = []
        for m, sector in sectors.items():
            if m != leader and orbits.dimension:
                sector = _in_order(sector, orbits)
            starts[m], factors[m] = sector.starts + sum(map(len, columns)), sector.factor
            columns.append(sector.columns)
            if not plain:
                values.append(np.ones(len(sector.columns)) if sector.values is None else sector.values)
        for row, part in zip(diagonals, diagonal, strict=True):
            if part.coefficients and orbits.dimension:
                places, _, entries = orbits.adjoint_entries(part)
                row[places] = entries.real
        return cls(
            orbits,
            diagonals,
            starts,
            np.concatenate(columns),
            None if plain else np.concatenate(values),
            factors,
        )


def _in_order(sector: Sector, orbits: Orbits) -> Sector:
    """The sector's matrix, with rows and columns in the order of the same states in `orbits`."""
    places = orbits.find(sector.codes).positions
    source, old = np.argsort(places), sector.starts.astype(np.int64)
    lengths = np.diff(old)[source]
    starts = np.concatenate([[0], np.cumsum(lengths)])
    entries = np.repeat(old[source] - starts[:-1], lengths) + np.arange(starts[-1])
    return replace(
        sector,
        starts=starts.astype(np.uint64),
        columns=places[sector.columns[entries]].astype(np.uint32),
        values=None if sector.values is None else sector.values[entries],
    )
