"""A three-site section beside solve_ivp and CyRK: python benchmarks/section_speed.py [TRAJECTORIES]

Every side uses all cores and DOP853, and follows the same starts for the same times. Ours is timed from the
model to the result, with its derivation, leakage and accuracy check; the peers are handed their function.
The error is the median over the trajectories of that of the tenth crossing time, against a run at 1e-14.
"""

import functools
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Protocol

import numpy as np
import sympy as sp
from tools import hardware, run_python

import scars
from scars_derive.model import PXP
from scars_derive.symbols import theta
from scars_numerics.phase_space.sections import Section
from scars_numerics.runtime.limits import usable_cores

MODEL, CROSSINGS, PEER_TOLERANCE = PXP.replace(cell=3), 200, 1e-11


class Solution(Protocol):
    t_events: list[np.ndarray]


@functools.cache
def solver(name: str) -> Callable[..., Solution]:
    plain = sp.lambdify([theta(j) for j in range(3)], scars.derive(MODEL.fix()).theta_dot, "math", cse=True)

    def height(_time: float, y: np.ndarray) -> float:
        return np.sin(y[1] / 2)

    options = {"method": "DOP853", "rtol": 1e-13, "atol": PEER_TOLERANCE}
    if name == "solve_ivp":
        from scipy.integrate import solve_ivp

        return functools.partial(solve_ivp, lambda _time, y: plain(*y), events=height, **options)
    import numba
    from CyRK import pysolve_ivp

    compiled = numba.njit(plain)

    @numba.njit
    def rates(out: np.ndarray, _time: float, y: np.ndarray) -> None:
        out[0], out[1], out[2] = compiled(y[0], y[1], y[2])

    return functools.partial(pysolve_ivp, rates, events=(numba.njit(height),), pass_dy_as_arg=True, **options)


def zeros(name: str, start: np.ndarray, duration: float) -> np.ndarray:
    return np.array(solver(name)((0.0, duration), start.copy()).t_events[0])


def ours(trajectories: int, **options) -> tuple[Section, list[np.ndarray]]:
    found = scars.section(MODEL, trajectories=trajectories, **options)
    return found, np.split(found.times, np.cumsum(found.counts)[:-1])


def error(times: list[np.ndarray], reference: list[np.ndarray]) -> float:
    pairs = [(own, true) for own, true in zip(times, reference, strict=True) if len(true) >= 10 and len(own)]
    return float(np.median([np.abs(own - true[9]).min() for own, true in pairs]))


def main(trajectories: int) -> None:
    print(hardware())
    scars.section(PXP.replace(cell=4), trajectories=1, crossings=1)  # loads the kernels, with another model
    began = time.perf_counter()
    found, times = ours(trajectories, crossings=CROSSINGS)
    seconds = time.perf_counter() - began
    reference = ours(trajectories, crossings=10, tolerance=1e-14)[1]
    print(f"scars:     {seconds:6.2f} s, error {error(times, reference):.1e}, {len(found.times)} crossings")
    starts, ends = found.starts[:, 0], [own[-1] + 1e-3 if len(own) else 1.0 for own in times]
    for name in ("solve_ivp", "CyRK"):
        with ProcessPoolExecutor(usable_cores(), get_context("spawn"), solver, (name,)) as pool:
            list(pool.map(functools.partial(zeros, name), starts[:16], [50.0] * 16))
            began = time.perf_counter()
            theirs = list(pool.map(functools.partial(zeros, name), starts, ends))
            peer = time.perf_counter() - began
        print(
            f"{name + ':':10} {peer:6.2f} s, error {error(theirs, reference):.1e}, ratio {peer / seconds:.1f}"
        )
    for step in ("0.5", "0.005"):
        run = run_python("-m", "scars", "section", "--cell", 3, "--trajectories", 4, "--step", step, "--json")
        print(f"longest step {step}: {run.peak_gib:.3f} GiB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
