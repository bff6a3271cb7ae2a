"""Compiled loops of the driven evolution. `taylor` has the formulas."""

from typing import NamedTuple

import numpy as np

from scars_numerics.compiling.kernels import lean_kernel
from scars_numerics.compiling.waveforms import Waveforms, next_knot
from scars_numerics.exact import lanes, team
from scars_numerics.exact.lanes import LANES, ROWS
from scars_numerics.exact.slices import row_sums

Array = np.ndarray
UNFINISHED, ACCEPTED, REFUSED = range(3)
_AHEAD = 8 * LANES
_PULL = 0.75  # a centre near the state keeps the terms small, and one in the middle keeps them few


@lean_kernel
def plan_steps(waveforms: Waveforms, end: float, longest: float, ends: Array) -> int:
    """Fill in the `ends` of the next steps after the first, and count them.

    A piece that needs several steps gives one, and is the last.
    """
    now, count = ends[0], 0
    while count + 1 < len(ends) and now < end:
        knot = min(next_knot(waveforms, now), end)
        steps = np.ceil((knot - now) / longest)
        now = knot if steps <= 1 else now + (knot - now) / steps
        count += 1
        ends[count] = now
        if steps > 1:
            break
    return count


class Operators(NamedTuple):
    """The H_m: the fields of their `Slices`, and their `diagonals` [m, place].

    The `middles` of their ranges are NaN for those that are 0. `norms` bound each H_m - e_m.
    """

    starts: Array
    columns: Array
    values: Array
    factors: Array
    diagonals: Array
    middles: Array
    norms: Array
    orbit_sizes: Array
    cuts: Array


class Series(NamedTuple):
    """`vectors` are complex, as doubles: the c_k, then u_mk for even and odd k for each m, then the state.

    `shares` [piece, k] add up to the squared `lengths` of the c_k. Further on they add up to the diagonals' means.
    """

    vectors: Array
    lengths: Array
    shares: Array
    centres: Array


@lanes.inlined
def _total(shares: Array, column: int) -> float:
    total = 0.0
    for piece in range(len(shares)):
        total += shares[piece, column]
    return total


@lanes.inlined
def _remainder(lengths: Array, strengths: Array, degrees: Array, norms: Array, k: int) -> float:
    """A bound on the error of the series up to c_k: the integral of what it leaves of Schroedinger's equation."""
    total = 0.0
    for m in range(len(norms)):
        for j in range(degrees[m] + 1):
            for i in range(max(k - j, 0), k + 1):
                total += norms[m] * abs(strengths[m, j]) * lengths[i] / (i + j + 1)
    return total


@lanes.inlined
def _mixed(series: Series, degrees: Array, m: int, k: int) -> int:
    """The place of u_mk. Under a constant g_m that is a multiple of c_k, which stands in for it."""
    return series.vectors.shape[1] * (len(series.lengths) + 2 * m + k % 2 if degrees[m] else k)


@lanes.inlined
def _make_term(h: Operators, series: Series, strengths: Array, degrees: Array, k: int, piece: int) -> None:
    """c_k and the u_mk, in one pass, so that the older terms arrive while the products keep the core busy."""
    vectors, size, square, share = series.vectors, series.vectors.shape[1], lanes.spread(0.0), -1 / max(k, 1)
    for number in range(h.cuts[piece], h.cuts[piece + 1]):
        place, new = LANES * number, lanes.spread(0.0)
        lanes.will_store(vectors, k * size + place + _AHEAD)
        for m in range(len(degrees) if k else 0):
            u, first, stop = _mixed(series, degrees, m, k - 1), h.starts[m, number], h.starts[m, number + 1]
            total = lanes.times(h.factors[m], row_sums(h.columns, h.values, first, stop, vectors, u))
            if not np.isnan(h.middles[m]):
                diagonal = lanes.load_twice(h.diagonals, m * (size >> 1) + ROWS * number)
                diagonal = lanes.fma(-1.0, series.centres[m], diagonal)
                total = lanes.fma(diagonal, lanes.load(vectors, u + place), total)
            new = lanes.fma(share if degrees[m] else share * strengths[m, 0], total, new)
        new = lanes.times_i(new) if k else lanes.load(vectors, (len(vectors) - 1) * size + place)
        lanes.store(new, vectors, k * size + place)
        square = lanes.fma(lanes.load_twice(h.orbit_sizes, ROWS * number), lanes.times(new, new), square)
        for m in range(len(degrees)):
            if degrees[m]:
                total = lanes.times(strengths[m, 0], new)
                for j in range(1, min(degrees[m], k) + 1):
                    lanes.will_load(vectors, (k - j) * size + place + 2 * LANES)
                    total = lanes.fma(strengths[m, j], lanes.load(vectors, (k - j) * size + place), total)
                lanes.will_store(vectors, _mixed(series, degrees, m, k) + place + _AHEAD)
                lanes.store(total, vectors, _mixed(series, degrees, m, k) + place)
    series.shares[piece, k] = lanes.lane_sum(square)


@lanes.inlined
def _weigh_diagonals(h: Operators, series: Series, piece: int) -> None:
    for m in range(len(h.norms)):
        mean = lanes.spread(0.0)
        for number in range(h.cuts[piece], h.cuts[piece + 1]):
            state = lanes.load(series.vectors, LANES * number)
            weights = lanes.times(lanes.load_twice(h.orbit_sizes, ROWS * number), lanes.times(state, state))
            mean = lanes.fma(
                weights, lanes.load_twice(h.diagonals, m * len(h.orbit_sizes) + ROWS * number), mean
            )
        series.shares[piece, len(series.lengths) + m] = lanes.lane_sum(mean)


@lanes.inlined
def _sum_terms(vectors: Array, count: int, first: int, stop: int) -> None:
    size = vectors.shape[1]
    for place in range(LANES * first, LANES * stop, LANES):
        total = lanes.spread(0.0)
        for k in range(count - 1, -1, -1):
            lanes.will_load(vectors, k * size + place + 2 * LANES)
            total = lanes.fma(1.0, lanes.load(vectors, k * size + place), total)
        lanes.store(total, vectors, (len(vectors) - 1) * size + place)


@lean_kernel
def advance(
    board: Array,
    borrowed: Array,
    thread: int,
    h: Operators,
    series: Series,
    strengths: Array,
    degrees: Array,
    tolerance: float,
    ceiling: float,
    first: int,
    stop: int,
) -> tuple[int, int, float, float]:
    """Make the terms from c_first on. Once they are within the tolerance, the state moves to the end of the step.

    Gives the outcome, the last k, the error, and the largest length, which must stay below the `ceiling`. Every
    thread works out the same lengths and centres, and so comes to the same end.
    """
    lengths, error, largest = series.lengths, np.inf, 1.0
    for k in range(first, stop):
        for m in range(len(degrees) if k else 0):
            if h.factors[m]:
                team.borrow(board, borrowed, thread, 0, series.vectors, _mixed(series, degrees, m, k - 1))
            if k == 1 and not np.isnan(h.middles[m]):
                mean = _total(series.shares, len(lengths) + m)
                series.centres[m] = mean + _PULL * (h.middles[m] - mean)
        if k > 1:
            lengths[k - 1] = np.sqrt(_total(series.shares, k - 1))
            error = _remainder(lengths, strengths, degrees, h.norms, k - 1)
            for i in range(k):
                largest = max(largest, lengths[i])
        if not largest < ceiling or (k == len(lengths) and not error < tolerance):
            return REFUSED, k - 1, error, largest
        done = 0
        for turn in range(len(h.cuts) - 1):
            piece = team.claim(board, thread, turn, k - first)
            if piece < 0:
                continue
            if error < tolerance:
                _sum_terms(series.vectors, k, h.cuts[piece], h.cuts[piece + 1])
            else:
                _make_term(h, series, strengths, degrees, k, piece)
            if k == 0:
                _weigh_diagonals(h, series, piece)
            done += 1
        team.wait(board, k - first, done)
        if error < tolerance:
            return ACCEPTED, k - 1, error, largest
    return UNFINISHED, stop - 1, error, largest
