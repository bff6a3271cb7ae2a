"""Linear equations over any arithmetic."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import Generic, TypeVar

from scars_derive.algebra.field import Scalar

Key = TypeVar("Key", bound=Hashable)


class Linear(Generic[Key]):
    """A constant plus multiples of unknowns. In a sum or a product with a number it stands on the left."""

    def __init__(self, multiples: Mapping[Key, Scalar], constant: Scalar = 0) -> None:
        self.multiples = {key: factor for key, factor in multiples.items() if factor}
        self.constant = constant

    def __add__(self, other: Linear[Key] | Scalar) -> Linear[Key]:
        if not isinstance(other, Linear):
            return Linear(self.multiples, self.constant + other)
        merged = dict(self.multiples)
        for key, factor in other.multiples.items():
            merged[key] = factor + merged.get(key, 0)
        return Linear(merged, self.constant + other.constant)

    def __mul__(self, factor: Scalar) -> Linear[Key]:
        return self.map(lambda part: part * factor) if factor else Linear({})

    def map(self, function: Callable[[Scalar], Scalar]) -> Linear[Key]:
        multiples = {key: function(part) for key, part in self.multiples.items()}
        return Linear(multiples, function(self.constant) if self.constant else 0)

    def without(self, key: Key) -> Linear[Key]:
        return Linear({other: part for other, part in self.multiples.items() if other != key}, self.constant)

    def solved_for(self, key: Key) -> Linear[Key]:
        """What the unknown is if this vanishes."""
        return self.without(key) * (-1 / self.multiples[key])

    def at(self, value: Callable[[Key], Scalar]) -> Scalar:
        return sum((factor * value(key) for key, factor in self.multiples.items()), self.constant)


def solve(equations: Mapping[Key, Linear[Key]], tidy: Callable[[Scalar], Scalar]) -> dict[Key, Scalar]:
    """The unknowns at which all equations vanish. Each equation eliminates its own key, in their order.

    Only entries that are not zero are touched, so a recurrence costs in proportion to its length.
    """
    if not any(equation.constant for equation in equations.values()):
        return dict.fromkeys(equations, 0)
    waiting, eliminated = dict(equations), {}
    users: dict[Key, dict[Key, None]] = defaultdict(dict)  # ordered, so that rounding is the same every time
    for key, equation in equations.items():
        for unknown in equation.multiples:
            users[unknown][key] = None
    for key in equations:
        value = eliminated[key] = waiting.pop(key).map(tidy).solved_for(key).map(tidy)
        for user in users.pop(key):
            if user in waiting and (factor := waiting[user].multiples.get(key)):
                waiting[user] = waiting[user].without(key) + value * factor
                for unknown in value.multiples:
                    users[unknown][user] = None
    solution: dict[Key, Scalar] = {}
    for key, value in reversed(eliminated.items()):
        solution[key] = tidy(value.at(solution.__getitem__))
    return solution


def solve_by_minors(matrix: Sequence[Sequence[Scalar]], drive: Sequence[Scalar]) -> list[Scalar]:
    """Cramer's rule, which leaves the entries whole where elimination would multiply them out."""
    rows = [[*row, value] for row, value in zip(matrix, drive, strict=True)]
    everything = tuple(range(len(rows)))

    @cache
    def minor(kept: tuple[int, ...], columns: tuple[int, ...]) -> Scalar:
        if not columns:
            return 1
        parts = [
            rows[row][columns[0]] * minor(kept[:k] + kept[k + 1 :], columns[1:]) for k, row in enumerate(kept)
        ]
        return sum(part if k % 2 == 0 else -part for k, part in enumerate(parts))

    replaced = [(len(rows), *everything[:k], *everything[k + 1 :]) for k in everything]
    return [
        (-1) ** k * minor(everything, columns) / minor(everything, everything)
        for k, columns in enumerate(replaced)
    ]
