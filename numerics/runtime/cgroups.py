"""Linux control groups, versions 1 and 2: how SLURM, containers and systemd limit a job.

A limit binds wherever it stands between this process's group and the root. Other systems have no such files.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def _number(text: str, otherwise: float = math.inf) -> float:
    """No limit is written as "max", as -1, or not at all."""
    return int(text) if text.strip().isdecimal() else otherwise


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _folders(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of the groups above it."""
    groups = {}  # by the type of file system
    for controllers, group in re.findall(r"^\d+:([^:]*):(.*)", _text(_PROCESS / "cgroup"), re.M):
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = re.findall(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (\S+) \S+ (\S+)", _text(_PROCESS / "mountinfo"), re.M)
    for top, place, system, options in mounts:
        if system in groups and (system == "cgroup2" or controller in options.split(",")):
            # A container mounts only its own part of the tree.
            group, top = groups[system], _unescaped(top)
            below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            yield from (Path(_unescaped(place), part) for part in (below, *below.parents))


def _memory_left_in(folder: Path) -> float:
    statistics = dict(re.findall(r"^(\w+) (\d+)$", _text(folder / "memory.stat"), re.M))
    if (folder / "memory.limit_in_bytes").exists():  # version 1
        limits = [_text(folder / "memory.limit_in_bytes"), statistics.get("hierarchical_memory_limit", "")]
        used, prefix = _text(folder / "memory.usage_in_bytes"), "total_"
    else:
        limits = [_text(folder / "memory.max"), _text(folder / "memory.high")]
        used, prefix = _text(folder / "memory.current"), ""
    # Cached files count as used, but the kernel drops them before it kills a job.
    cached = sum(int(statistics.get(prefix + name, 0)) for name in ("active_file", "inactive_file"))
    return min(map(_number, limits)) - max(_number(used, 0) - cached, 0)


def _cores_in(folder: Path) -> float:
    version_1 = [_text(folder / "cpu.cfs_quota_us"), _text(folder / "cpu.cfs_period_us")]
    quota, *period = _text(folder / "cpu.max").split() or version_1
    return _number(quota) / (_number("".join(period), 0) or 100_000)


def memory_left() -> float:
    """Bytes until the nearest limit, or infinity."""
    return min(map(_memory_left_in, _folders("memory")), default=math.inf)


def core_quota() -> float:
    """The share of processor time, in cores, or infinity."""
    return min(map(_cores_in, _folders("cpu")), default=math.inf)
