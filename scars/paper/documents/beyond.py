"""Chapters on what the paper leaves out: the two principles side by side, and the deformed model in full."""

from __future__ import annotations

import sympy as sp

from scars.paper.audit import explanations, runs
from scars.paper.audit.notation import HALF, OMEGA, H, derived, short
from scars.paper.audit.statements import fixed
from scars.paper.documents.blocks import Block, Heading, Table, show
from scars_derive.model import DEFORMED, SPIN
from scars_numerics.orbits.closing import Orbit


def orbit_cells(orbit: Orbit) -> list[str]:
    if orbit.period is None or orbit.error is None or orbit.fluctuation is None:
        return ["not closed", "", ""]
    return [fixed(orbit.period / runs.TURN, 4), fixed(orbit.error, 4), fixed(orbit.fluctuation, 5)]


ORBIT_COLUMNS = (r"$\Omega T/2\pi$", r"$\oint\gamma\,dt$", r"$\oint\gamma^2 dt/\Omega$")


def principles() -> list[Block]:
    def gap(spin: sp.Expr) -> sp.Expr:
        return short(derived(spin, principle="action").theta_dot[0] - derived(spin).theta_dot[0])

    rows = [
        (spin, principle, *orbit_cells(runs.orbit(spin, principle=principle)))
        for spin in runs.SPINS
        for principle in ("geometric", "action")
    ]
    difference = r"\dot\theta_o^{\text{action}} - \dot\theta_o^{\text{geometric}}"
    return [
        r"The residual $\dot z_k\partial_k\psi + iH\psi$ has a complex overlap with each tangent vector, "
        "and the parameters are real, so only half of those equations can be met. The geometric principle "
        "sets their real parts to zero, which makes the residual shortest. The action principle sets their "
        "imaginary parts to zero, which conserves the energy.",
        Heading("When they agree"),
        "They agree if $i$ times a tangent vector is again tangent. For $s = 1/2$ that is so: the state "
        r"depends on each site through the one complex number $e^{i\varphi}\tan(\vartheta/2)$ of the "
        "projected product state. For higher spins the phase weighs level $n$ by $n$, while the angle also "
        "changes the weight of all excited levels together through the neighbour. The two directions no "
        "longer differ by just a factor $i$.",
        r"At $\phi = 0$ the velocities differ, for $s = 1/2$ and for $s = 1$, by",
        show((difference, gap(HALF))),
        show((difference, gap(sp.S.One))),
        Heading("The equations of the action principle"),
        r"For any spin, at $\phi = 0$,",
        show((r"\dot\theta_o", derived(principle="action").theta_dot[0])),
        Heading("What it changes"),
        r"The two flows agree where either angle is zero, and the $\mathbb{Z}_2$ orbit stays near there. So "
        "the orbit changes little:",
        Table(("$s$", "Principle", *ORBIT_COLUMNS), rows, (0.1, 0.2, 0.2, 0.2, 0.2)),
    ]


def _by_order(symbol: str, value: sp.Expr, degree: int) -> list[tuple[str, sp.Expr]]:
    """The coefficients of Omega^(degree - k) h^k for k = 1 to `degree`."""
    parts = (
        value.diff(H, k).xreplace({H: sp.S.Zero, OMEGA: sp.S.One}) / sp.factorial(k)
        for k in range(1, degree + 1)
    )
    return [(f"{symbol}_{k}", short(part)) for k, part in enumerate(parts, 1)]


def deformed() -> list[Block]:
    half, general = derived(HALF, DEFORMED), derived(SPIN, DEFORMED)
    values = (-0.1, round(runs.best_deformation("fluctuation"), 3), -0.05, 0.0, 0.05, 0.1)
    rows = [
        (f"{h:g}", *orbit_cells(runs.deformed_orbit(h)), fixed(runs.revival_fidelity(h), 3)) for h in values
    ]
    return [
        r"The deformation adds $h\sum_i(P_{i-1}S^x_iP_{i+1}S^z_{i+2} + S^z_{i-2}P_{i-1}S^x_iP_{i+1})$. It "
        "makes the rate at which a spin turns depend on its next-nearest neighbours. As everywhere here, "
        "$S^z$ is $-s$ on an empty site. Each term still changes the number of excitations by one, so the "
        "phases stay zero, and the Gram matrix is that of the state alone.",
        Heading("Spin 1/2"),
        r"The velocity is linear in $h$, and $\dot\theta_e$ follows by swapping the labels:",
        show((r"\dot\theta_o", half.theta_dot[0])),
        r"The paper does not give the leakage. It is $\gamma^2 = \Omega^2 g_0 + \Omega h\,g_1 + h^2 g_2$, "
        "with",
        show(("g_0", derived(HALF).leakage_squared / OMEGA**2)),
        *(show(part) for part in _by_order("g", half.leakage_squared, 2)),
        "The term linear in $h$ is why a small deformation of the right sign always helps.",
        Heading("Any spin"),
        r"The deformation adds $h\,u_1$ to $\dot\theta_o$, with",
        show(*_by_order("u", general.theta_dot[0], 1)),
        r"and it adds $\Omega h\,v_1 + h^2 v_2$ to $\langle H^2\rangle/L$, with",
        *(show(part) for part in _by_order("v", general.variance, 2)),
        r"The leakage is again $\gamma^2 = (\langle H^2\rangle - \sum_\mu G_{\mu\mu}\dot\theta_\mu^2)/L$. "
        "`scars derive --model deformed --spin s` prints it multiplied out.",
        Heading("The orbit and the best deformation"),
        rf"For $s = 1/2$, beside the fidelity of the first exact revival on a ring of {runs.REVIVAL_RING}:",
        Table((r"$h/\Omega$", *ORBIT_COLUMNS, "Exact revival"), rows, (0.12, 0.2, 0.2, 0.2, 0.2)),
        "The least fluctuation is not where the paper puts it (see the [errata](errata#deformed.optimum)). "
        "These are the readings that were tried, each with the value that it gives:",
        Table(("Reading", r"Best $h/\Omega$"), explanations.for_the_optimum(), (0.7, 0.3)),
    ]
