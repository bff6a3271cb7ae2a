"""From the exact field back to sympy, in a form that a physicist would write.

The search is small and deterministic: factor, collect terms by a few groupings, choose between sines and
cosines, and keep the candidate with the fewest operations. It never calls `simplify`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from itertools import combinations
from math import comb
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from scars_derive.algebra.complex_pair import Complex
from scars_derive.algebra.field import Field, Fraction, Polynomial
from scars_derive.symbols import SPIN

Terms = dict[tuple[int, ...], fmpq]
_SEARCH_LIMIT = 40  # longer polynomials take the first grouping that applies
_REWRITE_LIMIT = 300
_HIGHEST_DEGREE = 32  # a high spin gives sparse polynomials, whose factors are dense and slow to find


class _Form(NamedTuple):
    cost: int
    build: Callable[[], sp.Expr]  # most candidates lose, and sympy objects are slow to make


def short_form(value: Fraction | Complex | int) -> sp.Expr:
    if isinstance(value, Complex):
        return short_form(value.re) + sp.I * short_form(value.im)
    if isinstance(value, int) or not value:
        return sp.Integer(value or 0)
    return _Writer(value.field).best(value.cancel()).build()


def split_by(value: Fraction, places: Collection[int]) -> list[Fraction]:
    """The fraction as a sum, with one part in lowest terms for each product of these generators."""
    field, groups = value.field, _grouped(_terms(value.numerator), places)
    return [Fraction(field, field.ring.from_dict(group), value.denominator).cancel() for group in groups]


def shortest_sum(candidates: Sequence[Sequence[Fraction]]) -> sp.Expr:
    """Of several ways to write one value as a sum of products, the shortest. Half-angles stay half-angles."""
    writer = _HalfAngleWriter(candidates[0][0].field)
    return _cheapest(_added(list(map(writer.product, parts))) for parts in candidates).build()


def _cheapest(forms: Iterable[_Form]) -> _Form:
    return min(forms, key=lambda form: form.cost)


def _added(forms: list[_Form]) -> _Form:
    return _Form(sum(form.cost + 1 for form in forms) - 1, lambda: sp.Add(*(form.build() for form in forms)))


def _terms(polynomial: Polynomial) -> Terms:
    return {tuple(map(int, powers)): value for powers, value in polynomial.terms()}


def _grouped(terms: Terms, places: Collection[int] | None) -> list[Terms]:
    """By the powers of these generators, or else by which generators occur at all."""
    groups: dict[tuple[int, ...], Terms] = {}
    for powers, value in terms.items():
        key = tuple(map(bool, powers)) if places is None else tuple(powers[k] for k in places)
        groups.setdefault(key, {})[powers] = value
    return list(groups.values())


def _in_sines(terms: Terms, sine: int, cosine: int) -> Terms:
    """Replace cos^2 by 1 - sin^2, apart from the power of the cosine that all terms share."""
    shared = min(powers[cosine] for powers in terms)
    result: Terms = {}
    for powers, value in terms.items():
        pairs = (powers[cosine] - shared) // 2
        for k in range(pairs + 1):
            changed = list(powers)
            changed[cosine] -= 2 * pairs
            changed[sine] += 2 * k
            result[tuple(changed)] = result.get(tuple(changed), 0) + value * comb(pairs, k) * (-1) ** k
    return {powers: value for powers, value in result.items() if value}


def _of_one_degree(terms: Terms, sine: int, cosine: int) -> Terms:
    """Raise the terms to the highest degree by factors cos^2 + sin^2, so that 2 - cos^2 is cos^2 + 2 sin^2."""
    highest = max(powers[sine] + powers[cosine] for powers in terms)
    result: Terms = {}
    for powers, value in terms.items():
        pairs = (highest - powers[sine] - powers[cosine]) // 2
        for k in range(pairs + 1):
            changed = list(powers)
            changed[cosine] += 2 * (pairs - k)
            changed[sine] += 2 * k
            result[tuple(changed)] = result.get(tuple(changed), 0) + value * comb(pairs, k)
    return {powers: value for powers, value in result.items() if value}


class _Writer:
    function_cost = 3

    def __init__(self, field: Field) -> None:
        self.field = field
        generators = field.generators
        half = [circle for circle, angle in zip(field.circles, field.angles, strict=True) if angle.is_Mul]
        circular = {place for circle in field.circles for place in circle}
        amplitudes = {
            k for k, generator in enumerate(generators) if generator.is_Pow and generator.exp.free_symbols
        }
        sines = {sine for sine, _ in half}
        phases = circular - {place for circle in half for place in circle}
        parameters = {k for k, g in enumerate(generators) if k not in circular | amplitudes and g != SPIN}
        self.half_circles = half
        self.bases = [g.as_base_exp() if k in amplitudes else (g, 1) for k, g in enumerate(generators)]
        self.groupings = [parameters, phases, sines, amplitudes, amplitudes | circular]
        # The search meets the same polynomials by many routes. FLINT's have no hash, so their text is the key.
        self._sums: dict[str, _Form] = {}
        self._rewritten: dict[str, Terms] = {}

    def best(self, value: Fraction) -> _Form:
        """One fraction, or a sum of fractions that cancel on their own."""
        forms = [self.product(value)]
        if 1 < len(value.numerator) <= _SEARCH_LIMIT and value.denominator:
            shared = self._shared_parameters(value.numerator)
            for groups in self._splits(value.numerator / shared):
                parts = _added(
                    [self.best(Fraction(self.field, g, value.denominator).cancel()) for g in groups]
                )
                forms.append(self._multiplied(fmpq(1), shared.degrees(), [(parts, 1)]))
        return _cheapest(forms)

    def _shared_parameters(self, polynomial: Polynomial) -> Polynomial:
        degrees = polynomial.term_content().degrees()
        return self.field.ring.from_dict(
            {tuple(d if k in self.groupings[0] else 0 for k, d in enumerate(degrees)): 1}
        )

    def _splits(self, polynomial: Polynomial) -> Iterable[list[Polynomial]]:
        """The polynomial as a sum, once for each grouping that divides it."""
        terms = _terms(polynomial)
        for places in [*self.groupings, None]:
            if len(groups := _grouped(terms, places)) > 1:
                yield [self.field.ring.from_dict(group) for group in groups]
                if len(terms) > _SEARCH_LIMIT or places is self.groupings[0]:
                    return

    def product(self, value: Fraction) -> _Form:
        constant, above = _factored(value.numerator)
        below = [(self.field.factors[k], -power) for k, power in value.denominator.items()]
        powers, sums = [0] * len(self.field.variables), []
        for factor, power in _paired(sorted(above, key=str)) + _paired(sorted(below, key=str)):
            terms = self._terms_of(factor)
            if len(terms) == 1:
                ((monomial, scale),) = terms.items()
                powers = [old + new * power for old, new in zip(powers, monomial, strict=True)]
            else:
                lowest = terms[min(terms, key=lambda monomial: (sum(monomial), monomial))]
                votes = sum(1 if value > 0 else -1 for value in terms.values()) or lowest
                scale = fmpq(1 if votes > 0 else -1)
                form, sign = self._double_angle(factor * scale) or (self.sum(factor * scale), 1)
                scale *= sign
                sums.append((form, power))
            constant *= scale**power
        return self._multiplied(constant, powers, sums)

    def _double_angle(self, polynomial: Polynomial) -> tuple[_Form, int] | None:
        if len(polynomial) != 2:
            return None
        for (_, cosine), angle in zip(self.field.circles, self.field.angles, strict=True):
            for sign in (1, -1):
                if polynomial * sign == 2 * self.field.variables[cosine] ** 2 - 1:
                    return _Form(1, partial(sp.cos, 2 * angle)), sign
        return None

    def sum(self, polynomial: Polynomial) -> _Form:
        key = str(polynomial)
        if key not in self._sums:
            terms = self._terms_of(polynomial)
            forms = [_added([self._multiplied(value, powers, []) for powers, value in terms.items()])]
            forms += [
                _added([self.product(Fraction(self.field, group, {})) for group in groups])
                for groups in self._splits(polynomial)
                if len(groups) < len(polynomial)
            ]
            self._sums[key] = _cheapest(forms)
        return self._sums[key]

    def _terms_of(self, polynomial: Polynomial) -> Terms:
        key = str(polynomial)
        if key not in self._rewritten:
            self._rewritten[key] = self._fewest_terms(polynomial)
        return self._rewritten[key]

    def _fewest_terms(self, polynomial: Polynomial) -> Terms:
        best = everywhere = _terms(polynomial)
        if len(best) <= _REWRITE_LIMIT and max(polynomial.degrees()) <= _HIGHEST_DEGREE:
            for sine, cosine in self.field.circles:
                if any(powers[cosine] > 1 for powers in best):
                    best = min(best, _in_sines(best, sine, cosine), key=len)
                    # 1 - sin^2 sin^2 is short only when both sites change.
                    everywhere = (
                        _in_sines(everywhere, sine, cosine) if len(everywhere) <= _SEARCH_LIMIT else best
                    )
        return min(best, everywhere, key=len)

    def _multiplied(self, constant: fmpq, monomial: Iterable[int], sums: list[tuple[_Form, int]]) -> _Form:
        """constant * monomial * powers of sums, with sin/cos as tan and sin cos as sin(2 angle) / 2."""
        powers, generators = [int(power) for power in monomial], self.field.generators
        extra: list[tuple[Callable[[sp.Expr], sp.Expr], sp.Expr, int]] = []
        for sine, cosine in self.half_circles:
            angle, count = generators[sine].args[0], powers[sine]
            if count and count == -powers[cosine]:
                extra.append((sp.tan, angle, count))
            elif count and count == powers[cosine]:
                extra.append((sp.sin, 2 * angle, count))
                constant = constant / fmpq(2) ** count
            else:
                continue
            powers[sine] = powers[cosine] = 0
        present = [(*self.bases[k], power) for k, power in enumerate(powers) if power]
        bases = {base for base, _, _ in present}
        cost = sum(1 if isinstance(base, sp.Symbol) else self.function_cost for base in bases)
        cost += sum(2 if exponent != 1 else abs(power) > 1 for _, exponent, power in present)
        cost += 3 * len(extra) + sum(form.cost + 1 + (abs(n) > 1) for form, n in sums)
        cost += (abs(constant.p) != 1) + (constant.q != 1)

        def build() -> sp.Expr:
            # Merging by base turns cos^(2s) * cos^(-1) into cos^(2s - 1).
            exponents: dict[sp.Expr, sp.Expr] = {}
            for base, exponent, power in present:
                exponents[base] = exponents.get(base, 0) + exponent * power
            return sp.Mul(
                sp.Rational(int(constant.p), int(constant.q)),
                *(base**exponent for base, exponent in exponents.items()),
                *(function(angle) ** power for function, angle, power in extra),
                *(part**power for form, power in sums for part in form.build().primitive()),
            )

        return _Form(max(cost - 1, 0), build)


class _HalfAngleWriter(_Writer):
    function_cost = 1  # they are read as C, S and x

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self.half_circles = []

    def _fewest_terms(self, polynomial: Polynomial) -> Terms:
        best = super()._fewest_terms(polynomial)
        for sine, cosine in self.field.circles if 2 < len(best) < 7 else ():
            best = min(best, _of_one_degree(best, sine, cosine), key=len)
        return best


def _factored(polynomial: Polynomial) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
    if max(polynomial.degrees()) <= _HIGHEST_DEGREE:
        return polynomial.factor()
    shared = polynomial.term_content()
    return fmpq(1), [(shared, 1), (polynomial / shared, 1)]


def _paired(factors: list[tuple[Polynomial, int]]) -> list[tuple[Polynomial, int]]:
    """Multiply factors such as (c - 1)(c + 1) back together, whenever that adds no terms."""
    for (i, (left, m)), (j, (right, n)) in combinations(enumerate(factors), 2):
        if min(len(left), len(right)) > 1 and max(len(left), len(right)) <= _SEARCH_LIMIT:
            joined = left * right
            if len(joined) <= max(len(left), len(right)):
                shared = min(m, n, key=abs)
                rest = [factor for k, factor in enumerate(factors) if k not in (i, j)]
                left_over = [
                    (factor, power) for factor, power in ((left, m - shared), (right, n - shared)) if power
                ]
                return _paired([(joined, shared), *left_over, *rest])
    return factors
