"""A three-site section beside heyoka: python benchmarks/section_speed.py [TRAJECTORIES]

Both sides use all cores, follow the same starts for the same times, and compile with no cache. Ours is timed from
the model to the result, with its derivation, leakage and accuracy check. heyoka is handed the equations, runs in
batch mode, and notes only the times of its events. Its batch size is the better of one and two vectors.
Errors are those of the tenth crossing's time, against heyoka in extended precision.
"""

import copy
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import heyoka
import numpy as np
import sympy as sp
from tools import hardware, run_python

import scars
from scars_derive.model import PXP
from scars_derive.symbols import theta
from scars_numerics.runtime.limits import usable_cores

MODEL, CROSSINGS, TOLERANCE = PXP.replace(cell=3), 1000, 1e-12


class Log:
    def __init__(self) -> None:
        self.zeros: list[tuple[int, float]] = []

    def __call__(self, _integrator: object, when: float, _sign: int, lane: int = 0) -> None:
        self.zeros.append((lane, when))


def half_angle_system() -> tuple[list, object]:
    """The equations and the height of the surface. heyoka is quicker so than in pairs of cosine and sine."""
    halves = sp.symbols("x:3")
    doubled = {theta(j): 2 * x for j, x in enumerate(halves)}
    rates = [sp.expand_trig(rate.subs(doubled)) / 2 for rate in scars.derive(MODEL.fix()).theta_dot]
    system = [tuple(map(heyoka.from_sympy, pair)) for pair in zip(halves, rates, strict=True)]
    return system, heyoka.sin(system[1][0])


def with_heyoka(starts: np.ndarray, ends: np.ndarray, lanes: int) -> tuple[float, list[np.ndarray]]:
    system, height = half_angle_system()
    heyoka.llvm_state.clear_memcache()
    began = time.perf_counter()
    events = [heyoka.nt_event_batch(height, Log())]
    compiled = heyoka.taylor_adaptive_batch(system, np.zeros((3, lanes)), tol=TOLERANCE, nt_events=events)

    def follow(first: int) -> list[np.ndarray]:
        integrator, paths = copy.deepcopy(compiled), np.arange(first, first + lanes) % len(starts)
        integrator.state[:] = starts[paths].T / 2
        integrator.propagate_until(ends[paths])
        lane, when = np.reshape(integrator.nt_events[0].callback.zeros, (-1, 2)).T
        return [when[lane == k] for k in range(lanes)]

    with ThreadPoolExecutor(usable_cores()) as pool:
        zeros = [own for batch in pool.map(follow, range(0, len(starts), lanes)) for own in batch]
    return time.perf_counter() - began, zeros[: len(starts)]


def true_times(starts: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    (system, height), long, times = half_angle_system(), np.longdouble, []
    events = [heyoka.nt_event(height, Log(), fp_type=long)]
    compiled = heyoka.taylor_adaptive(system, np.zeros(3, long), nt_events=events, fp_type=long)
    for start, guess in zip(starts, guesses, strict=True):
        integrator = copy.deepcopy(compiled)
        integrator.state[:] = start / 2
        integrator.propagate_until(long(guess + 1e-3))
        times.append(integrator.nt_events[0].callback.zeros[-1][1])
    return np.array(times)


def errors(times: list[np.ndarray], truth: np.ndarray) -> str:
    misses = [float(np.abs(own - true).min()) for own, true in zip(times, truth, strict=True)]
    return "error: median {:.1e}, 90% {:.1e}".format(*np.percentile(misses, [50, 90]))


def main(trajectories: int) -> None:
    print(hardware())
    heyoka.llvm_state.set_diskcache_enabled(False)
    scars.section(PXP.replace(cell=2), trajectories=1, crossings=1)  # loads the kernels, with another model
    began = time.perf_counter()
    found = scars.section(MODEL, trajectories=trajectories, crossings=CROSSINGS, tolerance=TOLERANCE)
    seconds, ours = time.perf_counter() - began, np.split(found.times, np.cumsum(found.counts)[:-1])
    whole = [path for path, count in enumerate(found.counts) if count == CROSSINGS]
    ours, starts = [ours[path] for path in whole], found.starts[whole, 0]
    truth, ends = true_times(starts, [own[9] for own in ours]), np.array([own[-1] + 1e-3 for own in ours])
    print(f"scars:           {seconds:5.2f} s, {errors(ours, truth)}; {len(found.times)} crossings")
    for lanes in (heyoka.recommended_simd_size(), 2 * heyoka.recommended_simd_size()):
        peer, theirs = with_heyoka(starts, ends, lanes)
        print(f"heyoka, {lanes:2} lanes: {peer:5.2f} s, {errors(theirs, truth)}; ratio {peer / seconds:.2f}")
    for step in ("0.5", "0.005"):
        run = run_python("-m", "scars", "section", "--cell", 3, "--trajectories", 4, "--step", step, "--json")
        print(f"longest step {step}: {run.peak_gib:.3f} GiB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
