"""Studies that take many paths: orbit searches, stability, flow diagrams, sections and scans."""

from __future__ import annotations

from dataclasses import replace

from derive.parsing.values import read_integer
from numerics.stability import Stability, stability_of
from scars.api.dynamics import AngleList, orbit
from scars.api.models import ModelSource


def stability(
    model: ModelSource = "pxp",
    *,
    start: str | None = None,
    theta: AngleList | None = None,
    phi: AngleList | None = None,
    periods: int = 8,
    directions: int = 4,
    seed: int = 0,
    principle: str = "geometric",
) -> Stability:
    """Follow neighbours of the orbit through a named start (default z2), or of the one near given angles."""
    options = {
        "periods": read_integer(periods, "the number of periods", 2, 10_000),
        "directions": read_integer(directions, "the number of directions", 1, 1000),
        "seed": read_seed(seed),
    }
    found = orbit(model, start=start, theta=theta, phi=phi, search=theta is not None, principle=principle)
    return replace(stability_of(found, principle, **options), options={**found.options, **options})


def read_seed(seed: int) -> int:
    return read_integer(seed, "the seed", 0, 2**63)
