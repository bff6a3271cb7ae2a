"""Supplement II: the Gram matrix, the dynamical term, and the equations of motion."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

from scars.paper.audit.claims.energy import ELEMENT_STATEMENTS, MOTION
from scars.paper.audit.notation import (
    ANY,
    EVEN,
    GAP,
    ODD,
    OMEGA,
    L,
    Site,
    at_zero_phase,
    derived,
    on_any_site,
    swapped,
)
from scars.paper.audit.statements import Diagnosis, Formula
from scars.paper.audit.witness import SAMPLE
from scars_derive.ansatz import Change
from scars_derive.cell_sums import cell_sums
from scars_derive.inhomogeneous import site_transfer
from scars_derive.model import SPIN as s

GRAM, FORCE = "Supplement II, Gram matrix", "Supplement II, dynamical term"
Matrix, star = sp.ImmutableMatrix, sp.conjugate
SLOPE = Change(derivative="theta")
o, e, x, x_prime = ODD, EVEN, ANY.x, ANY.x_prime
SITES = SAMPLE["L"]
_NONE = [0, 0, 0, 0]


def _part(
    name: str, subject: str, left: str, printed: sp.Expr, site: int, same: bool, **options: Any
) -> Formula:
    """A part of <d psi / d theta_o| with a derivative (for the Gram matrix) or Sx on a cell site."""
    gram = name.startswith("gram")
    ket, k = (site, SLOPE if gram else Change("Sx")), 0 if same else 1
    return Formula(
        name,
        GRAM if gram else FORCE,
        subject,
        left,
        printed,
        lambda: cell_sums(s, (0, SLOPE), ket)[k],
        lambda probe: probe.cell_sums(site, "d_theta" if gram else "Sx")[k],
        expand=at_zero_phase,
        scope="for every s and all angles, on the infinite chain"
        if printed == 0
        else "on the infinite chain",
        **options,
    )


def _drive(here: Site) -> sp.Expr:
    return here.y * star(o.x) * star(e.x) + o.x * e.x * star(here.y)


_ODD_FAR = o.x * e.x2 * (-1 + e.x2) * star(o.x_prime) * _drive(o) / GAP**2
_ODD_NEAR = (
    e.x2 * (o.tt + o.y * (-1 + star(e.x)) * star(o.x_prime) + o.x * (-1 + e.x) * star(o.y_prime)) / GAP
)
_NEIGHBOUR = -o.x2 * e.y * star(e.x) * star(o.x_prime) / GAP
_BEYOND = o.x * e.x * (-1 + o.x2) * star(e.x) * (-1 + e.x2) * star(o.x_prime) * _drive(e) / GAP**2
_EVEN_NEAR = o.x * star(o.x_prime) * e.x2 * _drive(e) / GAP
_MENDED = _NEIGHBOUR.xreplace({e.y: star(e.y)}) + _BEYOND
_TOTAL = sp.I * L / 2 * OMEGA * (_ODD_FAR + _ODD_NEAR + _NEIGHBOUR + _BEYOND + _EVEN_NEAR)
_VANISHES = "At phi = 0, where the paper works, y is imaginary and this part is zero."
_CLOSING = "The closing vector is r_i, where l_i is printed."
_PRODUCT = r"i\langle\partial_{\theta_o}\psi\vert H\vert\psi\rangle"


def _same_site(corner: sp.Expr, third: sp.Expr) -> sp.ImmutableMatrix:
    return Matrix([[0, star(o.x_prime) * o.y, third, corner], [0, 0, star(o.y_prime), 0], _NONE, _NONE])


def velocity(own: Site, other: Site) -> sp.Expr:
    """The boxed equation of motion, which is f(x, y) of the main text."""
    return OMEGA * (
        1
        - own.cos ** (4 * s - 2)
        + own.cos ** (4 * s - 2) * other.cos ** (2 * s)
        + 2 * s * own.cos ** (6 * s - 1) * own.sin * sp.tan(other.theta / 2)
    )


GRAM_SYMBOLS = sp.symbols("G_oo G_ee")
FORCE_SYMBOLS = sp.symbols("force_o force_e")


def with_geometry(expression: sp.Expr) -> sp.Expr:
    """The derived Gram matrix and dynamical terms in place of their names."""
    found = derived()
    values = [L * value for value in (found.gram[0, 0], found.gram[1, 1], *found.force[:2])]
    return expression.xreplace(dict(zip([*GRAM_SYMBOLS, *FORCE_SYMBOLS], values, strict=True)))


QUOTIENTS = Matrix([sp.I * force / gram for force, gram in zip(FORCE_SYMBOLS, GRAM_SYMBOLS, strict=True)])
VELOCITIES = r"(\dot\theta_o,\ \dot\theta_e)^T"


def motion_claim(name: str, where: str, subject: str, printed: sp.ImmutableMatrix, **options: Any) -> Formula:
    return Formula(
        name,
        where,
        subject,
        VELOCITIES,
        printed,
        lambda: Matrix(derived().theta_dot),
        lambda probe: probe.geometry().theta_dot,
        scope="on the infinite chain",
        **options,
    )


STATEMENTS = (
    Formula(
        "gram.symmetry",
        GRAM,
        "Swapping the angles turns G_oo into G_ee",
        r"G_{ee} - G_{oo}\big\vert_{o\leftrightarrow e}",
        sp.S.Zero,
        lambda: derived().gram[1, 1] - swapped(derived().gram[0, 0]),
        scope="for every s and all angles",
    ),
    Formula(
        "transfer.bra-derivative",
        GRAM,
        "The transfer matrix with the bra differentiated",
        r"\bar\partial T",
        Matrix([[x * star(x_prime), 0, 0, -x * star(x_prime)], [star(x_prime), 0, 0, 0], _NONE, _NONE]),
        lambda: on_any_site(site_transfer(s, 0, bra=SLOPE)),
        lambda probe: probe.transfer(bra="d_theta"),
    ),
    Formula(
        "transfer.ket-derivative",
        GRAM,
        "The transfer matrix with the ket differentiated",
        r"\partial T",
        Matrix([[star(x) * x_prime, 0, 0, -star(x) * x_prime], _NONE, [x_prime, 0, 0, 0], _NONE]),
        lambda: on_any_site(site_transfer(s, 0, ket=SLOPE)),
        lambda probe: probe.transfer(ket="d_theta"),
    ),
    _part("gram.oe-same-cell", "G_oe within a cell", r"G_{oe}^{\text{same}}", sp.S.Zero, 1, True),
    _part("gram.oe-other-cells", "G_oe between cells", r"G_{oe}^{\text{other}}", sp.S.Zero, 1, False),
    Formula(
        "gram.off-diagonal",
        GRAM,
        "The Gram matrix is diagonal",
        "(G_{oe},\\ G_{eo})",
        Matrix([[0, 0]]),
        lambda: Matrix([[derived().gram[0, 1], derived().gram[1, 0]]]),
        lambda probe: probe.geometry().gram[[0, 1], [1, 0]],
        boxed=True,
        scope="for every s and all angles, on the infinite chain",
    ),
    _part("gram.oo-other-cells", "G_oo between cells", r"G_{oo}^{\text{other}}", sp.S.Zero, 0, False),
    _part(
        "gram.oo-same-cell",
        "G_oo within a cell",
        r"G_{oo}^{\text{same}}",
        s / 2 / GAP,
        0,
        True,
        diagnosis=Diagnosis(
            "result", "The first entry of l_1 brings a factor `|x_e|^2`, which is lost.", e.x2 * s / 2 / GAP
        ),
    ),
    Formula(
        "gram.diagonal",
        GRAM,
        "The diagonal of the Gram matrix",
        "(G_{oo},\\ G_{ee})^T",
        Matrix([1, 1]) * (L / 2 * s / 2 / GAP),
        lambda: L * derived().gram[:2, :2].diagonal().T,
        lambda probe: SITES * np.diag(probe.geometry().gram)[:2],
        boxed=True,
        diagnosis=Diagnosis(
            "result",
            "G_oo lacks a factor `|x_e|^2` and G_ee a factor `|x_o|^2`, so the two are not equal. The boxed "
            "equations of motion are those of the right Gram matrix.",
            Matrix([e.x2, o.x2]) * (L / 2 * s / 2 / GAP),
        ),
    ),
    _part(
        "force.odd-other-cells",
        "Sx on an odd site of another cell (first part)",
        "F_1",
        _ODD_FAR,
        0,
        False,
        reading=f"{_CLOSING} {_VANISHES}",
    ),
    Formula(
        "force.same-site-matrix",
        FORCE,
        "The transfer matrix with the derivative and Sx on one site",
        r"\bar\partial h",
        _same_site(o.tt - o.x * star(o.y_prime) - star(o.x) * o.y, o.x * o.y_prime),
        lambda: at_zero_phase(site_transfer(s, 0, SLOPE, Change("Sx"))),
        lambda probe: probe.transfer(0, "d_theta", "Sx", phases=False),
        diagnosis=Diagnosis(
            "notation",
            "The first row lacks a star on `y'` and a prime on `conj(x)`. The line after it has both.",
            _same_site(o.tt - o.x * star(o.y_prime) - star(o.x_prime) * o.y, o.x * star(o.y_prime)),
        ),
        expand=at_zero_phase,
        cases=True,
    ),
    _part(
        "force.odd-same-cell",
        "Sx on the odd site of the same cell (second part)",
        "F_2",
        _ODD_NEAR,
        0,
        True,
        reading="x_2 is x_e. The elements have the values that their definitions give.",
    ),
    _part(
        "force.even-other-cells",
        "Sx on an even site of another cell (third part)",
        "F_3",
        _NEIGHBOUR + _BEYOND,
        1,
        False,
        reading=f"{_CLOSING} The second term is zero at phi = 0.",
        diagnosis=Diagnosis(
            "notation", "The first term needs `conj(y_e)` for `y_e`, which turns its sign.", _MENDED
        ),
    ),
    _part(
        "force.even-same-cell",
        "Sx on the even site of the same cell (fourth part)",
        "F_4",
        _EVEN_NEAR,
        1,
        True,
        reading=f"The derivative acts on the bra, although its bar is missing. {_VANISHES}",
    ),
    Formula(
        "force.total",
        FORCE,
        "The dynamical term is the sum of the four printed parts",
        _PRODUCT,
        _TOTAL,
        lambda: sp.I * L * derived().force[0],
        lambda probe: 1j * SITES * probe.geometry().force[0],
        boxed=True,
        reading="The four parts as printed, with the elements that their definitions give.",
        diagnosis=Diagnosis(
            "notation",
            "The box inherits the missing star of the third part, which turns the sign of the term with "
            "`tan(theta_e/2)`. The boxed equations of motion have the right sign.",
            sp.I * L / 2 * OMEGA * (_ODD_FAR + _ODD_NEAR + _MENDED + _EVEN_NEAR),
        ),
        expand=at_zero_phase,
    ),
    Formula(
        "force.symmetry",
        FORCE,
        "Swapping the angles gives the other dynamical term",
        r"F_e - F_o\big\vert_{o\leftrightarrow e}",
        sp.S.Zero,
        lambda: derived().force[1] - swapped(derived().force[0]),
        reading="The sentence after the box means the derivative by theta_e, where theta_o is printed.",
        scope="for every s and all angles",
    ),
    motion_claim(
        "eom.sign",
        MOTION,
        "The velocities from the Gram matrix and the dynamical term",
        QUOTIENTS,
        diagnosis=Diagnosis(
            "convention",
            "The overall sign is that of time run backwards. The main text has the right sign, and so do the "
            "boxed equations.",
            -QUOTIENTS,
        ),
        expand=with_geometry,
        cases=True,
    ),
    *ELEMENT_STATEMENTS,
    motion_claim(
        "eom.general-spin",
        MOTION,
        "The equations of motion",
        Matrix([velocity(o, e), velocity(e, o)]),
        boxed=True,
    ),
)
