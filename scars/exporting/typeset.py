"""LaTeX and Markdown, with long formulas broken into lines and named parts."""

import re
import warnings
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from scars.exporting.sheet import Sheet, entries, flat_name, is_listed
from scars_derive.algebra.printing import UNLISTED, parameter_signs
from scars_derive.derivation import latex_name
from scars_derive.errors import Caution
from scars_derive.model import parameter

_LINE = 88  # in the units of _width
# GitHub stops typesetting at about this many opening braces.
_GITHUB_BLOCK, _GITHUB_PAGE = 1000, 2000


@lru_cache(maxsize=4096)
def _width(node: sp.Expr) -> float:
    """Roughly how many characters wide the node is once typeset."""
    if node.is_Atom:
        return 2 if re.match("theta|phi|omega|_", str(node)) else len(str(node))
    above, below = sp.fraction(node)
    if below != 1:
        return max(_width(above), _width(below)) + 1
    if node.is_Add:
        return sum(_width(term) + 2.5 for term in node.args)
    if node.is_Pow:
        return _width(node.base) + 0.5 * _width(node.exp)
    return sum(map(_width, node.args)) + (0.4 * len(node.args) if node.is_Mul else 6)


def _sums(node: sp.Expr) -> list[sp.Expr]:
    """The outermost sums among the factors."""
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(node))
    return [base for base in bases if base.is_Add]


class _Writer:
    def __init__(self, sheet: Sheet) -> None:
        self.signs = parameter_signs(map(parameter, sheet.model.parameters))
        for vector in ("theta_dot", "phi_dot"):
            self.signs |= {rate: latex_name(rate.name) for rate in sheet.vectors("lagrangian")[vector]}
        self.parts: dict[sp.Expr, sp.Symbol] = {}

    def shortened(self, term: sp.Expr) -> sp.Expr:
        while _width(term) > _LINE and (sums := _sums(term)):
            widest = max(sums, key=_width)
            if widest not in self.parts:
                self.parts[widest] = sp.Symbol(f"_{len(self.parts):04}")
                self.signs[self.parts[widest]] = rf"\mathcal{{A}}_{{{len(self.parts)}}}"
            term = term.xreplace({widest: self.parts[widest]})
        return term

    def lines(self, left: str, formula: sp.Expr) -> list[str]:
        """Rows of an alignment, followed by those of each part that it names for the first time."""
        known = len(self.parts)
        rows, used = [f"{left} ={{}}&"], 0.0
        for k, term in enumerate(map(self.shortened, formula.as_ordered_terms())):
            if k and used + _width(term) > _LINE:
                rows.append("&")
                used = 0
            used += _width(term) + 2.5
            text = sp.latex(term, symbol_names=self.signs, mul_symbol=r"\, ")
            rows[-1] += f" {text}" if k == 0 or text.startswith("-") else f" + {text}"
        for part, name in list(self.parts.items())[known:]:
            rows += self.lines(self.signs[name], part)
        return rows


def _blocks(sheet: Sheet) -> Iterator[tuple[str, str]]:
    writer = _Writer(sheet)
    for quantity, value in sheet.quantities.items():
        rows = []
        for index, formula in entries(value):
            if is_listed(index, formula):
                rows += writer.lines(latex_name(flat_name(quantity, index)), formula)
        yield quantity, " \\\\\n".join(rows)


def latex(sheet: Sheet) -> Iterator[str]:
    yield from sheet.comments("%")
    yield "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath}"
    yield "\\allowdisplaybreaks\n\\begin{document}"
    # The model's name stays in the comment, where any text is harmless.
    first, _, *rest = [*sheet.notes(), UNLISTED]
    yield " ".join(
        [r"\noindent", first, f"Spin {sheet.model.spin}, cell {sheet.model.cell}.", *rest]
    ).replace("phi = 0", r"$\phi = 0$")
    for _, rows in _blocks(sheet):
        yield f"\\begin{{align*}}\n{rows}\n\\end{{align*}}"
    yield r"\end{document}"


def markdown(sheet: Sheet) -> Iterator[str]:
    yield "# Variational equations\n"
    # Every line of the fenced block starts with our own words, so no name can close the fence.
    yield from ["```text", *sheet.notes(), UNLISTED, *sheet.terms(), "```"]
    braces = []
    for quantity, rows in _blocks(sheet):
        block = f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"
        braces.append(block.count("{"))
        yield f"\n## `{quantity}`\n\n```math\n{block}\n```"
    if max(braces) > _GITHUB_BLOCK or sum(braces) > _GITHUB_PAGE:
        warnings.warn(
            f"GitHub will not typeset all of this: it has {sum(braces)} opening braces, {max(braces)} in one block, "
            f"and GitHub stops at about {_GITHUB_PAGE} a page and {_GITHUB_BLOCK} a block; "
            "for LaTeX, choose the format latex",
            Caution,
            stacklevel=2,
        )
