"""The Z2 quench in QuSpin at its best, as JSON: python benchmarks/exact_quspin_job.py SITES TIME SAMPLES

It uses a blockaded `user_basis` with two-site translation and reflection, and `ExpmMultiplyParallel`.
"""

import json
import sys

import numpy as np
from numba import carray, cfunc
from quspin.basis.user import map_sig_32, op_sig_32, pre_check_state_sig_32, user_basis
from quspin.operators import hamiltonian
from quspin.tools.evolution import ExpmMultiplyParallel


@cfunc(op_sig_32, cache=True)
def flip(pointer, _name, site, _sites, _arguments):
    carray(pointer, 1)[0].state ^= 1 << site
    return 0


@cfunc(pre_check_state_sig_32, cache=True)
def is_blockaded(state, sites, _arguments):
    return state & ((state >> 1) | ((state & 1) << (sites - 1))) == 0


@cfunc(map_sig_32, cache=True)
def translate_by_two(state, sites, _sign, _arguments):
    return (state >> 2) | ((state & 3) << (sites - 2))


@cfunc(map_sig_32, cache=True)
def reflect(state, sites, _sign, _arguments):
    """i -> -i, by swapping ever larger groups of bits."""
    state = ((state >> 1) & 0x55555555) | ((state & 0x55555555) << 1)
    state = ((state >> 2) & 0x33333333) | ((state & 0x33333333) << 2)
    state = ((state >> 4) & 0x0F0F0F0F) | ((state & 0x0F0F0F0F) << 4)
    state = ((state >> 8) & 0x00FF00FF) | ((state & 0x00FF00FF) << 8)
    state = ((state >> 16) | ((state & 0xFFFF) << 16)) >> (32 - sites)
    return ((state << 1) | (state >> (sites - 1))) & (0xFFFFFFFF >> (32 - sites))


def main(sites: int, time: float, samples: int) -> None:
    nothing = np.array([], dtype=np.uint32)
    basis = user_basis(
        np.uint32,
        sites,
        {"op": flip, "op_args": nothing},
        allowed_ops={"x"},
        sps=2,
        pre_check_state=(is_blockaded, nothing),
        Ns_block_est=int(1.5 * 1.6181**sites / sites) + 1000,
        parallel=True,
        translation=(translate_by_two, sites // 2, 0, nothing),
        reflection=(reflect, 2, 0, nothing),
    )
    checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
    drive = [["x", [[0.5, site] for site in range(sites)]]]
    matrix = hamiltonian(drive, [], basis=basis, dtype=np.float64, **checks).tocsr()
    step = ExpmMultiplyParallel(matrix, a=-1j * time / (samples - 1), dtype=np.complex128)

    sublattices = [sum(1 << site for site in range(first, sites, 2)) for first in (0, 1)]
    spins = np.array([np.bitwise_count(basis.states & mask) / (sites / 2) - 0.5 for mask in sublattices])
    start = int(np.flatnonzero(basis.states == sublattices[1])[0])
    state, work = np.zeros(basis.Ns, dtype=complex), np.zeros(2 * basis.Ns, dtype=complex)
    state[start] = 1
    fidelity, sz = [], []
    for sample in range(samples):
        if sample:
            step.dot(state, work_array=work, overwrite_v=True)
        weights = state.real**2 + state.imag**2
        fidelity.append(weights[start])
        sz.append(np.einsum("cr,r->c", spins, weights))
    print(json.dumps({"sector_dimension": basis.Ns, "fidelity": fidelity, "sz": np.transpose(sz).tolist()}))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
