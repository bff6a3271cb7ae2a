"""The time-dependent variational principle on a `Chain`, in that chain's arithmetic.

With G = <d psi|d psi> and F = <d psi|H|psi>, both connected, the residual of Schroedinger's equation has
components G v + i F. The geometric principle sets their real part to zero, and the action principle their
imaginary part. The moduli of the amplitudes depend on theta alone and their phases on phi alone, so Re G
does not couple thetas to phases, and Im G couples nothing else.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property

from scars_derive.algebra.complex_pair import Complex
from scars_derive.algebra.field import Scalar
from scars_derive.ansatz import Change
from scars_derive.chain import Block, Chain, Source
from scars_derive.errors import InputError
from scars_derive.model import Model

PRINCIPLES = ("geometric", "action")
Matrix = list[list[Scalar]]
Transform = Callable[[Scalar], Scalar]


def _same(value: Scalar) -> Scalar:
    return value


def check_principle(principle: str) -> str:
    if principle not in PRINCIPLES:
        raise InputError(f"the principle is geometric or action, not {principle!r}")
    return principle


def hamiltonian(model: Model, coefficient: Callable[[Scalar], Complex]) -> Source:
    """The model's terms as blocks; `coefficient` brings a sympy coefficient into the chain's arithmetic."""
    return [
        (coefficient(term.coefficient), Block(start, tuple(map(Change, term.operators))))
        for term in model.terms
        for start in term.starts(model.cell)
    ]


def local(site: int, change: Change) -> Source:
    """One change on a cell site."""
    return [(Complex(1), Block(site, (change,)))]


class Equations:
    """Quantities per site. Directions count the thetas, then the azimuths (see `Change`).

    So velocities[cell + j] is sin(theta_j / 2) dphi_j/dt. `tidy` is applied to each finished value.
    """

    def __init__(
        self,
        chain: Chain,
        terms: Source,
        principle: str = "geometric",
        tidy: Transform = _same,
    ) -> None:
        self.chain, self.terms, self.principle = chain, terms, check_principle(principle)
        self.cell = chain.cell
        self.tidy = lambda value: tidy(chain.one * value)
        self.tangents = [
            local(site, Change(derivative=kind)) for kind in ("theta", "azimuth") for site in range(self.cell)
        ]
        self._gram: dict[tuple[int, int], Complex] = {}

    def with_principle(self, principle: str) -> Equations:
        if principle == self.principle:
            return self
        other = Equations(self.chain, self.terms, principle, self.tidy)
        other._gram, other.force = self._gram, self.force
        return other

    def _per_site(self, value: Complex) -> Complex:
        return Complex(*(self.tidy(self.chain.one * part / self.cell) for part in (value.re, value.im)))

    @cached_property
    def energy(self) -> Scalar:
        return self._per_site(self.chain.mean(self.terms)).re

    @cached_property
    def variance(self) -> Scalar:
        return self._per_site(self.chain.overlap(self.terms, self.terms)).re

    @cached_property
    def occupations(self) -> list[Scalar]:
        """<N> on each cell site."""
        return [self.tidy(self.chain.mean(local(site, Change("N"))).re) for site in range(self.cell)]

    @cached_property
    def force(self) -> list[Complex]:
        return [self._per_site(self.chain.overlap(tangent, self.terms)) for tangent in self.tangents]

    def gram(self, row: int, column: int) -> Complex:
        if row > column:
            return self.gram(column, row).conjugate()
        if (row, column) not in self._gram:
            self._gram[row, column] = self._per_site(
                self.chain.overlap(self.tangents[row], self.tangents[column])
            )
        return self._gram[row, column]

    def system(self, azimuths: bool) -> tuple[Matrix, list[Scalar]]:
        """The matrix and right-hand side that give the velocities of the thetas, or of the azimuths."""
        geometric = self.principle == "geometric"
        columns = [site + self.cell * azimuths for site in range(self.cell)]
        rows = [site + self.cell * (azimuths == geometric) for site in range(self.cell)]
        drive = [self.force[row].im if geometric else -self.force[row].re for row in rows]
        if not any(drive):
            return [], drive
        elements = [[self.gram(row, column) for column in columns] for row in rows]
        return [[element.re if geometric else element.im for element in row] for row in elements], drive

    @cached_property
    def theta_velocities(self) -> list[Scalar]:
        return solve(*self.system(azimuths=False), self.tidy)

    @cached_property
    def azimuth_velocities(self) -> list[Scalar]:
        return solve(*self.system(azimuths=True), self.tidy)

    @property
    def velocities(self) -> list[Scalar]:
        return self.theta_velocities + self.azimuth_velocities

    @cached_property
    def leakage_squared(self) -> Scalar:
        return self.leakage_from(self.velocities, _same, self.tidy)

    def leakage_from(
        self, velocities: Sequence[Scalar], view: Transform = _same, tidy: Transform = _same
    ) -> Scalar:
        """|v . d psi + i H psi|^2 = variance - 2 v . Im F + v . Re G . v, in the arithmetic of `view`."""
        moving = [(a, velocity) for a, velocity in enumerate(velocities) if velocity]
        total = view(self.variance)
        for a, velocity in moving:
            push = view(self.force[a].im)
            if self.principle == "action":  # the geometric principle has Re G v = Im F
                same_kind = [(b, other) for b, other in moving if (b < self.cell) == (a < self.cell)]
                push = tidy(2 * push - sum(view(self.gram(a, b).re) * other for b, other in same_kind))
            total = total - tidy(velocity * push)
        return tidy(total)


def solve(matrix: Matrix, drive: Sequence[Scalar], tidy: Transform) -> list[Scalar]:
    """Gaussian elimination down the diagonal, which is where both principles have their weight."""
    if not any(drive):
        return list(drive)
    size = len(drive)
    rows = [[*row, value] for row, value in zip(matrix, drive, strict=True)]
    for k in range(size):
        inverse = 1 / rows[k][k]
        rows[k][k + 1 :] = [tidy(value * inverse) for value in rows[k][k + 1 :]]
        for row in rows[k + 1 :]:
            if row[k]:
                row[k + 1 :] = [
                    tidy(a - row[k] * b) for a, b in zip(row[k + 1 :], rows[k][k + 1 :], strict=True)
                ]
    solution = [row[size] for row in rows]
    for k in reversed(range(size)):
        solution[k] = tidy(solution[k] - sum(rows[k][j] * solution[j] for j in range(k + 1, size)))
    return solution


def solve_by_minors(matrix: Matrix, drive: Sequence[Scalar]) -> list[Scalar]:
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
