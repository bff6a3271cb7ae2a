"""The derived quantities at one point, with limits where the formulas are 0/0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from scars_derive.algebra.complex_pair import Complex
from scars_derive.model import Model
from scars_derive.model.projected import energy_offset, essential, time_scale
from scars_numerics.flow.charts import Site
from scars_numerics.flow.rates import numerical_equations
from scars_numerics.flow.states import is_empty, is_full, multiple_of_pi
from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.result import Result

_NEAR, _NEARER = 20, 26  # powers of ten by which a singular point is approached
_AGREE = 1e-14
ENERGY_POWERS = {"energy": 1, "variance": 2, "leakage_squared": 2, "theta_dot": 1, "phi_dot": 1, "force": 1}


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """Per site, to double precision. A quantity with no limit at this point is None, and `notes` say why."""

    kind = "evaluation"
    energy: float | None
    variance: float | None
    leakage: float | None
    theta_dot: tuple[float | None, ...]
    phi_dot: tuple[float | None, ...]
    gram: tuple[tuple[float | None, ...], ...]
    sz: tuple[float | None, ...]
    notes: tuple[str, ...]

    def table(self) -> dict[str, Any]:
        return {
            "site": range(len(self.sz)),
            "theta_dot": self.theta_dot,
            "phi_dot": self.phi_dot,
            "sz": self.sz,
        }

    def summary(self) -> list[tuple[str, str]]:
        rows = [(name, listed([getattr(self, name)])) for name in ("energy", "variance", "leakage")]
        rows += [(name, listed(getattr(self, name))) for name in ("theta_dot", "phi_dot", "sz")]
        rows += [(f"gram[{a}]", listed(row)) for a, row in enumerate(self.gram) if len(row) <= 8]
        return rows + [("note", note) for note in self.notes]


def listed(values: Sequence[float | None] | np.ndarray) -> str:
    return ", ".join("no limit" if value is None else f"{value + 0:.10g}" for value in values)


def _unit(name: str, scale: float) -> float:
    """The size that the time scale gives a quantity such as theta_dot_0."""
    kind = "leakage_squared" if name == "leakage" else name.rstrip("_0123456789")
    return scale ** -ENERGY_POWERS.get(kind, 0)


def _quantities(
    model: Model, principle: str, theta: Sequence[mpmath.mpf], phi: Sequence[float]
) -> dict[str, Any]:
    """Each in its `_unit`."""
    sites = [
        Site(mpmath.cos(angle / 2), mpmath.sin(angle / 2), Complex(mpmath.cos(phase), mpmath.sin(phase)))
        for angle, phase in zip(theta, map(_exact, phi), strict=True)
    ]
    engine, cell = numerical_equations(model, principle, sites, one=mpmath.mpf(1)), model.cell
    values = {"energy": engine.energy, "variance": engine.variance, "leakage": engine.leakage_squared}
    scales = [1] * cell + [site.sin for site in sites]
    for j, site in enumerate(sites):
        values[f"theta_dot_{j}"] = engine.velocities[j]
        values[f"phi_dot_{j}"] = engine.velocities[cell + j] / site.sin
        values[f"sz_{j}"] = engine.occupations[j] - mpmath.mpf(model.two_s) / 2
    for a in range(2 * cell):
        for b in range(2 * cell):
            values[f"gram_{a}_{b}"] = (
                engine.gram(a, b).re * scales[a] * scales[b] if a // cell == b // cell else 0
            )
    scale = time_scale(model)
    return {name: value / _unit(name, scale) for name, value in values.items()}


def _exact(angle: float) -> mpmath.mpf:
    halves = multiple_of_pi(2 * angle)
    return mpmath.mpf(angle) if halves is None else halves * mpmath.pi / 2


def _converged(
    model: Model, principle: str, theta: Sequence[float], phi: Sequence[float], shifts: Sequence[mpmath.mpf]
) -> dict[str, Any]:
    """The quantities at theta + shifts, with the precision raised until it no longer matters."""
    with mpmath.workdps(60 + int(max(-mpmath.log10(abs(shift) or 1) for shift in shifts))):
        halves = [
            (_exact(angle) + shift) / 2 if shift == 0 or not is_empty(angle) else shift
            for angle, shift in zip(theta, shifts, strict=True)
        ]
        lost = [
            -model.two_s * mpmath.log10(abs(mpmath.cos(h))) - mpmath.log10(abs(mpmath.sin(h))) for h in halves
        ]
    digits, previous = 25 + int(4 * max(lost)), None
    for _ in range(5):
        with mpmath.workdps(digits):
            try:
                values = _quantities(
                    model, principle, [_exact(a) + d for a, d in zip(theta, shifts, strict=True)], phi
                )
            except ZeroDivisionError:
                values = None
            if values and previous and all(_same(values[name], previous[name]) for name in values):
                return values
        digits, previous = digits * 3 // 2 + 10, values
    raise InputError("the equations of motion have no unique solution at this point")


def _same(a: mpmath.mpf, b: mpmath.mpf) -> bool:
    return bool(abs(a - b) <= _AGREE * max(1, abs(a)))


def evaluate_at(model: Model, principle: str, theta: Sequence[float], phi: Sequence[float]) -> Evaluation:
    fixed, notes = essential(model.fix()), []
    # An angle that is merely near a singular one must stay far from it, compared with those that approach.
    regular = [angle for angle in theta if not (is_full(angle) or is_empty(angle))]
    room = mpmath.mpf(min((abs(np.sin(angle)) for angle in regular), default=1.0)) ** 4

    def approached(power: int, slanted: bool = False) -> dict[str, Any]:
        """Angles at pi move inwards together, and angles at zero stay (nearly) put, unless `slanted`."""
        step = room * mpmath.mpf(10) ** -power
        shifts = [0] * len(theta)
        for site, angle in enumerate(theta):
            slant = 1 + slanted * np.sqrt(site + 2)
            if is_full(angle):
                shifts[site] = -np.sign(np.sin(angle / 2)) * step * slant
            elif is_empty(angle):
                shifts[site] = step ** (2 - slanted) * slant
        return _converged(fixed, principle, theta, phi, shifts)

    values = approached(_NEARER)
    if any(is_full(angle) or is_empty(angle) for angle in theta):
        further = approached(_NEAR)
        slanted = approached(_NEARER, slanted=True) if any(map(is_full, theta)) else values
        diverging = [name for name in values if not _same(values[name], further[name])]
        varying = [
            name for name in values if name not in diverging and not _same(values[name], slanted[name])
        ]
        values = {
            name: None if name in diverging else mpmath.chop(value, 1e-22) for name, value in values.items()
        }
        if diverging:
            notes.append(
                f"no limit for {', '.join(diverging)}: it diverges at this singular point of the angles"
            )
        if varying:
            notes.append(
                f"the limit of {', '.join(varying)} depends on the direction: given is the one in which "
                "the angles at pi approach it together, with the others held"
            )
    scale = time_scale(fixed)
    numbers = {
        name: None if value is None else float(value * _unit(name, scale)) for name, value in values.items()
    }
    energy = numbers["energy"]
    squared, sites = numbers["leakage"], range(model.cell)
    return Evaluation(
        None if energy is None else energy + energy_offset(model, fixed),
        numbers["variance"],
        None if squared is None else max(squared, 0.0) ** 0.5,
        tuple(numbers[f"theta_dot_{j}"] for j in sites),
        tuple(numbers[f"phi_dot_{j}"] for j in sites),
        tuple(tuple(numbers[f"gram_{a}_{b}"] for b in range(2 * model.cell)) for a in range(2 * model.cell)),
        tuple(numbers[f"sz_{j}"] for j in sites),
        tuple(notes),
        model=model,
    )
