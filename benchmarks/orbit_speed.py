"""`scars orbit` as whole processes: python benchmarks/orbit_speed.py

A second run is set beside that of release 1, which is taken from git, and many digits beside none. The kernels and
Python's bytecode are cached. The commands take turns, and each time is the median of `RUNS`.
"""

import statistics
import tempfile
from pathlib import Path

from tools import ROOT, hardware, release_1, run_tree

RUNS = 7
THREE_SITES = ("--cell", 3, "--theta=-1.2,0,1", "--search")


def main() -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        jobs = {
            "Z2, release 1": (release_1(scratch / "release"),),
            "Z2": (ROOT,),
            "three sites": (ROOT, *THREE_SITES),
            "three sites, 15 digits": (ROOT, *THREE_SITES, "--digits", 15),
            "three sites, 30 digits": (ROOT, *THREE_SITES, "--digits", 30),
        }
        rounds = [
            [run_tree(tree, scratch, "orbit", *options) for tree, *options in jobs.values()]
            for _ in range(1 + RUNS)
        ]
    if not all(run.data["digits"] for run in rounds[-1][3:]):
        raise SystemExit("an orbit did not reach its digits")
    seconds = [statistics.median(run.seconds for run in runs) for runs in zip(*rounds[1:], strict=True)]
    for label, own, beside in zip(jobs, seconds, (0, 0, 2, 2, 2), strict=True):
        print(f"{label:24} {own:5.2f} s, {own / seconds[beside]:.2f} of {list(jobs)[beside]}")


if __name__ == "__main__":
    main()
