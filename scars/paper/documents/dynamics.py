"""Chapters on the geometric principle: supplement II."""

from __future__ import annotations

import sympy as sp

from scars.paper.audit.claims.motion import SLOPE
from scars.paper.audit.claims.transfer import eigensystem
from scars.paper.audit.notation import (
    EVEN,
    HALF,
    ODD,
    OMEGA,
    L,
    at_zero_phase,
    derived,
    element,
    on_any_site,
    short,
)
from scars.paper.documents.blocks import Block, Heading, show
from scars_derive.ansatz import Change
from scars_derive.cell_sums import cell_sums
from scars_derive.inhomogeneous import site_transfer
from scars_derive.model import SPIN


def energy() -> list[Block]:
    values, left, right = eigensystem(SPIN, 2)
    return [
        r"The states $\vert\mathbf{0}\rangle$ and $\vert\mathbb{Z}_2\rangle$ repeat every two sites, and the "
        "dynamics keeps that. From here on there are two angles and two phases, and the spin is any $s$. The "
        "transfer matrix $T(x_o)T(x_e)$ of a cell has these eigenvalues, left eigenvectors (rows) and right "
        "eigenvectors (columns):",
        show((r"(\lambda_k)", values), ("(l_k)", left), ("(r_k)", right)),
        "The gap between the first and the last eigenvalue is $D$. A local mean on the infinite chain is "
        r"its transfer matrix between $((l_1\vert$ and $\vert r_1))$.",
        Heading("Elements on one site"),
        "A coherent state of spin $s$ is a product of $2s$ equal spins 1/2, so its matrix elements are "
        "derivatives of a power, and $s$ can stay a symbol:",
        show(
            (r"x = \langle 0\vert\theta,\phi\rangle", element("x")),
            (r"y = \langle 0\vert S^x\vert\theta,\phi\rangle", element("y")),
            (r"s_x = \langle\theta,\phi\vert S^x\vert\theta,\phi\rangle", element("sx")),
        ),
        "The bra obeys the blockade, so the projectors round $S^x$ can be left out of a mean. With $S^x$ "
        "between bra and ket the transfer matrix is",
        show(("h", on_any_site(site_transfer(SPIN, 0, ket=Change("Sx"))))),
        "Its corner is the motion among the excited levels, which spin 1/2 does not have.",
        Heading("The energy"),
        "Adding the two places of $h$ in the cell gives",
        show((r"\langle H\rangle/L", derived(phases=True).energy)),
        "and for $s = 1/2$",
        show((r"\langle H\rangle/L", derived(HALF, phases=True).energy)),
        Heading("Why the phases stay zero"),
        r"The energy vanishes at $\phi = 0$, but on other surfaces too, so its conservation is not enough. "
        "The reason is a symmetry. Multiply each basis state by $(-i)^N$, where $N$ counts the excitations. "
        r"The state at $\phi = 0$ is then real, and so is $-iH$, because each of its terms changes $N$ by "
        "one. The exact motion is real, while a change of phase is imaginary, so the projection has no part "
        "along it:",
        show((r"(\dot\phi_o,\ \dot\phi_e)", sp.Matrix([derived().phi_dot]))),
    ]


def motion() -> list[Block]:
    found = derived()
    odd, even = (cell_sums(SPIN, (0, SLOPE), (site, Change("Sx"))) for site in (0, 1))
    return [
        r"The geometric principle picks the velocities that make $\dot\theta_\mu\partial_\mu\psi + iH\psi$ "
        r"as short as possible. At $\phi = 0$ this asks for $G_{\mu\nu}\dot\theta_\nu = "
        r"-i\langle\partial_\mu\psi\vert H\vert\psi\rangle$, where $G_{\mu\nu} = "
        r"\langle\partial_\mu\psi\vert\partial_\nu\psi\rangle$. A prime is a derivative by the angle. The "
        "elements that are needed are",
        show(
            ("x'", element("x_prime")),
            ("y", at_zero_phase(element("y"))),
            ("y'", at_zero_phase(element("y_prime"))),
            (r"tt = \langle\partial_\theta\theta\vert S^x\vert\theta\rangle", at_zero_phase(element("tt"))),
        ),
        Heading("The Gram matrix"),
        "A derivative of the state is a sum over sites. With the bra differentiated, a site has the "
        "transfer matrix",
        show((r"\bar\partial T", on_any_site(site_transfer(SPIN, 0, bra=SLOPE)))),
        "Its first row adds up to zero, because the coherent state keeps its norm. Whichever derivative "
        "stands further right therefore gives zero, unless the other is on the same site. That leaves a "
        "diagonal matrix, in which each site counts with the probability that the site before it is empty:",
        show(("G", L * found.gram[:2, :2])),
        Heading("The dynamical term"),
        "Put the derivative on an odd site. The operator $S^x$ is on an odd or an even site, in the same "
        "cell or in another. Between cells the sum is a geometric series in the last eigenvalue. Per cell, "
        "the four parts are",
        show(
            (r"F_1\ \text{(odd, other cells)}", odd.other_cells),
            (r"F_2\ \text{(odd, same cell)}", odd.same_cell),
            (r"F_3\ \text{(even, other cells)}", even.other_cells),
            (r"F_4\ \text{(even, same cell)}", even.same_cell),
        ),
        r"At $\phi = 0$ the mean of $S^x$ is zero whatever stands to its left, so only two places count: "
        r"the site of the derivative, and the even site before it. Their sum, times $\Omega L/2$, is",
        show((r"\langle\partial_{\theta_o}\psi\vert H\vert\psi\rangle", L * found.force[0])),
        Heading("The velocities"),
        "The denominator $D$ cancels against that of the Gram matrix:",
        show((r"\dot\theta_o", found.theta_dot[0]), (r"\dot\theta_e", found.theta_dot[1])),
        "For $s = 1/2$ this is",
        show((r"\dot\theta_o", derived(HALF).theta_dot[0])),
        r"The tangent diverges where the other site is fully excited. The product states $\mathbb{Z}_2$ lie "
        "on that line, at the points where the sine in front of it vanishes.",
    ]


def leakage() -> list[Block]:
    half = derived(HALF)
    return [
        r"The leakage $\gamma = \Gamma/\sqrt{L}$ is the length of what the projection leaves over. The "
        r"motion along the manifold and the remainder are orthogonal, so by Pythagoras' theorem $\Gamma^2 = "
        r"\langle H^2\rangle - \sum_\mu G_{\mu\mu}\dot\theta_\mu^2$ at $\phi = 0$. The paper stops at "
        r"$\langle H^2\rangle$. This chapter carries the subtraction out.",
        Heading("The squared Hamiltonian"),
        "Now the projector between the two factors matters, since both can create an excitation. Terms with "
        "the two operators far apart vanish as they did in the dynamical term, which leaves one site and "
        "two neighbours:",
        show((r"\langle H^2\rangle/L", derived().variance)),
        "For $s = 1/2$ this is",
        show((r"\langle H^2\rangle/L", half.variance)),
        Heading("The leakage"),
        "For $s = 1/2$ nearly everything cancels:",
        show((r"\gamma^2", half.leakage_squared)),
        "It vanishes when either angle is zero: each spin then turns between empty neighbours, which the "
        r"ansatz describes exactly. The $\mathbb{Z}_2$ orbit stays near those lines, and that is why its "
        "error is small. On the diagonal, which the empty state follows, it is",
        show((r"\gamma^2", short(on_any_site(half.leakage_squared.xreplace({EVEN.theta: ODD.theta}))))),
        "For any spin it is",
        show((r"\gamma^2/\Omega^2", derived().leakage_squared / OMEGA**2)),
    ]
