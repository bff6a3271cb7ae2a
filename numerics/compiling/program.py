"""Compiling a numerical function: run it once on recording numbers, and keep the list of operations.

The list runs in one small numba kernel, so a new model waits for no compiler, and differentiating the
list gives exact Jacobians.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from scars_numerics.compiling.interpreter import (
    ADD,
    COS,
    DIVIDE,
    MULTIPLY,
    ROOT,
    SIN,
    SUBTRACT,
    Parts,
    run_rows,
)

INPUT, CONSTANT = ROOT + 1, ROOT + 2


class Program(NamedTuple):
    """Row k of `code` is (operation, register, register), and writes the k-th of the last registers.

    `address` is that of machine code which does the same, or 0.
    """

    code: np.ndarray
    registers: np.ndarray
    outputs: np.ndarray
    address: int = 0

    @property
    def parts(self) -> Parts:
        """For the kernels, with a copy of the registers: they write there, and threads may share a program."""
        return self.code, self.registers.copy(), self.outputs, self.address

    def with_inputs(self, first: int, values: Sequence[float]) -> Program:
        """A copy with its own registers, in which inputs from `first` on are preset."""
        registers = self.registers.copy()
        registers[0, first : first + len(values)] = values
        return Program(self.code, registers, self.outputs)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The outputs at one point, or at each row of `points`."""
        rows = np.ascontiguousarray(np.atleast_2d(points), dtype=float)
        values = run_rows(self.parts, rows)
        return values if np.ndim(points) == 2 else values[0]


class Traced:
    """A number that records what is done to it. Repeated operations are recorded once."""

    __slots__ = ("place", "tape")

    def __init__(self, tape: _Tape, place: int) -> None:
        self.tape = tape
        self.place = place

    def __add__(self, other: Any) -> Any:
        return self.tape.record(ADD, self, other) if other else self

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return 0.0 if other is self else self.tape.record(SUBTRACT, self, other) if other else self

    def __rsub__(self, other: Any) -> Any:
        return self.tape.record(SUBTRACT, other, self)

    def __neg__(self) -> Any:
        return 0 - self

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Traced) and other in (0, 1):
            return self if other else 0.0
        return self.tape.record(MULTIPLY, self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return self.tape.record(DIVIDE, self, other) if isinstance(other, Traced) else self * (1 / other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.tape.record(DIVIDE, other, self) if other else 0.0

    def __pow__(self, exponent: int) -> Any:
        if exponent < 2:
            return 1 / self**-exponent if exponent < 0 else self if exponent else 1.0
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)


class TracedMath:
    """The functions of the `math` module that programs know. The root of a negative number is zero."""

    @staticmethod
    def sin(x: Traced) -> Traced:
        return x.tape.record(SIN, x, x)

    @staticmethod
    def cos(x: Traced) -> Traced:
        return x.tape.record(COS, x, x)

    @staticmethod
    def sqrt(x: Any) -> Any:
        return x.tape.record(ROOT, x, x) if isinstance(x, Traced) else math.sqrt(max(x, 0))


class _Tape:
    def __init__(self) -> None:
        self.steps: list[tuple[int, Any, Any]] = []
        self.values: list[Traced] = []
        self._known: dict[tuple[int, Any, Any], Traced] = {}

    def step(self, step: tuple[int, Any, Any]) -> Traced:
        if step not in self._known:
            self._known[step] = Traced(self, len(self.steps))
            self.steps.append(step)
            self.values.append(self._known[step])
        return self._known[step]

    def place(self, value: Any) -> int:
        return value.place if isinstance(value, Traced) else self.step((CONSTANT, float(value), None)).place

    def record(self, operation: int, left: Any, right: Any) -> Traced:
        a, b = self.place(left), self.place(right)
        return self.step((operation, b, a) if operation <= ADD and a > b else (operation, a, b))

    def needed(self, places: Sequence[int]) -> list[int]:
        """The steps that these depend on, in order."""
        live = set(places)
        for place in range(max(places, default=-1), -1, -1):
            if place in live and self.steps[place][0] < INPUT:
                live.update(self.steps[place][1:])
        return sorted(live)


def slopes(outputs: Sequence[Any], inputs: Sequence[Traced], direction: Sequence[Any]) -> list[Any]:
    """The derivative of each output as the inputs move along `direction`."""
    tape = inputs[0].tape
    places = [tape.place(output) for output in outputs]
    slope: dict[int, Any] = {x.place: change for x, change in zip(inputs, direction, strict=True)}
    for place in tape.needed(places):
        operation, i, j = tape.steps[place]
        if operation >= INPUT:
            slope.setdefault(place, 0.0)
            continue
        a, b, value, da, db = tape.values[i], tape.values[j], tape.values[place], slope[i], slope[j]
        if operation in (ADD, SUBTRACT):
            slope[place] = da + db if operation == ADD else da - db
        elif operation in (MULTIPLY, DIVIDE):
            slope[place] = da * b + a * db if operation == MULTIPLY else (da - value * db) / b
        elif operation in (SIN, COS):
            slope[place] = da * TracedMath.cos(a) if operation == SIN else -da * TracedMath.sin(a)
        else:
            slope[place] = da / (2 * value)
    return [slope[place] for place in places]


def compile_function(
    function: Callable[[list[Traced]], Sequence[Any]], inputs: int, doubled: bool = False
) -> Program:
    """With `doubled` the program works to 32 digits inside."""
    tape = _Tape()
    arguments = [tape.step((INPUT, k, None)) for k in range(inputs)]
    outputs = [tape.place(value) for value in function(arguments)]
    needed = tape.needed(outputs)
    constants = [place for place in needed if tape.steps[place][0] == CONSTANT]
    operations = [place for place in needed if tape.steps[place][0] < INPUT]
    register = {place: k for k, place in enumerate([*range(inputs), *constants, *operations])}
    registers = np.zeros((1 + doubled, len(register)))
    registers[0, inputs : inputs + len(constants)] = [tape.steps[place][1] for place in constants]
    code = [
        (operation, register[a], register[b]) for operation, a, b in map(tape.steps.__getitem__, operations)
    ]
    return Program(
        np.array(code, dtype=np.uint32).reshape(-1, 3),
        registers,
        np.array([register[place] for place in outputs], dtype=np.uint32),
    )
