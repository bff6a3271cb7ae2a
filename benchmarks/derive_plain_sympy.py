"""The peer of derive_speed.py: the velocities for symbolic s as one would first write them in sympy.

Trigonometric matrices, `eigenvects` and `simplify`. It knows that the Gram matrix is diagonal at phi = 0, and
gets the second velocity by symmetry.
"""

import json
import time

import sympy as sp

began = time.perf_counter()
s = sp.Symbol("s", positive=True)
odd, even, bra, ket = sp.symbols("theta_0 theta_1 bra ket", real=True)


def mixed(operator: bool) -> sp.Matrix:
    """conj(A(bra)) (x) A(ket), with or without Sx between them."""
    x, y, overlap = sp.cos(bra / 2) ** (2 * s), sp.cos(ket / 2) ** (2 * s), sp.cos((bra - ket) / 2) ** (2 * s)
    if not operator:
        return sp.Matrix([[x * y, 0, 0, overlap - x * y], [x, 0, 0, 0], [y, 0, 0, 0], [1, 0, 0, 0]])
    # Sx generates the rotation, so its elements are derivatives.
    up, down, both = sp.I * y.diff(ket), -sp.I * x.diff(bra), sp.I * overlap.diff(ket)
    return sp.Matrix(
        [[0, x * up, down * y, both - x * up - down * y], [0, up, 0, 0], [0, 0, down, 0], [0] * 4]
    )


def at(matrix: sp.Matrix, angle: sp.Symbol) -> sp.Matrix:
    return sp.simplify(matrix.subs({bra: angle, ket: angle}))


plain, driven = mixed(False), mixed(True)
t_odd, t_even = at(plain, odd), at(plain, even)
triples = sorted(
    (t_odd * t_even).eigenvects(), key=lambda triple: {1: 0, 0: 2}.get(sp.simplify(triple[0]), 1)
)
right = sp.simplify(sp.Matrix.hstack(*(vector for _, _, vectors in triples for vector in vectors)))
left = sp.simplify(right.inv())
zero = right[:, 2:] * left[2:, :]
series = sp.simplify(right[:, 1] * left[1, :] / (1 - triples[1][0]) + zero)


def summed(together: sp.Matrix, first: sp.Matrix, second: sp.Matrix) -> sp.Expr:
    apart = first * series * second + second * series * first
    return sp.simplify((left[0, :] * (together + apart) * right[:, 0])[0])


slope = at(plain.diff(bra), odd)
gram = summed(at(plain.diff(bra, ket), odd) * t_even, slope * t_even, at(plain.diff(ket), odd) * t_even)
force = summed(
    at(driven.diff(bra), odd) * t_even + slope * at(driven, even),
    slope * t_even,
    at(driven, odd) * t_even + t_odd * at(driven, even),
)
velocity = sp.simplify(-sp.I * force / gram)
seconds = time.perf_counter() - began
print(json.dumps({"seconds": seconds, "value": complex(velocity.subs({s: 1, odd: 0.9, even: 1.7})).real}))
