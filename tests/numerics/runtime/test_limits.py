import os
import sys
from types import SimpleNamespace

import psutil
import pytest

from scars_numerics.runtime import cgroups, limits
from scars_numerics.runtime.limits import free_memory, thread_settings, usable_cores

GIB = 2**30
VERSION_2 = "0::/slurm/job/step", "30 1 0:2 / {}/all rw shared:9 - cgroup2 cgroup2 rw"
VERSION_1 = (
    "5:cpuset:/other\n4:memory:/slurm/job\n2:cpu,cpuacct:/slurm/job\n0::/",
    "30 1 0:2 / {0}/memory rw - cgroup cgroup rw,memory\n31 1 0:3 / {0}/cpu rw - cgroup cgroup rw,cpu,cpuacct",
)
CONTAINER = "4:memory:/docker/abc", "30 1 0:2 /docker/abc {}/memory ro - cgroup cgroup rw,memory"


@pytest.fixture
def node(tmp_path, monkeypatch):
    """A machine of 64 cores with 100 GiB free. Call it to put the process in control groups."""
    for name in list(os.environ):
        if name.endswith(("_THREADS", "_CPUS_PER_TASK", "_CPU_COUNT")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GIB))
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)

    def confine(layout, files):
        (tmp_path / "cgroup").write_text(layout[0])
        (tmp_path / "mountinfo").write_text(layout[1].format(f"{tmp_path}/a\\040b"))
        for name, content in files.items():
            path = tmp_path / "a b" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    return confine


def test_without_limits_the_whole_machine_is_used(node):
    assert (free_memory(), usable_cores()) == (100 * GIB, 64)


def test_version_2_limits_bind_from_any_level_and_cached_files_are_free(node):
    files = {
        "all/slurm/job/step/memory.max": "max",
        "all/slurm/job/step/cpu.max": "max 100000",
        "all/slurm/job/memory.max": 8 * GIB,
        "all/slurm/job/memory.current": 7 * GIB,
        "all/slurm/job/memory.stat": f"anon {GIB}\nshmem {GIB}\nactive_file {GIB}\ninactive_file {4 * GIB}",
        "all/slurm/cpu.max": "175000 50000",
        "all/slurm/other/memory.max": GIB,
    }
    node(VERSION_2, files)
    assert (free_memory(), usable_cores()) == (6 * GIB, 3)
    node(VERSION_2, {"all/memory.high": 20 * GIB, "all/memory.current": 18 * GIB, "all/cpu.max": "1 100"})
    assert (free_memory(), usable_cores()) == (2 * GIB, 1)
    node(VERSION_2, {"all/memory.current": 21 * GIB})
    assert free_memory() == 0


def test_version_1_limits(node):
    files = {
        "memory/slurm/job/memory.limit_in_bytes": 2**63 - 4096,
        "memory/slurm/memory.limit_in_bytes": 4 * GIB,
        "memory/slurm/memory.usage_in_bytes": 3 * GIB,
        "memory/slurm/memory.stat": f"inactive_file 0\ntotal_inactive_file {2 * GIB}",
        "cpu/slurm/cpu.cfs_quota_us": -1,
        "cpu/slurm/job/cpu.cfs_quota_us": 400000,
        "cpu/slurm/job/cpu.cfs_period_us": 100000,
    }
    node(VERSION_1, files)
    assert (free_memory(), usable_cores()) == (3 * GIB, 4)


def test_a_container_sees_only_its_own_group(node):
    node(CONTAINER, {"memory/memory.limit_in_bytes": 3 * GIB})
    assert free_memory() == 3 * GIB
    node(CONTAINER, {"memory/memory.stat": f"hierarchical_memory_limit {GIB}"})
    assert free_memory() == GIB


def test_files_that_make_no_sense_are_no_limit(node):
    node(VERSION_2, {"all/memory.max": "", "all/cpu.max": "a b c", "all/memory.stat": "?"})
    assert (free_memory(), usable_cores()) == (100 * GIB, 64)


@pytest.mark.parametrize(
    ("settings", "cores", "blas"),
    [
        ({"NUMBA_NUM_THREADS": "3"}, 3, 3),
        ({"OMP_NUM_THREADS": "4,2"}, 4, 4),
        ({"NUMBA_NUM_THREADS": "8", "OMP_NUM_THREADS": "1"}, 8, 1),
        ({"OPENBLAS_NUM_THREADS": "2"}, 64, 2),
        ({"SLURM_CPUS_PER_TASK": "6", "OMP_NUM_THREADS": "500"}, 6, 6),
        ({"OMP_NUM_THREADS": "", "NUMBA_NUM_THREADS": "0"}, 64, 64),
    ],
)
def test_thread_settings_are_never_exceeded(node, monkeypatch, settings, cores, blas):
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    assert usable_cores() == cores
    assert thread_settings(cores)["OPENBLAS_NUM_THREADS"] == str(blas)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces rlimits on memory")
@pytest.mark.parametrize(("kind", "held"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_an_rlimit_counts_what_is_held_and_what_is_still_to_load(node, monkeypatch, kind, held):
    import resource

    limit = getattr(psutil.Process().memory_info(), held) + 4 * GIB
    rlimits = {getattr(resource, kind): limit}
    monkeypatch.setattr(resource, "getrlimit", lambda which: (rlimits.get(which, resource.RLIM_INFINITY), -1))
    assert 2 * GIB < free_memory() < 3.5 * GIB and 1 < usable_cores() < 8
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = free_memory()
    monkeypatch.setitem(limits._LIBRARIES, "not_yet_loaded", GIB)
    assert alone > 3.3 * GIB and alone - free_memory() == pytest.approx(GIB, rel=0.01)
