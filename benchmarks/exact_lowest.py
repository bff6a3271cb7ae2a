"""The memory that the lowest levels of one momentum take: python benchmarks/exact_lowest.py [SITES]

The momentum 1 has complex elements and no parity, so it is the costly kind. Exits with 1 above 4 GiB.
"""

import sys

from tools import hardware, run_python

LEVELS, TARGET_GIB = 4, 4


def main(sites: int) -> int:
    print(hardware())
    run = run_python(
        "-m", "scars", "spectrum", "--sites", sites, "--momentum", 1, "--lowest", LEVELS, "--json"
    )
    print(
        f"s = 1/2, L = {sites}, momentum 1: {run.data['dimension']} states, lowest levels {run.data['energies']}"
    )
    print(f"{run.seconds:.0f} s, {run.peak_gib:.2f} GiB (target {TARGET_GIB})")
    return int(run.peak_gib > TARGET_GIB)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 36))
