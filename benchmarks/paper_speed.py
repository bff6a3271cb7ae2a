"""`verify` and `reproduce` beside release 1, in one run: python benchmarks/paper_speed.py

Release 1 is taken from git. Each tree runs `reproduce` from an empty cache, and then both commands with the cache
that this has filled. Exits with 1 if a job takes longer than in release 1.
"""

import sys
import tempfile
from pathlib import Path

from tools import ROOT, hardware, release_1, run_tree

JOBS = (("reproduce", "empty"), ("verify", "filled"), ("reproduce", "filled"))


def seconds(tree: Path, command: str, folder: Path) -> float:
    out = ("--out", folder / "results") if command == "reproduce" else ()
    return run_tree(tree, folder, command, *out).seconds


def main() -> int:
    print(hardware())
    print("job        cache   release 1 (s)  now (s)  ratio")
    ratios = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        trees = {"before": release_1(scratch / "release"), "now": ROOT}
        for command, cache in JOBS:
            before, now = (seconds(tree, command, scratch / label) for label, tree in trees.items())
            ratios.append(now / before)
            print(f"{command:<10} {cache:<7} {before:13.1f} {now:8.1f} {ratios[-1]:6.2f}", flush=True)
    return int(max(ratios) > 1)


if __name__ == "__main__":
    sys.exit(main())
