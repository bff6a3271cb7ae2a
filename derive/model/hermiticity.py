"""Whether a sum of words is Hermitian once it is projected onto the blockaded states.

Every one-site operator is a combination of I, Q, N, the steps "up" = S+ P and "down" = P S- between the
empty and the first level, and the steps "raise" and "lower" among the excited levels. A product of these
vanishes under the projection if it takes or leaves two neighbours excited. The other products are linearly
independent, so H equals its conjugate exactly when their coefficients agree. At spin 1/2, N is Q and
"raise" and "lower" vanish.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import mpmath
import sympy as sp

from scars_derive.errors import InputError
from scars_derive.model.term import Term

_MAX_PRODUCTS = 100_000
_DIGITS = 60
_TAKES_EXCITED = {"Q", "N", "down", "raise", "lower"}
_LEAVES_EXCITED = {"Q", "N", "up", "raise", "lower"}

Place = tuple[int, tuple[str, ...]]


def _place(start: int, word: Sequence[str], cell: int) -> Place:
    """The word without its padding of identities, and the cell site on which it then starts."""
    acting = [k for k, operator in enumerate(word) if operator != "I"]
    return ((start + acting[0]) % cell, tuple(word[acting[0] : acting[-1] + 1])) if acting else (0, ())


def _placed_words(terms: Sequence[Term], cell: int) -> dict[Place, sp.Expr]:
    """The total coefficient of each word on each cell site."""
    totals: dict[Place, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms:
        for start in term.starts(cell):
            totals[_place(start, term.operators, cell)] += term.coefficient
    return totals


def _basis(spin: sp.Expr) -> dict[str, dict[str, complex]]:
    half = spin == sp.S.Half
    ups, downs = (["up"], ["down"]) if half else (["up", "raise"], ["down", "lower"])
    number = "Q" if half else "N"
    return {
        "I": {"I": 1},
        "P": {"I": 1, "Q": -1},
        "Q": {"Q": 1},
        "N": {number: 1},
        "Sz": {number: 1, "I": -float(spin) if spin.is_number else -37.125},
        "S+": dict.fromkeys(ups, 1),
        "S-": dict.fromkeys(downs, 1),
        "Sx": dict.fromkeys(ups + downs, 0.5),
        "Sy": {**dict.fromkeys(ups, -0.5j), **dict.fromkeys(downs, 0.5j)},
    }


def _products(word: Sequence[str], spin: sp.Expr) -> list[tuple[tuple[str, ...], Any]]:
    basis = _basis(spin)
    products: list[tuple[tuple[str, ...], Any]] = [((), mpmath.mpc(1))]
    for operator in word:
        products = [
            ((*head, factor), weight * part)
            for head, weight in products
            for factor, part in basis[operator].items()
            if not (head and any({head[-1], factor} <= kind for kind in (_TAKES_EXCITED, _LEAVES_EXCITED)))
        ]
    return products


def _generic_values(expressions: Sequence[sp.Expr]) -> Iterator[Any]:
    """The values with unrelated transcendental numbers for the parameters."""
    symbols = sorted({symbol for value in expressions for symbol in value.free_symbols}, key=str)
    point = {symbol: sp.sin(sp.sqrt(k * k + 2)).evalf(2 * _DIGITS) for k, symbol in enumerate(symbols)}
    for value in expressions:
        yield mpmath.mpc(*value.xreplace(point).evalf(2 * _DIGITS).as_real_imag())


def _unbalanced(signed: list[tuple[Place, sp.Expr]], spin: sp.Expr, cell: int) -> set[Place]:
    """The words that feed a product whose coefficient in H - conjugate(H) is not zero."""
    parts: dict[Place, list[tuple[Place, Any]]] = defaultdict(list)
    spent = 0
    with mpmath.workdps(2 * _DIGITS):
        values = _generic_values([coefficient for _, coefficient in signed])
        for (place, _), value in zip(signed, values, strict=True):
            products = _products(place[1], spin)
            spent += len(products)
            if spent > _MAX_PRODUCTS:
                raise InputError("too many long words to confirm Hermiticity; give each term its conjugate")
            for product, weight in products:
                parts[_place(place[0], product, cell)].append((place, value * weight))
        return {
            place
            for shares in parts.values()
            if abs(sum(share for _, share in shares)) * 10**_DIGITS > max(abs(share) for _, share in shares)
            for place, _ in shares
        }


def require_hermitian(terms: Sequence[Term], spin: sp.Expr, cell: int) -> None:
    """Refuse terms whose projected sum is not Hermitian for all real values of the parameters."""
    conjugates = [term.conjugate() for term in terms]
    given, mirrored = _placed_words(terms, cell), _placed_words(conjugates, cell)
    unmatched = [place for place in sorted({*given, *mirrored}) if given[place] != mirrored[place]]
    signed = [
        (place, value) for place in unmatched for value in (given[place], -mirrored[place]) if value != 0
    ]
    culprits = _unbalanced(signed, spin, cell)
    suspects = [
        (conjugate in terms, number, conjugate)
        for number, (term, conjugate) in enumerate(zip(terms, conjugates, strict=True), 1)
        if culprits & _placed_words([term, conjugate], cell).keys()
    ]
    if suspects:
        _, number, conjugate = min(suspects)
        keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in conjugate.to_dict().items())
        raise InputError(f"the Hamiltonian is not Hermitian: term {number} needs the conjugate term {keys}")
