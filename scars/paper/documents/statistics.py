"""Chapters on sums over the whole blockaded space: supplements III and IV."""

from __future__ import annotations

import sympy as sp

from scars.paper.audit.claims.measure import as_operators
from scars.paper.audit.claims.thermal import THREE_SITES
from scars.paper.audit.notation import HALF, short
from scars.paper.audit.statements import fixed
from scars.paper.documents.blocks import Block, Heading, Table, show
from scars_derive import measure as integrals
from scars_derive import thermal as counting
from scars_derive.components import components, outer_transfer
from scars_derive.model import SPIN


def measure() -> list[Block]:
    averaged, values = as_operators(integrals.averaged_transfer(), diagonal=True), integrals.coefficients()
    empty, lone, _ = integrals.ring_weights(integrals.averaged_links())
    return [
        r"A path integral needs a measure with which $\vert\psi\rangle\langle\psi\vert$ integrates to the "
        "identity of the blockaded space. For $s = 1/2$ this operator is the trace of a product of",
        show((r"A\otimes A^\dagger", short(as_operators(outer_transfer(components(HALF)))))),
        r"If the measure is a product over sites, each factor can be integrated alone. Try",
        show((r"\mu", integrals.DENSITY)),
        r"with both angles from $0$ to $2\pi$. The phase removes every entry that changes the level. The "
        r"entries with a single $\cos(\theta/2)$ are odd about $\theta = \pi$, and vanish too. What is left "
        "is",
        show((r"\mathbb{A}", averaged)),
        Heading("Solving for the measure"),
        "This has the shape of the matrix that builds the projector. In the trace, an empty site after an "
        "empty one brings the first entry. An excitation and the empty site after it bring the two corners. "
        "Every allowed state has the weight 1, on every ring, if",
        show(("1", empty), ("1", lone)),
        r"These equations are quadratic in $\alpha$. One of their two solutions gives a positive measure:",
        show((r"\alpha", short(values[integrals.ALPHA])), (r"\beta", short(values[integrals.BETA]))),
        "With it the corners are the golden ratio and its inverse, which is only a gauge:",
        show((r"\mathbb{A}", short(averaged.xreplace(values)))),
    ]


def thermal() -> list[Block]:
    quantities = (
        counting.growth_rate(),
        counting.probability([0]),
        counting.mean_sz(),
        counting.site_entropy(),
    )
    spins = (HALF, sp.S.One, 3 * HALF, sp.Integer(2))
    rows = [(str(spin), *(fixed(value.xreplace({SPIN: spin}), 4) for value in quantities)) for spin in spins]
    three = [
        (f"p_{{{''.join(map(str, levels))}}}", short(counting.probability(levels).xreplace({SPIN: HALF})))
        for levels in THREE_SITES
    ]
    return [
        "Every term of $H$ changes the number of excitations by one. So the spectrum is symmetric, and a "
        "state of zero energy belongs to infinite temperature, where all allowed basis states weigh the "
        "same. Thermal values are then a matter of counting.",
        Heading("Counting states"),
        "The dimension is the trace of the projector. Tracing out each site of its matrix product replaces "
        r"$P$ by 1 and $Q$ by $2s$, so $d = \mathrm{Tr}\,C^L$ with",
        show(("C", counting.COUNTING)),
        r"The larger eigenvalue gives the growth $d\sim\Lambda^L$:",
        show((r"\Lambda", counting.growth_rate())),
        Heading("One site"),
        "To fix the level of a site, keep only that part of its matrix. The rest of a long ring projects on "
        "the dominant eigenvector. The empty level, and each one of the $2s$ excited levels, then have the "
        "weights",
        show(("p_0", counting.probability([0])), ("p_{n>0}", counting.probability([1]))),
        "$S^z$ is traceless, so its values on the excited levels add up to $s$, and",
        show((r"\langle S^z\rangle", counting.mean_sz())),
        Table(
            ("$s$", r"$\Lambda$", "$p_0$", r"$\langle S^z\rangle$", "Entropy in bits"),
            rows,
            (0.1, *[0.2] * 4),
        ),
        "The first site of an open chain has only one neighbour, and each of its excited levels has the "
        "larger weight",
        show((r"p_{n>0}^{\text{end}}", counting.end_probability(1))),
        Heading("Three sites"),
        "The same product gives any block. A state's weight depends only on its two end sites, since only "
        "they restrict the rest of the ring. For $s = 1/2$,",
        show(*three),
    ]
