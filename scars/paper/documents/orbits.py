"""Chapters on the orbits."""

from __future__ import annotations

from scars.paper.audit import explanations, runs
from scars.paper.audit.claims.orbits import PRINTED_FLOW
from scars.paper.audit.statements import fixed
from scars.paper.documents.beyond import ORBIT_COLUMNS, orbit_cells
from scars.paper.documents.blocks import Block, Heading, Table


def orbits() -> list[Block]:
    neel = [
        (
            spin,
            *orbit_cells(runs.orbit(spin)),
            fixed(runs.mean_periods(spin)[0], 3),
            str(runs.QUENCH_RINGS[spin][1]),
        )
        for spin in runs.SPINS
    ]
    empty = [(spin, *orbit_cells(runs.orbit(spin, "zero"))) for spin in runs.SPINS]
    return [
        r"The derived equations are integrated from $\mathbb{Z}_2$ through its counterpart until the state "
        "returns. Both are singular points of the flow, at which one angle no longer changes the state. The "
        r"table sets each orbit beside the first maximum of the exact $\langle S^z\rangle$ on a ring of $L$ "
        "sites.",
        Table(
            ("$s$", *ORBIT_COLUMNS, r"Exact $\Omega T/2\pi$", "$L$"), neel, (0.1, 0.18, 0.18, 0.18, 0.2, 0.1)
        ),
        "The empty state keeps its two angles equal. For integer spin it goes round, with a much larger "
        r"error. For $s = 1/2$ it slows down and never passes $\theta = \pi$.",
        Table(("$s$", *ORBIT_COLUMNS), empty, (0.1, 0.18, 0.18, 0.18)),
        Heading("The period for spin 1/2"),
        "The caption of the paper's first figure gives another period (see the "
        "[errata](errata#period.spin-1/2)). These routes were tried:",
        Table(("Route", r"$\Omega T/2\pi$"), explanations.for_the_period(PRINTED_FLOW), (0.7, 0.2)),
        Heading("Limits"),
        "The exact results below come from rings that are smaller than the paper's. A statement in words is "
        "replaced by a stated test. A small ring that fails such a test does not refute a statement about "
        "long chains, so the verdict is then undecided.",
    ]
