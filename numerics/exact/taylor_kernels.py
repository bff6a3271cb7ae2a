"""Compiled loops of the driven evolution. `taylor` has the formulas."""

from typing import NamedTuple

import numpy as np

from scars_numerics.compiling.kernels import lean_kernel
from scars_numerics.compiling.waveforms import Waveforms, next_knot
from scars_numerics.exact import lanes, team
from scars_numerics.exact.lanes import LANES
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
    ones: Array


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
def _first_term(h: Operators, series: Series, piece: int) -> None:
    vectors, size = series.vectors, series.vectors.shape[1]
    for m in range(len(h.norms)):
        mean = lanes.spread(0.0)
        for place in range(LANES * h.cuts[piece], LANES * h.cuts[piece + 1], LANES):
            state = lanes.load(vectors, (len(vectors) - 1) * size + place)
            lanes.store(state, vectors, place)
            weights = lanes.times(lanes.load_twice(h.orbit_sizes, place >> 1), lanes.times(state, state))
            mean = lanes.fma(weights, lanes.load_twice(h.diagonals, (m * size + place) >> 1), mean)
        series.shares[piece, len(series.lengths) + m] = lanes.lane_sum(mean)


@lanes.inlined
def _next_term(h: Operators, series: Series, strengths: Array, degrees: Array, k: int, piece: int) -> None:
    vectors, size, square = series.vectors, series.vectors.shape[1], lanes.spread(0.0)
    for m in range(len(degrees)):
        u, starts, factor, centre = (
            _mixed(series, degrees, m, k - 1),
            h.starts[m],
            h.factors[m],
            series.centres[m],
        )
        scale, has_diagonal = -(1.0 if degrees[m] else strengths[m, 0]) / k, not np.isnan(h.middles[m])
        for number in range(h.cuts[piece], h.cuts[piece + 1]):
            place, total = LANES * number, lanes.spread(0.0)
            lanes.will_store(vectors, k * size + place + _AHEAD)
            if factor:
                total = row_sums(h.columns, h.values, starts[number], starts[number + 1], vectors, u)
                total = lanes.times(factor, total)
            if has_diagonal:
                diagonal = lanes.fma(-1.0, centre, lanes.load_twice(h.diagonals, (m * size + place) >> 1))
                total = lanes.fma(diagonal, lanes.load(vectors, u + place), total)
            before = lanes.load(vectors, k * size + place) if m else lanes.spread(0.0)
            new = lanes.fma(scale, lanes.times_i(total), before)
            lanes.store(new, vectors, k * size + place)
            if m == len(degrees) - 1:
                square = lanes.fma(lanes.load_twice(h.orbit_sizes, place >> 1), lanes.times(new, new), square)
    series.shares[piece, k] = lanes.lane_sum(square)


@lanes.inlined
def _convolve(vectors: Array, weights: Array, count: int, k: int, target: int, first: int, stop: int) -> None:
    """On some slices, the vector at the place `target` = the sum of weights[j] c_(k-j) over j < count."""
    size = vectors.shape[1]
    for place in range(LANES * first, LANES * stop, LANES):
        total = lanes.spread(0.0)
        for j in range(count):
            lanes.will_load(vectors, (k - j) * size + place + _AHEAD // 2)
            total = lanes.fma(weights[j], lanes.load(vectors, (k - j) * size + place), total)
        lanes.will_store(vectors, target + place + _AHEAD)
        lanes.store(total, vectors, target + place)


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
    vectors, lengths, error, largest = series.vectors, series.lengths, np.inf, 1.0
    for k in range(first, stop):
        for m in range(len(degrees) if k else 0):
            if h.factors[m]:
                team.borrow(board, borrowed, thread, 0, vectors, _mixed(series, degrees, m, k - 1))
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
            low, high = h.cuts[piece], h.cuts[piece + 1]
            if error < tolerance:
                _convolve(vectors, series.ones, k, k - 1, vectors.size - vectors.shape[1], low, high)
            else:
                if k:
                    _next_term(h, series, strengths, degrees, k, piece)
                else:
                    _first_term(h, series, piece)
                for m in range(len(degrees)):
                    if degrees[m]:
                        u = _mixed(series, degrees, m, k)
                        _convolve(vectors, strengths[m], min(degrees[m], k) + 1, k, u, low, high)
            done += 1
        team.wait(board, k - first, done)
        if error < tolerance:
            return ACCEPTED, k - 1, error, largest
    return UNFINISHED, stop - 1, error, largest
