"""The chapter on the stability of the orbit, which the paper leaves open."""

from __future__ import annotations

import math

from scars.paper.audit import runs
from scars.paper.audit.statements import fixed
from scars.paper.documents.blocks import Block, Heading, Items, Math, Table


def _in_the_plane() -> Table:
    rows = []
    for spin in runs.SPINS:
        found = runs.stability_in_plane(spin)
        response = found.responses[0]
        lost = f"{response.stopped + response.escaped} of {response.neighbours}"
        rows.append((spin, fixed(response.early_growth, 1), lost, fixed(found.error, 2)))
    return Table(
        ("$s$", "Growth before the product state", "Lost", r"$\oint\gamma\,dt$"), rows, (0.1, 0.4, 0.2, 0.2)
    )


def _beyond_the_plane() -> Table:
    found, rows = runs.stability(), []
    for response in found.responses[1:]:
        growth = [fixed(response.growth[n - 1], 0) if response.growth else "none" for n in (2, 4, 8)]
        exponent = "none" if response.exponent is None else fixed(response.exponent, 2)
        lost = f"{response.stopped + response.escaped} of {response.neighbours}"
        rows.append((response.label, lost, *growth, exponent, fixed(found.error, 2)))
    header = ("Perturbation", "Lost", "Growth in $2T$", "$4T$", "$8T$", r"$\lambda T$", r"$\oint\gamma\,dt$")
    return Table(header, rows, (0.24, 0.1, 0.14, 0.07, 0.07, 0.08, 0.1))


def stability() -> list[Block]:
    periods = runs.stability().periods
    return [
        r"The paper calls the $\mathbb{Z}_2$ orbit unstable, and asks how its Lyapunov exponent $\lambda$ "
        "relates to the error. The usual answer, a Floquet multiplier, does not exist here. The orbit "
        "passes through the two product states, where one angle no longer changes the state and the flow "
        "has no linearisation. Near them, angles that lie far apart name almost the same state. So "
        "neighbours are followed in full, and compared with the orbit at equal times by the distance $d$ "
        "between states,",
        Math(r"\lvert\langle\psi_1\vert\psi_2\rangle\rvert^2 = e^{-L d^2},"),
        "which the largest eigenvalue of the mixed transfer matrix gives. Each neighbour starts half-way "
        "between the product states, displaced by $10^{-4}$ or $10^{-5}$ in one of four seeded directions. "
        "Growth is the largest ratio of $d$ to its first value. A neighbour is lost if it ends at a "
        "singular point or moves far from the orbit.",
        Heading("In the plane of the two angles"),
        _in_the_plane(),
        "On the way to the product state the neighbours stay close. Then the angle of the blocked site runs "
        "away while the state hardly changes, and the path ends at a singular point and does not leave "
        "again. A smaller displacement does not help. In this sense the orbit is isolated and unstable, as "
        r"the paper says. But nothing grows exponentially, and there is no finite $\lambda$ to set beside "
        "the error.",
        Heading("With phases, and with a larger cell"),
        "For $s = 1/2$, a phase or a four-site cell lets a neighbour go round the singular line:",
        _beyond_the_plane(),
        r"Here $\lambda T$ is the mean logarithmic growth per period over the second half of the run. "
        rf"Growth that is only linear in time, as between neighbouring tori, would give $2\ln 2/{periods} = "
        f"{fixed(2 * math.log(2) / periods, 2)}$. The table shows no more than that: the growth doubles "
        r"when the time doubles. The values are upper bounds on $\lambda T$ that fall as the run gets "
        "longer, and their likeness to the error integral is an accident of this run's length.",
        Heading("Limits"),
        Items(
            [
                "A few directions and a finite time cannot prove stability, and cells of more than four "
                "sites were not tried.",
                r"For $s\geq 1$ the fate of neighbours outside the plane depends on the size of the "
                "displacement, so no exponent is given. `scars stability --spin 1` shows this.",
                "All of this concerns the variational flow. The exact state leaves the manifold at the rate "
                r"$\gamma$, whatever $\lambda$ is.",
            ]
        ),
    ]
