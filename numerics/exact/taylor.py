"""The evolution under H(t) = sum_m g_m(t) H_m, by Taylor series in the time.

On a step of length h, with s from 0 to 1, let h g_m = sum_j g_mj s^j. Up to a phase, psi = sum_k c_k s^k, where

    (k + 1) c_(k+1) = -i sum_m (H_m - e_m) u_mk,    u_mk = sum_j g_mj c_(k-j).

So a term costs one product with each H_m, and a step of some fifty terms serves every output time in it. The
centres e_m lie amid the diagonals. Steps end at each knot of the waveforms. The evolution is unitary, so the
errors of the steps add up, to `accuracy`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from scars_numerics.compiling.waveforms import NODES, TO_CHEBYSHEV, Waveforms, next_knot, sample
from scars_numerics.exact import taylor_kernels as kernels
from scars_numerics.exact.chebyshev import workspace_bytes
from scars_numerics.exact.driven_form import DrivenForm, DrivenSector
from scars_numerics.exact.evolution_kernels import ROWS_AT_ONCE, combine
from scars_numerics.exact.threads import share
from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.progress import progress

_TOLERANCE = 3e-10  # of a whole run, for the series and for the polynomials each
_EPSILON = 2e-16
_MOST_TERMS = 64
_LARGEST_TERM = 4e3  # rounding grows with it
_PULL = 0.75  # a centre near the state keeps the terms small, and one in the middle keeps them few
_DEGREE = 14
_STEPS_AT_ONCE = 2048
_MOST_PRODUCTS = 1e8
_WORK_FOR_THREADS = 5_000_000  # below it, threads were measured to cost more than they gain
_BATCH = 2 * ROWS_AT_ONCE


def _to_powers() -> np.ndarray:
    """Row n has the coefficients of s^j in Chebyshev's polynomial n on 0..1."""
    table = np.zeros((_DEGREE + 1, _DEGREE + 1))
    for n in range(_DEGREE + 1):
        table[n, : n + 1] = Chebyshev.basis(n, [0, 1]).convert(kind=Polynomial).coef.round()
    return table


_TO_POWERS = _to_powers()


def _terms(dimension: float) -> int:
    """As many as keep the memory near that of a constant Hamiltonian."""
    return int(min(workspace_bytes(dimension, 2) / (16 * max(dimension, 1)) - _BATCH, _MOST_TERMS))


def driven_bytes(dimension: float, parts: int) -> float:
    return 16 * dimension * (_terms(dimension) + 2 * _BATCH + 3 * parts + 2)


@dataclass(frozen=True)
class _Step:
    """`strengths` is g_mj. `error` is that of those polynomials."""

    begin: float
    end: float
    strengths: np.ndarray
    error: float


class DrivenPropagator:
    """Evolves `start`, from t = 0 to `duration` at most."""

    def __init__(self, form: DrivenForm, sector: DrivenSector, duration: float) -> None:
        self.sector, self._form, self._duration = sector.orbits, form, float(duration)
        self._waveforms = Waveforms.of(form.model, duration)
        size, parts, values = self.sector.dimension, len(form.parts), sector.values
        self._matrices = (
            sector.starts,
            sector.columns,
            sector.factors,
            sector.diagonals,
            sector.diagonals.any(axis=1),
            self.sector.orbit_sizes,
        )
        self._values = (None, values) if values is not None and values.dtype == complex else (values, None)
        self._norms, self._constants = form.norms, np.array([part.constant for part in form.parts])
        self._series = (
            np.empty((_terms(size), size), complex),
            np.empty((2, parts, size), complex),
            np.empty(parts),
        )
        self._lengths = np.ones(_terms(size))
        self._work = len(sector.columns) + 12 * size * parts
        self._longest = self._duration
        self.start = np.zeros((2, size))
        self.accuracy, self.products = 0.0, 0
        if duration:
            self._require_few_products()

    def _require_few_products(self) -> None:
        times = np.linspace(0, self._duration, 257)[:-1] + self._duration / 2**0.5 / 256
        rate = np.median(self._norms @ np.abs(self._form.strengths(self._waveforms.at(times).T)))
        periods = self._duration / (self._waveforms.period or math.inf)
        if (products := rate * self._duration + 10 * periods * len(self._waveforms.ends)) > _MOST_PRODUCTS:
            raise InputError(
                f"these times need about {products:.3g} products with H; the limit is {_MOST_PRODUCTS:g}, "
                f"which a --time of {self._duration * _MOST_PRODUCTS / products:.3g} would reach"
            )
        self._longest = min(self._longest, 10 / rate) if rate > 0 else self._longest

    def starting(self, amplitudes: np.ndarray) -> DrivenPropagator:
        self.start, self.accuracy = np.array([amplitudes.real, amplitudes.imag]), 0.0
        return self

    def amplitudes(self, state: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
        state = state if where is None else state[..., where]
        return state[..., 0, :] + 1j * state[..., 1, :]

    def phase(self, time: float) -> complex:
        return 1

    def _tolerance(self, length: float) -> float:
        return max(_TOLERANCE * length / self._duration, _EPSILON)

    def _planned(self, now: float, end: float) -> Iterator[_Step]:
        """The next steps, as far as polynomials of `_DEGREE` follow the g_m on them."""
        knots = kernels.plan_steps(self._waveforms, now, end, self._longest, _STEPS_AT_ONCE)
        lengths = np.diff(knots)
        values = self._form.strengths(sample(self._waveforms, knots[:-1], lengths, NODES)).transpose(1, 0, 2)
        series = np.einsum("smn,nj->smj", values, TO_CHEBYSHEV) * lengths[:, None, None]
        series[np.abs(series) < 10 * _EPSILON * np.abs(series).max(axis=2, keepdims=True)] = 0
        tails = (
            np.cumsum(np.abs(series[..., ::-1]), axis=2)[..., ::-1]
            * (self._norms + np.abs(self._constants))[:, None]
        )
        kept = ~(tails <= np.maximum(_TOLERANCE * lengths / self._duration, _EPSILON)[:, None, None])
        errors = np.where(kept, 0, tails).max(axis=2).sum(axis=1)
        powers = np.einsum("smn,nj->smj", (series * kept)[..., : _DEGREE + 1], _TO_POWERS)
        rough = kept[..., _DEGREE + 1].any(axis=1)
        for k, error in enumerate(errors.tolist()):
            if rough[k]:
                # A waveform is smooth on its piece, so only a pole of a coefficient needs steps far shorter.
                self._shorten(
                    knots[k], lengths[k], 1e-5 * (min(next_knot(self._waveforms, knots[k]), end) - knots[k])
                )
                return
            yield _Step(knots[k], knots[k + 1], powers[k], error)

    def _shorten(self, now: float, length: float, least: float = 0.0) -> None:
        self._longest = 0.6 * length
        if not self._longest > least + 4 * _EPSILON * now + 1e-30 * self._duration:
            raise InputError(
                f"under these drives a coefficient is not finite, or too large, near t = {now:.6g}"
            )

    def _expand(self, step: _Step, state: np.ndarray, tolerance: float) -> int:
        """Fill the series, and give its last k."""
        fixed, lengths = (self._matrices, *self._values, self._series, step.strengths), self._lengths
        kernels.begin(self._matrices, self._series, step.strengths, state, _PULL)
        if self._work < _WORK_FOR_THREADS:
            return kernels.all_terms(*fixed, lengths, self._norms, tolerance)
        for k in range(len(lengths) - 1):
            shares = share(lambda a, b, k=k: kernels.next_term(*fixed, k, a, b), 0, len(state), self._work)  # type: ignore[misc]
            lengths[k + 1] = math.sqrt(sum(shares))
            if kernels.remainder(lengths, step.strengths, self._norms, k + 1) < tolerance:
                break
        return k + 1

    def _steps(self, state: np.ndarray, end: float) -> Iterator[tuple[_Step, int, float]]:
        """Move `state` to `end`. Yields each step with its series filled, its last k, and the angle at its start."""
        now = angle = 0.0
        while now < end:
            for step in self._planned(now, end):
                length = step.end - step.begin
                last = self._expand(step, state, tolerance := self._tolerance(length))
                error = kernels.remainder(self._lengths, step.strengths, self._norms, last)
                largest = max(self._lengths[: last + 1].tolist())
                self.products += last
                if not (error < tolerance and largest < 10 * _LARGEST_TERM):
                    self._shorten(now, length)
                    break
                yield step, last, angle
                angle += kernels.finish(self._series, step.strengths, self._constants, last, state)
                self.accuracy += error + step.error + _EPSILON * largest
                room = min(
                    0.85 * len(self._lengths) / last, math.log(_LARGEST_TERM) / math.log(largest + 1), 2
                )
                self._longest = length * room if room < 1 else max(self._longest, length * room)
                now = step.end
        state *= np.exp(-1j * angle)

    def final(self, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes at `duration`, from these at 0."""
        state, self.accuracy = amplitudes.astype(complex), 0.0
        for _ in self._steps(state, self._duration):
            pass
        return state

    def _within(self, step: _Step, last: int, angle: float, times: np.ndarray) -> np.ndarray:
        """The states [time, part, representative] at some times of a step."""
        terms, _, centres = self._series
        shares = np.pad((times - step.begin) / (step.end - step.begin), (0, -len(times) % ROWS_AT_ONCE))
        weights = np.ascontiguousarray((shares.reshape(-1, 1, ROWS_AT_ONCE)) ** np.arange(last + 1)[:, None])
        source, out = terms.view(float), np.empty((len(shares), terms.shape[1]), complex)
        needed, size = np.full(len(weights), last + 1), source.shape[1]
        share(
            lambda a, b: combine(weights, needed, source, out.view(float), a, b),
            0,
            size,
            size * weights.size / 8,
        )
        orders = np.arange(1, _DEGREE + 2)
        angles = angle + shares[: len(times), None] ** orders @ (
            (centres + self._constants) @ step.strengths / orders
        )
        out = out[: len(times)]
        out *= np.exp(-1j * angles)[:, None]
        return np.stack([out.real, out.imag], axis=1)

    def run(self, times: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield batches (which of the ascending times, their states)."""
        done = int(np.searchsorted(times, 0.0, side="right"))
        for first in range(done):
            yield slice(first, first + 1), self.start[None]
        with progress(100, "quench") as bar:
            for step, last, angle in self._steps(self.amplitudes(self.start), times[-1]):
                if times[done] > step.end:
                    continue
                stop = int(np.searchsorted(times, step.end, side="right"))
                for first in range(done, stop, _BATCH):
                    batch = slice(first, min(first + _BATCH, stop))
                    yield batch, self._within(step, last, angle, times[batch])
                done = stop
                bar.update(int(100 * step.end / times[-1]) - bar.n)
