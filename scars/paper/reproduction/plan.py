"""How large each computation is."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Plan:
    """Rings are given by spin. `claims` limits the audit, and the derivations then stay unwritten.

    `full_audit` gives the audit its larger rings.
    """

    quench_sites: Mapping[str, int]
    level_sites: Mapping[str, tuple[int, ...]]
    entropy_sites: int
    scan_sites: int
    three_site_ring: int
    time: float = 60.0
    samples: int = 601
    deformations: tuple[float, ...] = (-0.2, -0.1, 0.1, 0.2)
    scan_range: tuple[float, float, int] = (-0.2, 0.1, 31)
    cross_checks: tuple[tuple[str, str, str], ...] = (  # model, spin, principle
        ("pxp", "1/2", "geometric"),
        ("pxp", "1", "geometric"),
        ("pxp", "2", "geometric"),
        ("pxp", "1", "action"),
        ("deformed", "1/2", "geometric"),
    )
    claims: tuple[str, ...] = ()
    full_audit: bool = False


QUICK = Plan(
    quench_sites={"1/2": 26, "1": 16, "2": 12},
    level_sites={"1/2": (16, 18, 20, 22, 24, 26), "1": (10, 12, 14, 16), "2": (8, 9, 10, 11, 12)},
    entropy_sites=24,
    scan_sites=20,
    three_site_ring=24,
)
FULL = replace(
    QUICK,
    quench_sites={"1/2": 30, "1": 20, "2": 16},
    level_sites={
        "1/2": (*QUICK.level_sites["1/2"], 28, 29),
        "1": (*QUICK.level_sites["1"], 18, 19),
        "2": (*QUICK.level_sites["2"], 13, 14),
    },
    entropy_sites=30,
    scan_sites=30,
    three_site_ring=30,
    full_audit=True,
)
