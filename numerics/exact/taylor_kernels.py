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
SPARE, TURNS = 2, 3
_GROUP = 8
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
    """`vectors` are complex, as doubles: the c_k and `SPARE` more, then `TURNS` of the u_mk for each m, and the state.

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
def _remainder(lengths: Array, strengths: Array, degrees: Array, norms: Array, swell: float, k: int) -> float:
    """A bound on the error of the series up to c_k: the integral of what it leaves of Schroedinger's equation.

    That is weighted by exp(-w s^2), which is at most exp(-w) s^(-2w).
    """
    spare = 1 - 2 * swell
    if k + spare <= 0:
        return np.inf
    total = 2 * swell * (lengths[k - 1] / (k + spare) + lengths[k] / (k + 1 + spare))
    for m in range(len(norms)):
        for j in range(degrees[m] + 1):
            for i in range(max(k - j, 0), k + 1):
                total += norms[m] * abs(strengths[m, j]) * lengths[i] / (i + j + spare)
    return total * np.exp(-swell)


@lanes.inlined
def _mixed(series: Series, m: int, k: int) -> int:
    """The place of u_mk. One is read while the next two are written."""
    return series.vectors.shape[1] * (len(series.lengths) + SPARE + TURNS * m + k % TURNS)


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
    """Add the products to c_k, which holds the share of the diagonals, if there are any."""
    vectors, own, square = series.vectors, k * series.vectors.shape[1], lanes.spread(0.0)
    is_begun, final = False, 0
    for m in range(len(degrees)):
        is_begun |= not np.isnan(h.middles[m])
        final = m if h.factors[m] else final
    for m in range(final + 1):
        if not h.factors[m] and m < final:
            continue
        # Under a constant g_m, u_m is a multiple of the last term, which stands in for it.
        u, starts = _mixed(series, m, k - 1) if degrees[m] else own - vectors.shape[1], h.starts[m]
        scale = -h.factors[m] * (1.0 if degrees[m] else strengths[m, 0]) / k
        for number in range(h.cuts[piece], h.cuts[piece + 1]):
            place = LANES * number
            lanes.will_store(vectors, own + place + _AHEAD)
            total = row_sums(h.columns, h.values, starts[number], starts[number + 1], vectors, u)
            before = lanes.load(vectors, own + place) if is_begun else lanes.spread(0.0)
            new = lanes.fma(scale, lanes.times_i(total), before)
            lanes.store(new, vectors, own + place)
            square = lanes.fma(lanes.load_twice(h.orbit_sizes, place >> 1), lanes.times(new, new), square)
        is_begun = True
        series.shares[piece, k], square = lanes.lane_sum(square), lanes.spread(0.0)


@lanes.inlined
def _put(vectors: Array, place: int, weight: float, value: Array, adds: bool) -> None:
    lanes.will_store(vectors, place + _AHEAD)
    before = lanes.load(vectors, place) if adds else lanes.spread(0.0)
    lanes.store(lanes.fma(weight, value, before), vectors, place)


@lanes.inlined
def _mix(
    h: Operators, series: Series, strengths: Array, degrees: Array, swell: float, k: int, piece: int
) -> None:
    """Make the u_mk, and give c_(k+1) what the diagonals make of them, and the share of the `swell`.

    An even k also makes u_m(k+1), but for the share of c_(k+1). So the older terms are read only every other time.
    """
    vectors, size, is_odd = series.vectors, series.vectors.shape[1], k % 2 == 1
    is_begun = is_odd
    for m in range(len(degrees)):
        has_diagonal, is_stored = not np.isnan(h.middles[m]), h.factors[m] != 0 and degrees[m] > 0
        if not (has_diagonal or is_stored):
            continue
        weights, count, centre = strengths[m], 1 if is_odd else min(degrees[m], k) + 1, series.centres[m]
        u, following, term = _mixed(series, m, k), _mixed(series, m, k + 1), (k + 1) * size
        for place in range(LANES * h.cuts[piece], LANES * h.cuts[piece + 1], LANES):
            now = later = lanes.spread(0.0)
            for j in range(count):
                old = lanes.load(vectors, (k - j) * size + place)
                now, later = lanes.fma(weights[j], old, now), lanes.fma(weights[j + 1], old, later)
            if is_stored:
                _put(vectors, u + place, 1.0, now, is_odd)
                if not is_odd:
                    _put(vectors, following + place, 1.0, later, False)
            if has_diagonal:
                diagonal = lanes.fma(-1.0, centre, lanes.load_twice(h.diagonals, (m * size + place) >> 1))
                now, later = (
                    lanes.times(diagonal, lanes.times_i(now)),
                    lanes.times(diagonal, lanes.times_i(later)),
                )
                if not is_begun:
                    later = lanes.fma(-2 * swell, lanes.load(vectors, k * size + place), later)
                    if k:
                        now = lanes.fma(-2 * swell, lanes.load(vectors, (k - 1) * size + place), now)
                _put(vectors, term + place, -1 / (k + 1), now, is_begun)
                if not is_odd:
                    _put(vectors, term + size + place, -1 / (k + 2), later, is_begun)
        is_begun |= has_diagonal


@lanes.inlined
def _add_terms(h: Operators, vectors: Array, last: int, piece: int) -> None:
    """Add the group of terms that ends with c_last to the state, while they are in the cache."""
    size, before = vectors.shape[1], (last - 1) // _GROUP * _GROUP
    for place in range(LANES * h.cuts[piece], LANES * h.cuts[piece + 1], LANES):
        total = lanes.spread(0.0)
        for k in range(last, before, -1):
            total = lanes.fma(1.0, lanes.load(vectors, k * size + place), total)
        _put(vectors, vectors.size - size + place, 1.0, total, True)


@lean_kernel
def advance(
    board: Array,
    thread: int,
    h: Operators,
    series: Series,
    strengths: Array,
    degrees: Array,
    swell: float,
    tolerance: float,
    ceiling: float,
    first: int,
    stop: int,
) -> tuple[int, int, float, float]:
    """Do the phases k >= -1 from `first` on. The state gains the terms, until they are within the tolerance.

    Gives the outcome, the last k, the error, and the largest length, which must stay below the `ceiling`. Every
    thread works out the same lengths and centres, and so comes to the same end.
    """
    vectors, lengths, error, largest = series.vectors, series.lengths, np.inf, 1.0
    for k in range(first, stop):
        for m in range(len(degrees) if k == 0 else 0):
            mean = _total(series.shares, len(lengths) + m)
            series.centres[m] = 0.0 if np.isnan(h.middles[m]) else mean + _PULL * (h.middles[m] - mean)
        if k > 1:
            lengths[k - 1] = np.sqrt(_total(series.shares, k - 1))
            error = _remainder(lengths, strengths, degrees, h.norms, swell, k - 1)
            for i in range(k):
                largest = max(largest, lengths[i])
        if not largest < ceiling or (k == len(lengths) and not error < tolerance):
            return REFUSED, k - 1, error, largest
        done = 0
        for turn in range(len(h.cuts) - 1):
            piece = team.claim(board, thread, turn, k - first)
            if piece < 0:
                continue
            if k < 0:
                _first_term(h, series, piece)
            elif not error < tolerance:
                if k:
                    _next_term(h, series, strengths, degrees, k, piece)
                _mix(h, series, strengths, degrees, swell, k, piece)
            if error < tolerance or (k > 1 and k % _GROUP == 1):
                _add_terms(h, vectors, k - 1, piece)
            done += 1
        team.wait(board, k - first, done)
        if error < tolerance:
            return ACCEPTED, k - 1, error, largest
    return UNFINISHED, stop - 1, error, largest
