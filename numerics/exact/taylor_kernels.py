"""Compiled loops of the driven evolution. `taylor` has the formulas."""

import numpy as np

from scars_numerics.compiling.kernels import kernel
from scars_numerics.compiling.waveforms import Waveforms, next_knot
from scars_numerics.exact.evolution_kernels import row_sum

Array = np.ndarray
Matrices = tuple[Array, Array, Array, Array, Array]  # starts, columns, factors, diagonals, orbit sizes
Series = tuple[Array, Array, Array]  # c [k, row]; u [k % 2, m, row]; the centres e [m]
_TILE = 256
_FAST = {"contract", "reassoc"}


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
def begin(matrices: Matrices, series: Series, strengths: Array, state: Array) -> None:
    """Set c_0, u_0 and the centres."""
    (_, _, _, diagonals, sizes), (terms, mixed, centres) = matrices, series
    for m in range(len(centres)):
        total = 0.0
        for row in range(len(state)):
            total += sizes[row] * diagonals[m, row] * (state[row].real ** 2 + state[row].imag ** 2)
            terms[0, row], mixed[0, m, row] = state[row], strengths[m, 0] * state[row]
        centres[m] = total


@kernel(fastmath=_FAST)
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
    (starts, columns, factors, diagonals, sizes), (terms, mixed, centres) = matrices, series
    new, flat, length = terms[k + 1], terms.view(np.float64), 0.0
    following, one = mixed[(k + 1) % 2].view(np.float64), np.uint64(1)
    for start in range(first, stop, _TILE):
        low, high = np.uint64(start), np.uint64(min(start + _TILE, stop))
        new[low:high] = 0
        for m in range(len(centres)):
            u, rows, diagonal, factor, centre = (
                mixed[k % 2, m],
                starts[m],
                diagonals[m],
                factors[m],
                centres[m],
            )
            for row in range(low, high):
                size = diagonal[row] - centre
                new[row] += complex(size * u[row].real, size * u[row].imag)
            for row in range(low, high if factor else low):
                if complex_values is None:
                    total = row_sum(columns, real_values, u, rows[row], rows[row + one])
                else:
                    total = 0j
                    for entry in range(rows[row], rows[row + one]):
                        total += complex_values[entry] * u[columns[entry]]
                new[row] += complex(factor * total.real, factor * total.imag)
        share = 1 / (k + 1)
        for row in range(low, high):
            real, imaginary = share * new[row].imag, -share * new[row].real
            new[row] = complex(real, imaginary)
            length += sizes[row] * (real * real + imaginary * imaginary)
        for m in range(len(centres)):
            target = following[m]
            target[low + low : high + high] = 0
            for j in range(min(k + 2, strengths.shape[1])):
                weight, source = strengths[m, j], flat[k + 1 - j]
                for i in range(low + low, high + high if weight else low):
                    target[i] += weight * source[i]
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
