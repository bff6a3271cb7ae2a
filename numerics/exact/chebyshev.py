"""exp(-iHt) by Chebyshev series, one window of time after another.

With H = centre + radius X, and up to a phase, psi(t) = sum_k (2 - delta_k0) J_k(radius t) f_k, where
f_(k+1) = f_(k-1) - 2iX f_k. The vectors f_k of a window serve every output time in it.

A state is a real array [part, representative]. It has two parts, real and imaginary, or one if H is real
and chiral and psi is real on even N and imaginary on odd N, which it then stays.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from scars_numerics.exact import evolution_kernels as kernels
from scars_numerics.exact.sector import Sector
from scars_numerics.exact.threads import share
from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.progress import progress

_TRUNCATION = 1e-13
_WORKSPACE_BYTES = 1.75 * 2**30
_FEWEST_TERMS, _MOST_TERMS = 24, 144
_LANCZOS_STEPS = 20
_MOST_PRODUCTS = 1e8


def _sizes(numbers: float) -> tuple[int, int]:
    """Terms of the series and states made at once, for states of so many real numbers."""
    fitting = _WORKSPACE_BYTES / (8 * numbers)
    terms = min(max(int(0.75 * fitting), _FEWEST_TERMS), _MOST_TERMS)
    return terms, kernels.ROWS_AT_ONCE * (2 * terms // (5 * kernels.ROWS_AT_ONCE))


def workspace_bytes(dimension: float, parts: int) -> float:
    return 8 * dimension * (parts * (sum(_sizes(parts * dimension)) + 4) + 6)


def reaches(terms: int) -> np.ndarray:
    """For k = 1..terms, the x up to which |J_k(x)| is negligible, by Kapteyn's inequality."""
    order = np.arange(1, terms + 1)
    low, high = np.zeros(terms), np.ones(terms)
    for _ in range(60):
        z = (low + high) / 2
        root = np.sqrt(1 - z * z)
        small = order * (np.log(z / (1 + root)) + root) < math.log(_TRUNCATION)
        low, high = np.where(small, z, low), np.where(small, high, z)
    return low * order


def series_weights(x: np.ndarray, terms: int) -> np.ndarray:
    """(2 - delta_k0) J_k(x) as [x, k], from the Fourier series of exp(ix sin a)."""
    angles = np.linspace(0, 2 * np.pi, 2 * terms + 16, endpoint=False)
    weights = np.fft.fft(np.exp(1j * np.outer(x, np.sin(angles))), norm="forward").real[:, :terms] * 2
    weights[:, 0] /= 2
    return weights


class Propagator:
    """Evolves one state of a sector whose characters are all 1. `constant` is the part of H that the sector lacks."""

    def __init__(self, sector: Sector, amplitudes: np.ndarray, constant: float = 0.0) -> None:
        self.sector, self._constant = sector, constant
        values = sector.values
        self._values = (None, values) if values is not None and values.dtype == complex else (values, None)
        self._spare = np.empty((2, sector.dimension))
        self.start, self._first_phase = self._fold(amplitudes)
        self.centre, self.radius = self._bounds()
        self.products = 0

    def _fold(self, amplitudes: np.ndarray) -> tuple[np.ndarray, complex]:
        """The state in parts, and the phase that they leave out."""
        even = self.sector.even
        if even is not None and self._values[1] is None:
            turned = np.concatenate([amplitudes[:even], -1j * amplitudes[even:]])
            largest = turned[np.argmax(np.abs(turned))]
            turned *= abs(largest) / largest
            if self._inner(turned.imag, turned.imag) < 1e-27:
                return np.array([turned.real]), largest / abs(largest)
        return np.array([amplitudes.real, amplitudes.imag]), 1

    def phase(self, time: float) -> complex:
        """The factor that makes the amplitudes at this time those of exp(-iHt)|start>."""
        return self._first_phase * np.exp(-1j * (self.centre + self._constant) * time)

    def amplitudes(self, state: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
        """The complex amplitudes of states [..., part, representative], on some representatives or all."""
        if where is not None:
            state = state[..., where]
        if len(self.start) == 2:
            return state[..., 0, :] + 1j * state[..., 1, :]
        positions = np.arange(self.sector.dimension) if where is None else where
        return state[..., 0, :] * np.where(positions < (self.sector.even or 0), 1, 1j)

    def _inner(self, a: np.ndarray, b: np.ndarray) -> float:
        # einsum does not wake the threads of BLAS, which would then compete with ours.
        pairs = [(a, b)] if np.isrealobj(a) else [(a.real, b.real), (a.imag, b.imag)]
        return float(sum(np.einsum("r,r,r->", self.sector.orbit_sizes, u, v) for u, v in pairs))

    def add_product(
        self,
        scale: complex,
        centre: float,
        x: np.ndarray,
        y: np.ndarray,
        copy: np.ndarray | None = None,
        rows: tuple[int, int] | None = None,
    ) -> None:
        """y += scale (H - centre) x on some rows, with the parts of y written to copy[0] and copy[1]."""
        sector = self.sector
        first, stop = rows or (0, sector.dimension)
        real, imaginary = self._spare if copy is None else copy
        arguments: tuple[Any, ...] = sector.starts, sector.columns, *self._values
        arguments += complex(scale * sector.factor), centre / sector.factor, x, y, real, imaginary
        work = int(sector.starts[stop] - sector.starts[first])
        share(lambda a, b: kernels.add_product(*(*arguments, a, b)), first, stop, work)

    def _bounds(self) -> tuple[float, float]:
        """An interval round the spectrum, from a few Lanczos steps. `_expand` notices if it is too short."""
        size = self.sector.dimension
        # The mean favours the smooth states, which are often the extreme ones.
        current = (np.random.default_rng(0).standard_normal(size) + 1).astype(complex)
        if self.sector.even is not None:
            current[self.sector.even :] = 0
        current /= math.sqrt(self._inner(current, current))
        following, diagonal, beside = np.zeros(size, dtype=complex), [], []
        for _ in range(_LANCZOS_STEPS):
            self.add_product(1, 0.0, current, following)
            diagonal.append(0.0 if self.sector.even is not None else self._inner(current, following))
            if diagonal[-1]:
                following -= diagonal[-1] * current
            beside.append(math.sqrt(self._inner(following, following)))
            if beside[-1] <= 1e-12 * max(*beside, *map(abs, diagonal)):
                break
            current *= -beside[-1]
            following *= 1 / beside[-1]
            current, following = following, current
        levels, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[:-1], -1))
        low, high = levels[[0, -1]] + beside[-1] * np.abs(vectors[-1, [0, -1]]) * [-0.5, 0.5]
        centre = 0.0 if self.sector.even is not None else float(low + high) / 2
        return centre, float(max(1.005 * (high - centre), 1e-6 * abs(centre), 1e-100))

    def _recur(self, vectors: np.ndarray, terms: int) -> None:
        current, previous = self.amplitudes(vectors[0]), np.zeros(self.sector.dimension, dtype=complex)
        for k in range(1, terms):
            self.add_product(
                (-2j if k > 1 else -1j) / self.radius, self.centre, current, previous, vectors[k]
            )
            current, previous = previous, current

    def _recur_folded(self, vectors: np.ndarray, terms: int) -> None:
        """The same for one part, f = (u, v) on even and odd N, where -iX f = (X v, -X u).

        u_k + i u_(k+1) and v_(k-1) + i v_k share one complex vector, so half of the matrix makes two terms.
        """
        split, scale, flat = self.sector.even or 0, 1 / self.radius, vectors[:, 0]
        even, odd = (0, split), (split, self.sector.dimension)
        pair = np.concatenate([flat[0, :split], 1j * flat[0, split:]])
        self.add_product(scale, 0.0, pair, pair, flat[:2], even)
        self.add_product(scale, 0.0, pair, pair, rows=odd)
        pair.imag[split:] = flat[0, split:]
        for k in range(1, terms):
            self.add_product((-1) ** k * 2 * scale, 0.0, pair, pair, flat[k : k + 2], odd if k % 2 else even)

    def _expand(self, vectors: np.ndarray, terms: int) -> bool:
        """Fill in f_1.. from f_0. No f_k is longer than f_0 unless the state has a level out of bounds."""
        (self._recur if len(self.start) == 2 else self._recur_folded)(vectors, terms)
        self.products += terms
        return sum(self._inner(part, part) for part in vectors[terms - 1]) < 1.01

    def run(self, times: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield batches (which of the ascending times, their states). A batch is overwritten by the next."""
        most, batch = _sizes(self.start.size)
        reach = reaches(most)
        distance = abs(times[0]) + times[-1] - times[0]
        if (products := distance * self.radius * most / reach[-1]) > _MOST_PRODUCTS:
            raise InputError(
                f"these times need about {products:.3g} products with H; the limit is {_MOST_PRODUCTS:g}, "
                f"which a --time of {distance * _MOST_PRODUCTS / products:.3g} would reach"
            )
        vectors, out = np.zeros((most + 1, *self.start.shape)), np.empty((batch, *self.start.shape))
        vectors[0] = self.start
        now, done, travelled = 0.0, 0, 0.0
        with progress(100, "quench") as bar:
            while done < len(times):
                span = reach[-1] / self.radius
                end = now - span if times[done] < now - span else min(now + span, times[-1])
                stop = done if times[done] < now - span else int(np.searchsorted(times, end, side="right"))
                x = self.radius * (np.append(times[done:stop], end) - now)
                needed = np.clip(np.searchsorted(reach, np.abs(x)) + 1, 2, most)
                if not self._expand(vectors, int(needed.max())):
                    self.radius *= 1.1
                    continue
                for first in range(0, len(x), batch):
                    count = self._combine(
                        x[first : first + batch], needed[first : first + batch], vectors, out
                    )
                    if wanted := min(count, stop - done - first):
                        yield slice(done + first, done + first + wanted), out[:wanted]
                vectors[0] = out[count - 1]
                travelled += abs(end - now)
                bar.update(min(int(100 * travelled / (distance or 1)), 100) - bar.n)
                now, done = end, stop

    def _combine(self, x: np.ndarray, needed: np.ndarray, vectors: np.ndarray, out: np.ndarray) -> int:
        rows = kernels.ROWS_AT_ONCE
        groups = np.pad(needed, (0, -len(x) % rows)).reshape(-1, rows).max(axis=1)
        weights = series_weights(np.pad(x, (0, -len(x) % rows)), int(needed.max()))
        weights = np.ascontiguousarray(weights.reshape(len(groups), rows, -1).transpose(0, 2, 1))
        source, target = vectors.reshape(len(vectors), -1), out.reshape(len(out), -1)
        size = source.shape[1]
        share(
            lambda a, b: kernels.combine(weights, groups, source, target, a, b),
            0,
            size,
            size * weights.size / 8,
        )
        return len(x)
