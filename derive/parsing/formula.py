"""A recursive-descent parser from plain text or LaTeX to sympy.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | power}
    signed  = {"+" | "-"} power
    power   = atom ["^" signed]
    atom    = number | name | group | "|" sum "|" | "\\frac" atom atom | function ["^" atom] argument

Where people read a notation in two ways, as with `a/2b` or `\\cos x/2`, it is refused.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import sympy as sp

from scars_derive.errors import InputError
from scars_derive.parsing import limits
from scars_derive.parsing.text import quoted, suggestion
from scars_derive.parsing.tokens import Token, prepare, tokens

CONSTANTS = {"pi": sp.pi, "I": sp.I, "i": sp.I, "E": sp.E, "e": sp.E}
_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc")
FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    **{name: getattr(sp, name) for name in (*_CIRCULAR, "sqrt", "log", "Abs")},
    **{prefix + name: getattr(sp, "a" + name) for name in ("sin", "cos", "tan") for prefix in ("a", "arc")},
    "exp": lambda argument: limits.power(sp.E, argument),
    "ln": sp.log,
    "abs": sp.Abs,
}
_CLOSERS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", "|": "|"}


class _Parser:
    def __init__(
        self, text: str, names: Mapping[str, sp.Expr], new_name: Callable[[str], sp.Expr] | None
    ) -> None:
        self.text, self.latex = prepare(text)
        self.names = CONSTANTS | dict(names)
        self.new_name = new_name
        self.tokens = list(tokens(self.text, self.latex, self.knows))
        self.at = 0
        self.depth = 0
        self.open: list[str] = []

    def knows(self, name: str) -> bool:
        return name in self.names or name in FUNCTIONS or self.new_name is not None

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str | None:
        if self.next.kind == "sign" and self.next.text in signs:
            self.at += 1
            return self.tokens[self.at - 1].text
        return None

    def unexpected(self, wanted: str) -> InputError:
        if self.next.kind == "end":
            return InputError(f"it ends where {wanted} should follow")
        return InputError(
            f"expected {wanted} at character {self.next.start + 1}, not {quoted(self.next.text)}"
        )

    def ambiguous(self, advice: str) -> InputError:
        return InputError(f"it can be read in two ways at character {self.next.start + 1}; {advice}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            raise InputError(f"it is nested deeper than the limit of {limits.MAX_NESTING}")
        yield
        self.depth -= 1

    def whole(self) -> sp.Expr:
        if self.next.kind == "end":
            raise InputError("it is empty")
        value = self.sum()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return value

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return limits.checked(sp.Add(*terms))

    def product(self) -> sp.Expr:
        factors = [self.signed()]
        divided = False
        while True:
            if sign := self.take("*", "/"):
                divided = sign == "/"
                factors.append(limits.checked(1 / self.signed()) if divided else self.signed())
            elif self.factor_follows():
                if divided:
                    raise self.ambiguous("write a/(b*c) or (a/b)*c")
                factors.append(self.power())
            else:
                return limits.checked(sp.Mul(*factors))

    def factor_follows(self) -> bool:
        """Whether the next token starts a factor that is written without a multiplication sign."""
        last, token = self.tokens[self.at - 1], self.next
        if not self.latex and "\n" in self.text[last.end : token.start]:
            return False
        if token.kind == "number":
            return self.latex and last.kind != "number"
        if token.text == "|":
            return self.open[-1:] != ["|"]
        return token.kind == "name" or token.text in _CLOSERS or token.text == r"\frac"

    def signed(self) -> sp.Expr:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        return -self.power() if negative else self.power()

    def power(self) -> sp.Expr:
        base = self.atom()
        if not self.take("^"):
            return base
        with self.nested():
            self.refuse_unbraced_exponent()
            exponent = self.signed()
        last = self.tokens[self.at - 1]
        if (
            not self.latex
            and last.kind == "number"
            and self.next.kind == "name"
            and last.end == self.next.start
        ):
            raise self.ambiguous("write x^(2*s) or x^2*s")
        return limits.power(base, exponent)

    def refuse_unbraced_exponent(self) -> None:
        caret = self.text[self.tokens[self.at - 1].start] == "^"
        if self.latex and caret and self.next.kind == "number" and len(self.next.text) > 1:
            raise self.ambiguous("put the exponent in braces")

    def atom(self) -> sp.Expr:
        token = self.next
        with self.nested():
            if opener := self.take(*_CLOSERS):
                return self.group(opener)
            if self.take(r"\frac"):
                return self.fraction_part() * limits.checked(1 / self.fraction_part())
            if token.kind not in ("number", "name"):
                raise self.unexpected("a number, a name or a bracket")
            self.at += 1
            if token.kind == "number":
                return limits.number(token.text)
            return self.call(token.text) if token.text in FUNCTIONS else self.symbol(token)

    def group(self, opener: str) -> sp.Expr:
        self.open.append(opener)
        value = self.sum()
        if not self.take(_CLOSERS[self.open.pop()]):
            raise self.unexpected(quoted(_CLOSERS[opener]))
        return sp.Abs(value) if opener == "|" else value

    def fraction_part(self) -> sp.Expr:
        token = self.next
        if token.kind == "number" and len(token.text) > 1:
            if not token.text.isdigit():
                raise self.ambiguous("put both parts of the fraction in braces")
            self.tokens[self.at] = replace(token, text=token.text[1:], start=token.start + 1)
            return limits.number(token.text[0])  # \frac12
        return self.atom()

    def symbol(self, token: Token) -> sp.Expr:
        name = token.text
        if name in self.names:
            return self.names[name]
        if name.lower() in ("nan", "inf", "infinity", "infty", "oo"):
            raise InputError(f"{name} is not a finite number")
        if self.next.text == "(" and self.next.start == token.end:
            advice = suggestion(name, [*FUNCTIONS, *self.names])
            raise InputError(f"unknown function {quoted(name)} at character {token.start + 1}{advice}")
        if self.new_name:
            return self.new_name(name)
        advice = suggestion(name, [*(key for key in self.names if key not in CONSTANTS), "pi"])
        raise InputError(f"unknown name {quoted(name)} at character {token.start + 1}{advice}")

    def call(self, name: str) -> sp.Expr:
        exponent = sp.S.One
        if self.take("^"):
            self.refuse_unbraced_exponent()
            exponent = self.atom()
            if exponent == -1:
                raise self.ambiguous(f"write 1/{name}(x), or name the inverse function")
        if name == "sqrt" and self.latex and self.take("["):
            exponent = 2 * limits.checked(1 / self.group("["))
        if name == "sqrt" and self.latex:
            argument = self.fraction_part()
        elif self.next.text in _CLOSERS:
            argument = self.atom()
        else:
            argument = self.bare_argument(name)
        if name in _CIRCULAR:
            limits.angle(argument)
        value = limits.checked(FUNCTIONS[name](argument))
        return value if exponent == 1 else limits.power(value, exponent)

    def bare_argument(self, name: str) -> sp.Expr:
        """The argument in `\\sin\\theta`, `\\sin 2\\theta` or `\\sin\\frac{\\theta}{2}`."""
        numerical = self.next.kind == "number"
        argument = self.atom()
        if (numerical or argument.is_Rational) and self.symbol_follows():
            argument *= self.atom()
        unfinished = argument.is_number and self.next.text in ("(", "[", r"\frac")
        if unfinished or self.symbol_follows() or self.next.text in ("/", "^"):
            raise self.ambiguous(f"put the argument of {name} in brackets")
        return argument

    def symbol_follows(self) -> bool:
        return self.next.kind == "name" and self.next.text not in (*FUNCTIONS, "e")


def parse(
    text: str,
    names: Mapping[str, sp.Expr] | None = None,
    *,
    label: str = "the formula",
    new_name: Callable[[str], sp.Expr] | None = None,
) -> sp.Expr:
    """Read all of the text or refuse it. Names outside `names` are refused, or made by `new_name`."""
    try:
        if len(text) > limits.MAX_CHARACTERS:
            raise InputError(f"it is longer than the limit of {limits.MAX_CHARACTERS} characters")
        return _Parser(text, names or {}, new_name).whole()
    except InputError as error:
        raise InputError(f"cannot read {label} {quoted(text)}: {error}") from None
