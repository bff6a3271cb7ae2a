"""The memory and the cores that this process may use, which on a cluster are far less than the node's.

Imports no numerical library, so that a command can ask before their threads start.
"""

import math
import os
import sys

import psutil

from scars_numerics.runtime import cgroups

# `ulimit -v` and `-d` count what is mapped, touched or not. In bytes, measured on Linux and rounded up:
_MIB = 2**20
_LIBRARIES = {"numpy": 90 * _MIB, "sympy": 70 * _MIB, "scipy.linalg": 90 * _MIB, "numba": 180 * _MIB}
_WORKSPACE = 200 * _MIB  # for compiling kernels and drawing
_THREAD = 80 * _MIB  # a stack, and a heap of the allocator or a buffer of BLAS
_CORE = 3 * _THREAD  # a thread of ours, one of numpy's BLAS, and one of scipy's

_THREAD_SETTINGS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def _setting(*names: str) -> float:
    """The first of these variables that holds a count, or infinity. OpenMP allows a list, as in "4,2"."""
    counts = (os.environ.get(name, "").partition(",")[0].strip() for name in names)
    return next((int(count) for count in counts if count.isdecimal() and int(count)), math.inf)


def _address_space_left() -> float:
    """Bytes below the rlimits once the libraries are loaded, or infinity. Only Linux enforces them."""
    if sys.platform != "linux":
        return math.inf
    import resource

    held = psutil.Process().memory_info()
    left = math.inf
    for kind, used in ((resource.RLIMIT_AS, held.vms), (resource.RLIMIT_DATA, held.data)):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            left = min(left, limit - used)
    return left - sum(size for name, size in _LIBRARIES.items() if name not in sys.modules)


def usable_cores() -> int:
    """How many threads or worker processes may run at once."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = _setting("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
    granted = min(cgroups.core_quota(), _setting("SLURM_CPUS_PER_TASK"), _setting("LOKY_MAX_CPU_COUNT"))
    fitting = 1 + _address_space_left() / 4 / _CORE  # threads may take a quarter of it
    return max(1, int(min(own, asked, granted, fitting)))


def free_memory() -> int:
    """The bytes that a job can still take."""
    addressable = _address_space_left() - _WORKSPACE - _CORE * (usable_cores() - 1)
    return int(max(0, min(psutil.virtual_memory().available, cgroups.memory_left(), addressable)))


def thread_settings(cores: int) -> dict[str, str]:
    """Environment variables that hold every library to `cores` threads, or to fewer if the user set fewer."""
    return {name: str(min(cores, _setting(name, "OMP_NUM_THREADS"))) for name in _THREAD_SETTINGS}
