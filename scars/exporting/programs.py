"""Stand-alone Python, Julia, C and Mathematica, through sympy's printers."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping

import sympy as sp
from sympy.printing.c import C99CodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.mathematica import MCodePrinter
from sympy.printing.pycode import PythonCodePrinter

from scars.exporting.sheet import Sheet, bracketed, entries
from scars_derive.model import SPIN, parameter

_JULIA_WORDS = re.compile(
    "baremodule|begin|catch|const|do|elseif|end|export|false|function|isa|let|local|macro|module|public|quote"
    "|struct|true|using|where|Float64"
)
_QUOTIENTS = {sp.cot: sp.tan, sp.sec: sp.cos, sp.csc: sp.sin}


class _CPrinter(C99CodePrinter):
    def _print_Integer(self, number: sp.Integer) -> str:
        return f"{number}.0"  # an integer literal can overflow


def _assignments(
    sheet: Sheet, quantity: str, names: Mapping[str, str], write: Callable[[sp.Expr], str], first: int = 0
) -> tuple[list[str], list[str]]:
    """Assignments of the shared parts, and the entries in terms of them. Arrays count from `first`."""
    renamed = {parameter(old): sp.Symbol(new) for old, new in names.items()}
    renamed |= {constant: constant.evalf(17) for constant in (sp.pi, sp.E)}
    for vector, members in sheet.vectors(quantity).items():
        renamed |= {member: sp.Symbol(f"{vector}[{k}]") for k, member in enumerate(members, first)}
    formulas = [formula for _, formula in entries(sheet.quantities[quantity])]
    for function, inverse in _QUOTIENTS.items():
        formulas = [f.replace(function, lambda angle, inverse=inverse: 1 / inverse(angle)) for f in formulas]
    fresh = (sp.Symbol(f"x{k}") for k in itertools.count() if f"x{k}" not in names.values())
    shared, results = sp.cse([formula.xreplace(renamed) for formula in formulas], fresh)
    return [f"{name} = {write(value)}" for name, value in shared], list(map(write, results))


def _positional(sheet: Sheet, quantity: str) -> list[str]:
    return [*sheet.vectors(quantity), *(["s"] if sheet.model.spin == SPIN else [])]


def _defaults(sheet: Sheet, names: Mapping[str, str]) -> list[str]:
    return [f"{names[name]}={float(value)!r}" for name, value in sheet.model.values]


def python(sheet: Sheet) -> Iterator[str]:
    names = {name: name + "_" * (name == "math") for name in sheet.model.parameters}
    # The docstring keeps the model's name off the first two lines, where a comment can set the encoding.
    yield '"""Needs only the standard library."""\n'
    yield from sheet.comments("#")
    yield "\nimport math"
    for quantity, value in sheet.quantities.items():
        shared, results = _assignments(sheet, quantity, names, PythonCodePrinter().doprint)
        yield f"\n\ndef {quantity}({', '.join(_positional(sheet, quantity) + _defaults(sheet, names))}):"
        yield from (f"    {line}" for line in shared)
        yield f"    return {bracketed(value, iter(results))}"


def julia(sheet: Sheet) -> Iterator[str]:
    names = {name: name + "_" * bool(_JULIA_WORDS.fullmatch(name)) for name in sheet.model.parameters}
    yield from sheet.comments("#")
    yield "# Arrays count from 1, so theta[1] belongs to site 0."
    for quantity, value in sheet.quantities.items():
        shared, results = _assignments(sheet, quantity, names, JuliaCodePrinter().doprint, first=1)
        arguments = (
            ", ".join(part) for part in (_positional(sheet, quantity), _defaults(sheet, names)) if part
        )
        yield f"\nfunction {quantity}({'; '.join(arguments)})"
        yield from (f"    {line}" for line in shared)
        if quantity == "gram":
            items = iter(results)
            rows = (" ".join(f"({next(items)})" for _ in row) for row in value)
            yield f"    return Float64[{'; '.join(rows)}{';;' * (len(value) == 1)}]"
        else:
            yield f"    return {'Float64' * isinstance(value, list)}{bracketed(value, iter(results))}"
        yield "end"


def c(sheet: Sheet) -> Iterator[str]:
    # No keyword and no macro of math.h ends in an underscore.
    names = {name: name + "_" for name in sheet.model.parameters}
    yield from sheet.comments("//")
    if names:
        yield f"// The model's values: {', '.join(_defaults(sheet, names))}."
    yield "\n#include <math.h>"
    for quantity, value in sheet.quantities.items():
        shared, results = _assignments(sheet, quantity, names, _CPrinter({"math_macros": {}}).doprint)
        arguments = [f"const double {vector}[{sheet.model.cell}]" for vector in sheet.vectors(quantity)]
        arguments += [f"double {name}" for name in [*["s"] * (sheet.model.spin == SPIN), *names.values()]]
        indices = [index for index, _ in entries(value)]
        if indices[-1]:
            arguments.append("double out" + "".join(f"[{last + 1}]" for last in indices[-1]))
        yield f"\n{'void' if indices[-1] else 'double'} tdvp_{quantity}({', '.join(arguments)})\n{{"
        yield from (f"    const double {line};" for line in shared)
        for index, result in zip(indices, results, strict=True):
            target = "out" + "".join(f"[{k}]" for k in index) + " =" if index else "return"
            yield f"    {target} {result};"
        yield "}"


def _wolfram_name(name: str) -> str:
    """An underscore would make a pattern, and a capital may be built in."""
    taken = re.fullmatch(r"[CDK]|[A-Z][A-Za-z0-9]+|tdvp|thetaDot|phiDot", name)
    return name.replace("_", "$") + "$$" * bool(taken)


def mathematica(sheet: Sheet) -> Iterator[str]:
    names = {name: _wolfram_name(name) for name in sheet.model.parameters}
    renamed = {parameter(old): sp.Symbol(new) for old, new in names.items()}
    notes = (
        sheet.notes()
        + sheet.terms()
        + [f"{old} is written {new}." for old, new in names.items() if old != new]
    )
    yield from (f"(* {line.replace('*)', '* )').replace('(*', '( *')} *)" for line in notes)
    rules = []
    for quantity, value in sheet.quantities.items():
        for vector, members in sheet.vectors(quantity).items():
            head = vector.replace("_dot", "Dot")
            renamed |= {member: sp.Symbol(f"{head}[{k}]") for k, member in enumerate(members)}
        formulas = (MCodePrinter().doprint(formula.xreplace(renamed)) for _, formula in entries(value))
        rules.append(f'  "{quantity}" -> {bracketed(value, formulas, "{}")}')
    yield "\ntdvp = <|\n" + ",\n".join(rules) + "\n|>;"
