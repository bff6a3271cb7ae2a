"""LaTeX in the paper's notation, with long expressions broken into lines and named parts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from itertools import count

import sympy as sp
from sympy.printing.latex import LatexPrinter

from scars.paper.audit.notation import ANY, EVEN, GAP, ODD, swapped
from scars_derive.algebra.proof import shorten
from scars_derive.model import SPIN

PAGE = 40.0  # in ems
_GAP = sp.Symbol("D")
_NAMES = {
    "omega": r"\Omega",
    "theta_0": r"\theta_o",
    "theta_1": r"\theta_e",
    "phi_0": r"\phi_o",
    "phi_1": r"\phi_e",
    "phi_dot_0": r"\dot\phi_o",
    "phi_dot_1": r"\dot\phi_e",
    "theta_dot_0": r"\dot\theta_o",
    "theta_dot_1": r"\dot\theta_e",
    "phi_dot_i": r"\dot\phi_i",
    "sx": "s_x",
    "sx_o": "s_{x_o}",
    "sx_e": "s_{x_e}",
    "sxx_o": r"\langle\theta_o\vert(S^x)^2\vert 0\rangle",
    "sxx_e": r"\langle\theta_e\vert(S^x)^2\vert 0\rangle",
    "ket0": r"\vert 0\rangle",
    "ket1": r"\vert 1\rangle",
    "mean_P": r"\langle P\rangle",
    "mean_Q": r"\langle Q\rangle",
    "slope_P": r"\langle\partial\theta_o\vert P\vert\partial\theta_o\rangle",
    "slope_Q": r"\langle\partial\theta_o\vert Q\vert\partial\theta_o\rangle",
    "mean_H2": r"\langle H^2\rangle",
    "F_after": "F_{i+2}",
    "G_rest": "G_{i+3}",
    **{f"term_{k}": rf"((l_{k}\vert hT + Th\vert r_{k}))" for k in range(1, 5)},
    **{f"force_{n}": rf"\langle\partial_{n}\psi\vert H\vert\psi\rangle" for n in "oe"},
    **{f"mirrored_force_{n}": rf"\langle\psi\vert H\vert\partial_{n}\psi\rangle" for n in "oe"},
    "P00": r"\vert 0\rangle\langle 0\vert",
    "P01": r"\vert 0\rangle\langle 1\vert",
    "P10": r"\vert 1\rangle\langle 0\vert",
    "P11": r"\vert 1\rangle\langle 1\vert",
}


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if expr.name in _NAMES:
            return _NAMES[expr.name]
        if "_prime" in expr.name:
            return "{" + expr.name.replace("_prime", "") + "'}"
        if expr.name.endswith("_next"):
            return self._print(sp.Symbol(expr.name.removesuffix("_next"))) + "_{i+1}"
        return super()._print_Symbol(expr, style)

    def _print_conjugate(self, expr: sp.Expr, exp: str | None = None) -> str:
        starred = f"{self._print(expr.args[0])}^{{*}}"
        return f"({starred})^{{{exp}}}" if exp else starred

    def _print_Abs(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\lvert {self._print(expr.args[0])}\rvert" + (f"^{{{exp}}}" if exp else "")

    def _print_Product(self, expr: sp.Product) -> str:
        index, first, last = map(self._print, expr.limits[0])
        return rf"\prod_{{{index}={first}}}^{{{last}}} \left({self._print(expr.function)}\right)"

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if not isinstance(expr, sp.sin | sp.cos | sp.tan | sp.sec | sp.cot) or expr.args[0].is_Add:
            return super()._print_Function(expr, exp)
        power = f"^{{{exp}}}" if exp else ""
        return rf"\{expr.func.__name__}{power} {self._print(expr.args[0])}"


def inline(expression: sp.Expr) -> str:
    return _Printer({"mat_str": "pmatrix", "mat_delim": ""}).doprint(expression)


@cache
def _width(node: sp.Expr) -> float:
    """Roughly how wide the expression is set."""
    if isinstance(node, sp.MatrixBase):
        return 2 + sum(1 + max(map(_width, node[:, k])) for k in range(node.cols))
    if node.is_Add:
        return sum(_width(term) + 1.3 for term in node.args) - 1.3
    if node.is_Mul or (node.is_Pow and node.exp.is_negative):
        sides = (
            sum(_width(f) + (1.8 if f.is_Add else 0.15) for f in sp.Mul.make_args(side))
            for side in sp.fraction(abs(node.as_coeff_Mul()[0]) * node.as_coeff_Mul()[1], exact=True)
        )
        return max(sides) + 0.3
    if node.is_Pow:
        return _width(node.base) + 1.6 * node.base.is_Add + 0.7 * _width(node.exp)
    if node.is_Atom or isinstance(node, sp.Indexed):
        return 0.5 * len(re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"[{}_^ ]|\\frac", "", inline(node)))) + 0.1
    return 1.6 + _width(node.args[0]) + 2 * isinstance(node, sp.Sum | sp.Product)


def _with_exponentials(value: sp.Expr) -> sp.Expr:
    """cos(phi) + i sin(phi) and its like as one exponential."""
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(_with_exponentials)
    angles = sorted((angle for angle in value.free_symbols if str(angle).startswith("phi")), key=str)
    if value.has(sp.I) and len(angles) in (1, 2):
        for sign in (1, -1):
            turn = sp.exp(sp.I * sign * (angles[0] - sum(angles[1:])))
            if not (rest := shorten(value / turn)).has(*angles):
                return rest * turn
    return value


def in_paper_notation(value: sp.Expr) -> sp.Expr:
    """A result of the engine with x for cos(theta/2)^(2s), and D for the paper's denominator."""
    value = _with_exponentials(value)
    if not isinstance(value, sp.MatrixBase) and not value.has(ODD.theta, EVEN.theta):
        return value
    powers = {}
    for site in (ANY, ODD, EVEN):
        for power in value.atoms(sp.Pow):
            if power.base == site.cos and power.exp.has(SPIN):
                powers[power] = site.x ** (power.exp.coeff(SPIN) / 2) * site.cos ** power.exp.subs(SPIN, 0)
    gap = GAP.replace(sp.Abs, lambda argument: argument)
    return value.xreplace(powers).xreplace({gap: _GAP, -gap: -_GAP})


def _signed(term: sp.Expr) -> str:
    text = inline(term)
    return text if text.startswith("-") else f"+ {text}"


def _summands(total: sp.Expr) -> list[sp.Expr | None]:
    """The terms; where some are mirror images of others, half of those come first, and None follows them."""
    terms, halves, rest = total.as_ordered_terms(), [], []
    for term in terms:
        if (mirror := swapped(term)) == term or mirror not in terms:
            rest.append(term)
        elif mirror not in halves:
            halves.append(term)
    return [*halves, None, *rest] if halves else rest


class _Layout:
    """Rows of an `aligned` block. A part that is too wide gets a name, and rows of its own further down."""

    def __init__(self, names: Iterator[int]) -> None:
        self.names = names
        self.parts: dict[sp.Expr, sp.Symbol] = {}
        self.rows: list[str] = []

    def _fitted(self, value: sp.Expr, room: float) -> sp.Expr:
        while _width(value) > room:
            if isinstance(value, sp.MatrixBase):
                pieces = list(value)
            else:
                pieces = [node for node in sp.preorder_traversal(value) if node.is_Add and node != value]
            widest = max(pieces, key=_width, default=sp.S.One)
            if _width(widest) < 4:
                break
            if widest not in self.parts:
                self.parts[widest] = sp.Symbol(f"W_{next(self.names)}")
            value = value.xreplace({widest: self.parts[widest]})
        return value

    def add(self, left: str, value: sp.Expr, room: float) -> None:
        is_sum = value.is_Add and not isinstance(value, sp.MatrixBase)
        # A long sum is halved by (o <-> e) even if it would fit, as the paper prints it.
        if not is_sum or _width(value) <= (room / 2 if None in _summands(value) else room):
            self.rows.append(f"{left} &= {inline(self._fitted(value, room))}")
            return
        lines, used = [""], 0.0
        for term in _summands(value):
            term = None if term is None else self._fitted(term, room - 2.5)
            text, width = (
                (r"+ (o \leftrightarrow e)", 5) if term is None else (_signed(term), _width(term) + 1.3)
            )
            if used and used + width > room - 1:
                lines, used = [*lines, ""], 0
            lines[-1], used = f"{lines[-1]} {text}", used + width
        self.rows += [f"{left} &={lines[0].removeprefix(' +')}", *(rf"&\quad{line}" for line in lines[1:])]


def display(*equations: tuple[str, sp.Expr], names: Iterator[int] | None = None) -> str:
    """One display for some equations, each a left side in LaTeX and a right side. `names` numbers the parts."""
    layout = _Layout(names or count(1))
    room = PAGE - max(0.5 * len(re.sub(r"\\[a-zA-Z]+|[{}_^ ]", "x", left)) for left, _ in equations) ** 0.9
    for left, value in equations:
        layout.add(left, sp.S(value), room)
    done = 0
    while done < len(layout.parts):
        part, name = list(layout.parts.items())[done]
        layout.add(inline(name), part, room)
        done += 1
    if len(layout.rows) == 1:
        return layout.rows[0].replace(" &=", " =", 1)
    return "\\begin{aligned}\n" + " \\\\\n".join(layout.rows) + "\n\\end{aligned}"


def legend(value: sp.Expr) -> list[tuple[str, sp.Expr]]:
    """The definition of D, if the expression needs it."""
    return [("D", GAP)] if value.has(_GAP) else []
