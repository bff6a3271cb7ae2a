"""Compiled loops of the time evolution. Indices are unsigned, which spares numba's test for negative ones."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

Array = np.ndarray
_TILE = 256
_FAST: Any = {"contract", "reassoc"}


@intrinsic
def _add_entry(_context: Any, total: Any, weight: Any, vector: Any, position: Any) -> Any:
    """total + weight * vector[position] for a real weight, on both parts of the complex numbers at once.

    numba would load and add the two parts apart, which halves the speed of the product.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair, lanes = ir.VectorType(ir.DoubleType(), 2), [ir.IntType(32)(lane) for lane in (0, 1)]
        data = context.make_array(signature.args[2])(context, builder, arguments[2]).data
        address = builder.bitcast(builder.gep(data, [arguments[3]]), pair.as_pointer())
        sums = weights = pair(ir.Undefined)
        for part, lane in enumerate(lanes):
            sums = builder.insert_element(sums, builder.extract_value(arguments[0], part), lane)
            weights = builder.insert_element(weights, arguments[1], lane)
        sums = builder.fadd(sums, builder.fmul(weights, builder.load(address, align=8)))
        result = arguments[0]
        for part, lane in enumerate(lanes):
            result = builder.insert_value(result, builder.extract_element(sums, lane), part)
        return result

    return types.complex128(types.complex128, types.float64, vector, types.uint64), generate


@njit(cache=True, nogil=True)
def add_product(
    starts: Array,
    columns: Array,
    real_values: Array | None,
    complex_values: Array | None,
    scale: complex,
    shift: float,
    x: Array,
    y: Array,
    real: Array,
    imaginary: Array,
    first: int,
    stop: int,
) -> None:
    """y += scale (M - shift) x on some rows; the two parts of y are also copied to `real` and `imaginary`."""
    for row in range(np.uint64(first), np.uint64(stop)):
        total = -shift * x[row]
        for entry in range(starts[row], starts[row + np.uint64(1)]):
            if complex_values is not None:
                total += complex_values[entry] * x[columns[entry]]
            else:
                weight = 1.0 if real_values is None else real_values[entry]
                total = _add_entry(total, weight, x, columns[entry])
        total = y[row] + scale * total
        y[row], real[row], imaginary[row] = total, total.real, total.imag


@njit(cache=True, nogil=True, fastmath=_FAST)
def combine(weights: Array, needed: Array, vectors: Array, out: Array, first: int, stop: int) -> None:
    """out = weights @ vectors on some columns, four rows by three terms at a time.

    Rows 4g..4g+3 need only `needed[g]` terms. Shapes are padded to those multiples.
    """
    sums = np.empty((4, _TILE))
    s0, s1, s2, s3 = sums[0], sums[1], sums[2], sums[3]
    tile = np.zeros((weights.shape[1], _TILE))
    for start in range(first, stop, _TILE):
        size, offset = np.uint64(min(_TILE, stop - start)), np.uint64(start)
        for k in range(weights.shape[1]):
            for i in range(size):
                tile[k, i] = vectors[k, offset + i]
        for g in range(len(needed)):
            r = 4 * g
            for i in range(_TILE):
                s0[i] = s1[i] = s2[i] = s3[i] = 0.0
            for k in range(0, needed[g], 3):
                a0, b0, c0 = weights[r, k], weights[r, k + 1], weights[r, k + 2]
                a1, b1, c1 = weights[r + 1, k], weights[r + 1, k + 1], weights[r + 1, k + 2]
                a2, b2, c2 = weights[r + 2, k], weights[r + 2, k + 1], weights[r + 2, k + 2]
                a3, b3, c3 = weights[r + 3, k], weights[r + 3, k + 1], weights[r + 3, k + 2]
                for i in range(_TILE):
                    a, b, c = tile[k, i], tile[k + 1, i], tile[k + 2, i]
                    s0[i] = s0[i] + a0 * a + b0 * b + c0 * c
                    s1[i] = s1[i] + a1 * a + b1 * b + c1 * c
                    s2[i] = s2[i] + a2 * a + b2 * b + c2 * c
                    s3[i] = s3[i] + a3 * a + b3 * b + c3 * c
            for j in range(4):
                for i in range(size):
                    out[r + j, offset + i] = sums[j, i]


@njit(cache=True, nogil=True, fastmath=_FAST)
def weighted_squares(states: Array, weights: Array, first: int, stop: int) -> Array:
    """The sum over parts and some r of weights[c, r] states[t, part, r]^2, as [c, t]."""
    totals = np.zeros((len(weights), len(states)))
    for start in range(first, stop, 8 * _TILE):
        low, high = np.uint64(start), np.uint64(min(start + 8 * _TILE, stop))
        for t in range(len(states)):
            for part in range(states.shape[1]):
                for c in range(len(weights)):
                    total = 0.0
                    for r in range(low, high):
                        total += weights[c, r] * states[t, part, r] * states[t, part, r]
                    totals[c, t] += total
    return totals
