"""Compiled loops of the time evolution. Indices are unsigned, which spares numba's test for negative ones.

numba has no short vectors, and the innermost loops need them, so those are written as LLVM instructions.
They share this file with their callers because only a change in a file of kernels renews the cache.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from scars_numerics.compiling.kernels import kernel

Array = np.ndarray
ROWS_AT_ONCE = 4
_LANES = 8
STATES_AT_ONCE = _LANES
_TILE = 256
intrinsic: Any = extending.intrinsic
_FAST: Any = {"contract", "reassoc"}


def _lanes(builder: Any, data: Any, offset: Any, count: int) -> Any:
    """The address of `count` doubles that start at data[offset]."""
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(ir.DoubleType(), count).as_pointer())


def _zeros(builder: Any, count: int) -> Any:
    return cgutils.alloca_once_value(builder, ir.VectorType(ir.DoubleType(), count)([0.0] * count))


def _accumulate(builder: Any, total: Any, weight: Any, vector: Any) -> None:
    """total += weight * vector, with None for a weight of 1."""
    if weight is not None:
        spread = vector.type(ir.Undefined)
        for lane in range(vector.type.count):
            spread = builder.insert_element(spread, weight, ir.IntType(32)(lane))
        vector = builder.fmul(spread, vector, flags=["contract"])
    builder.store(builder.fadd(builder.load(total), vector, flags=["contract"]), total)


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each array as the address of its first element."""
    return [
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


@intrinsic
def row_sum(_typing: Any, columns: Any, values: Any, x: Any, first: Any, stop: Any) -> Any:
    """The sum of values[e] x[columns[e]] over first <= e < stop, for complex x and real values or None."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        indices, weights, pairs, begin, end = _data(context, builder, signature, arguments)
        number, totals = begin.type, [_zeros(builder, 2) for _ in range(2)]

        def add(total: Any, entry: Any) -> None:
            column = builder.zext(builder.load(builder.gep(indices, [entry])), number)
            weight = None if values == types.none else builder.load(builder.gep(weights, [entry]))
            _accumulate(builder, total, weight, builder.load(_lanes(builder, pairs, column, 2), align=8))

        middle = builder.sub(end, builder.and_(builder.sub(end, begin), number(3)))
        with cgutils.for_range_slice(builder, begin, middle, number(4)) as (entry, _):
            for offset in range(4):
                add(totals[offset % 2], builder.add(entry, number(offset)))
        with cgutils.for_range_slice(builder, middle, end, number(1)) as (entry, _):
            add(totals[0], entry)
        total, result = builder.fadd(*map(builder.load, totals)), context.make_complex(builder, x.dtype)
        result.real, result.imag = (builder.extract_element(total, number(lane)) for lane in (0, 1))
        return result._getvalue()

    return types.complex128(columns, values, x, types.uint64, types.uint64), generate


@intrinsic
def _block_product(_typing: Any, weights: Any, tile: Any, sums: Any, terms: Any, column: Any) -> Any:
    """sums[r, j] = sum over k < terms of weights[k, r] tile[k, j], for the lanes j from `column` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, out, count, start = _data(context, builder, signature, arguments)
        number, totals = count.type, [_zeros(builder, _LANES) for _ in range(ROWS_AT_ONCE)]
        with cgutils.for_range(builder, count) as loop:
            offset = builder.add(builder.mul(loop.index, number(_TILE + _LANES)), start)
            vector = builder.load(_lanes(builder, right, offset, _LANES), align=8)
            for row, total in enumerate(totals):
                place = builder.add(builder.mul(loop.index, number(ROWS_AT_ONCE)), number(row))
                _accumulate(builder, total, builder.load(builder.gep(left, [place])), vector)
        for row, total in enumerate(totals):
            address = _lanes(builder, out, builder.add(start, number(row * _TILE)), _LANES)
            builder.store(builder.load(total), address, align=8)
        return context.get_dummy_value()

    return types.none(weights, tile, sums, types.int64, types.int64), generate


@intrinsic
def _lane_sums(
    _typing: Any, rows: Any, columns: Any, values: Any, left: Any, right: Any, out: Any, count: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows, columns, values, left, right, out, count = _data(context, builder, signature, arguments)
        number, total = count.type, _zeros(builder, _LANES)
        with cgutils.for_range(builder, count) as loop:

            def gather(indices: Any, source: Any) -> Any:
                row = builder.zext(builder.load(builder.gep(indices, [loop.index])), number)
                return builder.load(
                    _lanes(builder, source, builder.mul(row, number(_LANES)), _LANES), align=8
                )

            product = builder.fmul(gather(rows, left), gather(columns, right))
            _accumulate(builder, total, builder.load(builder.gep(values, [loop.index])), product)
        builder.store(builder.load(total), _lanes(builder, out, number(0), _LANES), align=8)
        return context.get_dummy_value()

    return types.none(rows, columns, values, left, right, out, types.int64), generate


@kernel()
def side_by_side(states: Array, out: Array) -> None:
    """out[part, r, t] = states[t, part, r], so that one fetch serves `STATES_AT_ONCE` states."""
    for part in range(states.shape[1]):
        for start in range(0, states.shape[2], _TILE):
            for t in range(len(states)):
                for r in range(np.uint64(start), np.uint64(min(start + _TILE, states.shape[2]))):
                    out[part, r, t] = states[t, part, r]


@kernel()
def bilinear(rows: Array, columns: Array, values: Array, left: Array, right: Array) -> Array:
    """For each t, the sum over e of values[e] left[rows[e], t] right[columns[e], t]."""
    sums = np.empty(_LANES)
    _lane_sums(rows, columns, values, left, right, sums, len(values))
    return sums


@kernel()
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
        begin, end = starts[row], starts[row + np.uint64(1)]
        if complex_values is None:
            total = row_sum(columns, real_values, x, begin, end)
        else:
            total = 0j
            for entry in range(begin, end):
                total += complex_values[entry] * x[columns[entry]]
        if shift:
            total -= shift * x[row]
        total = y[row] + scale * total
        y[row], real[row], imaginary[row] = total, total.real, total.imag


@kernel()
def combine(weights: Array, needed: Array, vectors: Array, out: Array, first: int, stop: int) -> None:
    """On some columns, row r of group g of `out` is the sum of weights[g, k, r] vectors[k], k < needed[g]."""
    sums = np.empty((ROWS_AT_ONCE, _TILE))
    # The extra lanes keep a column of the tile from falling into a single set of the cache.
    tile = np.zeros((weights.shape[1], _TILE + _LANES))
    for start in range(first, stop, _TILE):
        size, offset = np.uint64(min(_TILE, stop - start)), np.uint64(start)
        for k in range(len(tile)):
            for i in range(size):
                tile[k, i] = vectors[k, offset + i]
        for g in range(len(needed)):
            group = weights[g]
            for column in range(0, _TILE, _LANES):
                _block_product(group, tile, sums, needed[g], column)
            for r in range(ROWS_AT_ONCE):
                for i in range(size):
                    out[ROWS_AT_ONCE * g + r, offset + i] = sums[r, i]


@kernel(fastmath=_FAST)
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
