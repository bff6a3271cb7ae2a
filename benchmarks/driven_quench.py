"""The driven Z2 quench beside QuSpin's `evolve`, as whole processes: python benchmarks/driven_quench.py [SITES]

Both run 20 periods of a modulated detuning. Also sets our memory beside that of the static quench. Exits with 1 if
the answers differ.
"""

import math
import statistics
import sys
from pathlib import Path

import numpy as np
from tools import hardware, run_python, run_quench

from scars_numerics.runtime.limits import usable_cores

OFFSET, AMPLITUDE, FREQUENCY = 1.15, 2.67, 2.72
TIME, SAMPLES = 20 * 2 * math.pi / FREQUENCY, 81
MODEL = ("--model", "detuned", "--set", "omega=2", "--samples", SAMPLES)
DRIVE = ("--drive", f"detuning={OFFSET}+{AMPLITUDE}*cos({FREQUENCY}*t)")


def main(sites: int) -> int:
    print(hardware())
    job, waveform = Path(__file__).with_name("exact_quspin_job.py"), (OFFSET, AMPLITUDE, FREQUENCY)
    # Short runs first, so that both sides find their compiled code cached.
    run_python(job, 12, 1, 3, *waveform)
    run_quench("--sites", sites, "--time", 0.1, *MODEL, *DRIVE)
    run_quench("--sites", sites, "--time", 1, *MODEL)
    runs = [run_quench("--sites", sites, "--time", TIME, *MODEL, *DRIVE) for _ in range(3)]
    static = run_quench("--sites", sites, "--time", TIME, *MODEL)
    peer = run_python(job, sites, TIME, SAMPLES, *waveform, OMP_NUM_THREADS=str(usable_cores()))
    ours, seconds = runs[0], statistics.median(run.seconds for run in runs)
    difference = max(np.abs(np.subtract(ours.data[key], peer.data[key])).max() for key in ("fidelity", "sz"))
    print(
        f"driven Z2 quench, s = 1/2, L = {sites}, 20 periods, {SAMPLES} samples; ours is the median of 3 runs"
    )
    print(
        f"scars:  {seconds:6.2f} s, {ours.data['sector_dimension']} states, error below {ours.data['accuracy']:.0e}"
    )
    print(f"QuSpin: {peer.seconds:6.2f} s, {peer.data['sector_dimension']} states")
    print(
        f"ratio {peer.seconds / seconds:.1f} (target 10), largest difference {difference:.1e} (target 1e-9)"
    )
    print(
        f"memory: {ours.peak_gib:.2f} GiB, {ours.peak_gib / static.peak_gib:.2f} times the static quench's (target 2)"
    )
    return int(not difference < 1e-9)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 28))
