"""What the benchmarks share: measuring a whole process, and naming the machine."""

import contextlib
import io
import json
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from scars_numerics.runtime.limits import usable_cores

ROOT = Path(__file__).parents[1]
# Release 1 has its packages at the top of the tree. They have to come before the installed ones.
_START = "import runpy, sys; sys.path[0] = sys.argv.pop(1); runpy.run_module('scars', run_name='__main__')"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor())
    memory = psutil.virtual_memory().total / 2**30
    # OpenMP peers slow down far more than we do on a busy machine, which flatters the ratios.
    busy = f"{psutil.cpu_percent(interval=1):.0f}% busy at the start"
    return f"{name}, {usable_cores()} cores ({busy}), {memory:.0f} GiB, Python {platform.python_version()}"


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gib: float
    data: dict[str, Any]  # the JSON that it printed
    message: str


def run_python(*arguments: object, status: int = 0, **environment: str) -> Run:
    """Time a fresh interpreter from start to exit, watch its memory, and read the JSON it prints."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, *map(str, arguments)]
        environment["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode, as the peers do
        process = psutil.Popen(command, stdout=out, stderr=err, env=os.environ | environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        text, message = out.read(), err.read().strip()
    if process.returncode != status:
        raise subprocess.SubprocessError(f"{command} ended with status {process.returncode}: {message}")
    return Run(seconds, peak / 2**30, json.loads(text) if text else {}, message)


def run_quench(*options: object, status: int = 0) -> Run:
    return run_python("-m", "scars", "quench", *options, "--json", status=status)


def run_tree(tree: Path, scratch: Path, *arguments: object) -> Run:
    """A command of the checkout or of release 1, with its cache in `scratch`."""
    return run_python("-c", _START, tree, *arguments, "--json", SCARS_CACHE_DIR=str(scratch / "cache"))


def release_1(folder: Path) -> Path:
    """Take it from git into a folder, which has its packages at the top."""
    command = ["git", "archive", "9bbe41f"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
