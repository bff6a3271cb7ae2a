"""Compiled loops of the driven evolution. `taylor` has the formulas."""

import numpy as np

from scars_numerics.compiling.kernels import kernel
from scars_numerics.compiling.waveforms import Waveforms, next_knot
from scars_numerics.exact.evolution_kernels import row_sum

Array = np.ndarray
# starts, columns, factors, diagonals, which of those are not zero, orbit sizes
Matrices = tuple[Array, Array, Array, Array, Array, Array]
Series = tuple[Array, Array, Array]  # c [k, row]; u [k % 2, m, row]; the centres e [m]
_TILE = 512
_FAST = {"contract", "reassoc"}
_inner = kernel(fastmath=_FAST, error_model="numpy", _nrt=False)  # threads would contend for reference counts


@kernel(error_model="numpy")
def plan_steps(waveforms: Waveforms, now: float, end: float, longest: float, most: int) -> Array:
    """The ends of the next steps, from `now`. A piece that needs several steps gives one, and is the last."""
    ends, count = np.empty(most + 1), 0
    ends[0] = now
    while count < most and now < end:
        knot = min(next_knot(waveforms, now), end)
        steps = np.ceil((knot - now) / longest)
        now = knot if steps <= 1 else now + (knot - now) / steps
        count += 1
        ends[count] = now
        if steps > 1:
            break
    return ends[: count + 1]


@kernel(fastmath=_FAST)
def begin(matrices: Matrices, series: Series, strengths: Array, state: Array, pull: float) -> None:
    """Set c_0, u_0 and the centres: the means of the diagonals, with a `pull` towards the middles of their ranges."""
    (_, _, _, diagonals, _, sizes), (terms, mixed, centres) = matrices, series
    for m in range(len(centres)):
        mean, low, high = 0.0, diagonals[m, 0], diagonals[m, 0]
        for row in range(len(state)):
            mean += sizes[row] * diagonals[m, row] * (state[row].real ** 2 + state[row].imag ** 2)
            low, high = min(low, diagonals[m, row]), max(high, diagonals[m, row])
            terms[0, row], mixed[0, m, row] = state[row], strengths[m, 0] * state[row]
        centres[m] = mean + pull * ((low + high) / 2 - mean)


@_inner
def _convolve(weights: Array, flat: Array, k: int, target: Array, low: int, high: int) -> None:
    """target = the sum of weights[j] flat[k - j], on some columns. Four rows at once spare loads and stores."""
    count = min(k + 1, len(weights))
    while count > 1 and weights[count - 1] == 0:
        count -= 1
    out, first, weight = target[low:high], flat[k, low:high], weights[0]
    for i in range(len(out)):
        out[i] = weight * first[i]
    for j in range(1, count, 4):
        j1, j2, j3 = min(j + 1, count - 1), min(j + 2, count - 1), min(j + 3, count - 1)
        a, b, c, d = (
            flat[k - j, low:high],
            flat[k - j1, low:high],
            flat[k - j2, low:high],
            flat[k - j3, low:high],
        )
        wa, wb, wc, wd = weights[j], weights[j1] * (j1 > j), weights[j2] * (j2 > j1), weights[j3] * (j3 > j2)
        for i in range(len(out)):
            out[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]


@_inner
def next_term(
    matrices: Matrices,
    real_values: Array | None,
    complex_values: Array | None,
    series: Series,
    strengths: Array,
    k: int,
    first: int,
    stop: int,
) -> float:
    """c_(k+1) and u_(k+1) on some rows, and their share of the squared length of c_(k+1)."""
    (starts, columns, factors, diagonals, has_diagonal, sizes), (terms, mixed, centres) = matrices, series
    flat, now, following = terms.view(np.float64), mixed[k % 2], mixed[(k + 1) % 2].view(np.float64)
    length, share = 0.0, 1 / (k + 1)
    for low in range(first, stop, _TILE):
        high = min(low + _TILE, stop)
        new, weights = terms[k + 1, low:high], sizes[low:high]
        for i in range(len(new)):
            new[i] = 0
        for m in range(len(centres)):
            u, factor, centre = now[m], share * factors[m], centres[m]
            own, diagonal = u[low:high], diagonals[m, low:high]
            begins, ends = starts[m, low:high], starts[m, low + 1 : high + 1]
            for i in range(len(new) if has_diagonal[m] else 0):
                size = share * (diagonal[i] - centre)
                new[i] += complex(size * own[i].imag, -size * own[i].real)
            for i in range(len(new) if factor else 0):
                if complex_values is None:
                    total = row_sum(columns, real_values, u, begins[i], ends[i])
                else:
                    total = 0j
                    for entry in range(begins[i], ends[i]):
                        total += complex_values[entry] * u[columns[entry]]
                new[i] += complex(factor * total.imag, -factor * total.real)
        for i in range(len(new)):
            length += weights[i] * (new[i].real * new[i].real + new[i].imag * new[i].imag)
        for m in range(len(centres)):
            _convolve(strengths[m], flat, k + 1, following[m], 2 * low, 2 * high)
    return length


@kernel()
def remainder(lengths: Array, strengths: Array, norms: Array, k: int) -> float:
    """A bound on the error of the series up to c_k: the integral of what it leaves of Schroedinger's equation."""
    total = 0.0
    for m in range(len(norms)):
        for j in range(strengths.shape[1]):
            for i in range(max(k - j, 0), k + 1):
                total += norms[m] * abs(strengths[m, j]) * lengths[i] / (i + j + 1)
    return total


@kernel()
def all_terms(
    matrices: Matrices,
    real_values: Array | None,
    complex_values: Array | None,
    series: Series,
    strengths: Array,
    lengths: Array,
    norms: Array,
    tolerance: float,
) -> int:
    """On one thread, fill the series until it is within the tolerance or full. Gives the last k."""
    for k in range(len(lengths) - 1):
        squared = next_term(
            matrices, real_values, complex_values, series, strengths, k, 0, series[0].shape[1]
        )
        lengths[k + 1] = np.sqrt(squared)
        if remainder(lengths, strengths, norms, k + 1) < tolerance:
            break
    return k + 1


@kernel(fastmath=_FAST)
def finish(series: Series, strengths: Array, constants: Array, last: int, state: Array) -> float:
    """Sum the series at the end of the step. Gives the angle of the phase that this leaves out."""
    terms, _, centres = series
    flat, total, angle = terms.view(np.float64), state.view(np.float64), 0.0
    total[:] = 0
    for k in range(last, -1, -1):
        source = flat[k]
        for i in range(len(total)):
            total[i] += source[i]
    for m in range(len(centres)):
        for j in range(strengths.shape[1]):
            angle += (centres[m] + constants[m]) * strengths[m, j] / (j + 1)
    return angle
