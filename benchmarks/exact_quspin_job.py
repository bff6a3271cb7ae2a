"""The Z2 quench in QuSpin at its best, as JSON: python benchmarks/exact_quspin_job.py SITES TIME SAMPLES [D0 D1 W]

It uses a blockaded `user_basis` with two-site translation and reflection, and `ExpmMultiplyParallel`.
With the detuning D0 + D1 cos(W t), at omega = 2, it uses `evolve`.
"""

import json
import sys
from collections.abc import Iterator

import numpy as np
from numba import carray, cfunc
from quspin.basis.user import map_sig_64, op_sig_64, pre_check_state_sig_64, user_basis
from quspin.operators import hamiltonian
from quspin.tools.evolution import ExpmMultiplyParallel
from scipy import sparse

CHECKS = {"check_symm": False, "check_herm": False, "check_pcon": False}
TOLERANCE = 1e-11  # the loosest power of ten at which `evolve` holds 1e-9
ONE = np.uint64(1)
SWAPS = tuple((np.uint64(2**k), np.uint64((2**64 - 1) // (2**2**k + 1))) for k in range(6))


@cfunc(op_sig_64, cache=True)
def flip(pointer, _name, site, _sites, _arguments):
    carray(pointer, 1)[0].state ^= 1 << site
    return 0


@cfunc(pre_check_state_sig_64, cache=True)
def is_blockaded(state, sites, _arguments):
    return state & ((state >> 1) | ((state & 1) << (sites - 1))) == 0


@cfunc(map_sig_64, cache=True)
def translate_by_two(state, sites, _sign, _arguments):
    return (state >> 2) | ((state & 3) << (sites - 2))


@cfunc(map_sig_64, cache=True)
def reflect(state, sites, _sign, _arguments):
    """i -> -i, by swapping ever larger groups of bits."""
    for width, mask in SWAPS:
        state = ((state >> width) & mask) | ((state & mask) << width)
    state >>= np.uint64(64 - sites)
    return ((state << ONE) | (state >> np.uint64(sites - 1))) & ((ONE << np.uint64(sites)) - ONE)


def static_states(matrix: sparse.csr_matrix, state: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    step, work = (
        ExpmMultiplyParallel(matrix, a=-1j * times[1], dtype=np.complex128),
        np.zeros(2 * len(state), complex),
    )
    yield state
    for _ in times[1:]:
        yield step.dot(state, work_array=work, overwrite_v=True)


def driven_states(
    matrix: sparse.csr_matrix, number: np.ndarray, waveform: list[float], state: np.ndarray, times: np.ndarray
) -> Iterator[np.ndarray]:
    """N is counted from its mean along the way, which spares the solver a fast overall phase."""
    offset, amplitude, frequency = waveform
    detuning = sparse.diags(0.7 * number.max() - number)
    dynamic = [[detuning, lambda t: offset + amplitude * np.cos(frequency * t), ()]]
    operator = hamiltonian([2 * matrix], dynamic, dtype=np.float64, **CHECKS)
    return operator.evolve(state, 0, times, iterate=True, rtol=TOLERANCE, atol=TOLERANCE / len(state) ** 0.5)


def main(sites: int, time: float, samples: int, waveform: list[float]) -> None:
    nothing = np.array([], dtype=np.uint64)
    basis = user_basis(
        np.uint64,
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
    drive = [["x", [[0.5, site] for site in range(sites)]]]
    matrix = hamiltonian(drive, [], basis=basis, dtype=np.float64, **CHECKS).tocsr()

    sublattices = [sum(1 << site for site in range(first, sites, 2)) for first in (0, 1)]
    spins = np.array([np.bitwise_count(basis.states & mask) / (sites / 2) - 0.5 for mask in sublattices])
    start = int(np.flatnonzero(basis.states == sublattices[1])[0])
    state, times = np.zeros(basis.Ns, dtype=complex), np.linspace(0, time, samples)
    state[start] = 1
    fidelity, sz = [], []
    number = np.bitwise_count(basis.states).astype(float)
    states = (
        driven_states(matrix, number, waveform, state, times)
        if waveform
        else static_states(matrix, state, times)
    )
    for now in states:
        weights = now.real**2 + now.imag**2
        fidelity.append(weights[start])
        sz.append(np.einsum("cr,r->c", spins, weights))
    print(json.dumps({"sector_dimension": basis.Ns, "fidelity": fidelity, "sz": np.transpose(sz).tolist()}))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]), list(map(float, sys.argv[4:])))
