"""The Z2 quench beside QuSpin, as whole processes: python benchmarks/exact_quench.py [SITES]

Also sets the sparse product beside the memory bandwidth. Exits with 1 if the answers differ.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tools import hardware, run_python, run_quench

from scars_derive.model import PXP
from scars_numerics.exact.quench import QuenchPlan
from scars_numerics.exact.threads import share
from scars_numerics.runtime.limits import usable_cores

TIME, SAMPLES = 100, 501


def fastest(task: Callable[[], object], repeats: int) -> float:
    spans = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        spans.append(time.perf_counter() - start)
    return min(spans)


def report_bandwidth(sites: int) -> None:
    source, target = np.ones(2**26), np.ones(2**26)

    def add() -> None:
        share(lambda a, b: np.add(target[a:b], source[a:b], out=target[a:b]), 0, len(source), len(source))

    memory = 3 * source.nbytes / fastest(add, 5) / 1e9
    print(f"memory bandwidth (a += b, 1 GiB): {memory:.1f} GB/s")
    for length in (sites, sites + 6):
        propagator = QuenchPlan.of(PXP, length, [0.0]).propagator()
        sector = propagator.sector
        vector = np.zeros(sector.dimension, dtype=complex)

        def product(propagator=propagator, vector=vector, even=sector.even) -> None:
            for rows in ((0, even), (even, len(vector))):
                propagator.add_product(1.0, 0.0, vector, vector, rows=rows)

        # The least traffic: the matrix once, the vector gathered, read and written once, and its copy.
        moved = sector.columns.nbytes + sector.starts.nbytes + 4 * vector.nbytes
        seconds = fastest(product, 20)
        print(
            f"sparse product, L = {length}: {seconds / len(sector.columns) * 1e9:.2f} ns per element, "
            f"{moved / 1e6:.0f} MB at {moved / seconds / 1e9:.1f} GB/s, "
            f"{moved / seconds / 1e9 / memory:.0%} of the memory bandwidth"
        )


def main(sites: int) -> int:
    print(hardware())
    job, threads = Path(__file__).with_name("exact_quspin_job.py"), str(usable_cores())
    # Small runs first, so that both sides find their compiled code cached.
    run_python(job, 12, 1, 3)
    run_quench("--sites", 12)
    runs = [run_quench("--sites", sites, "--time", TIME, "--samples", SAMPLES) for _ in range(3)]
    peer = run_python(job, sites, TIME, SAMPLES, OMP_NUM_THREADS=threads)
    ours, seconds = runs[0], statistics.median(run.seconds for run in runs)
    difference = max(np.abs(np.subtract(ours.data[key], peer.data[key])).max() for key in ("fidelity", "sz"))
    print(
        f"Z2 quench, s = 1/2, L = {sites}, t = 0 to {TIME}, {SAMPLES} samples; ours is the median of 3 runs"
    )
    print(f"scars:  {seconds:6.2f} s, {ours.peak_gib:.2f} GiB, {ours.data['sector_dimension']} states")
    print(f"QuSpin: {peer.seconds:6.2f} s, {peer.peak_gib:.2f} GiB, {peer.data['sector_dimension']} states")
    print(
        f"ratio {peer.seconds / seconds:.1f} (target 10), largest difference {difference:.1e} (target 1e-9)"
    )
    report_bandwidth(sites)
    return int(not difference < 1e-9)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 32))
