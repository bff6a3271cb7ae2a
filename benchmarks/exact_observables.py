"""A quench with three observables beside one without: python benchmarks/exact_observables.py [SITES]

Exits with 1 if observing changes the fidelity.
"""

import sys
import time

import numpy as np
from tools import hardware, run_quench

import scars

WORDS = (), ("P P", "N I N", "Sy"), ("Sy", "Sx I Sx", "S+ S-")


def call_seconds(sites: int, words: tuple[str, ...]) -> float:
    start = time.perf_counter()
    scars.quench(sites=sites, observe=words)
    return time.perf_counter() - start


def main(sites: int) -> int:
    print(hardware())
    scars.quench(sites=12, observe=WORDS[-1])  # so that the compiled code is cached
    calls = np.min([[call_seconds(sites, words) for words in WORDS] for _ in range(5)], axis=0)
    options = [[f"--observe={word}" for word in words] for words in WORDS]
    runs = [[run_quench("--sites", sites, *extra) for extra in options] for _ in range(3)]
    commands = np.min([[run.seconds for run in row] for row in runs], axis=0)
    print(
        f"Z2 quench, s = 1/2, L = {sites}, t = 0 to 30, 301 samples; the fastest runs, and ratios (target 1.5)"
    )
    for words, command, call in zip(WORDS, commands, calls, strict=True):
        print(
            f"{', '.join(words) or 'no words':20} command {command:5.2f} s ({command / commands[0]:.2f}), "
            f"call alone {call:5.2f} s ({call / calls[0]:.2f})"
        )
    return int(any(run.data["fidelity"] != runs[0][0].data["fidelity"] for run in runs[0]))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 30))
