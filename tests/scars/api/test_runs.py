import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import scars
from scars_numerics.runtime.journal import Journal

SCAN = ("scan", "--model", "deformed", "--vary", "h=-0.1:0.1:6", "--json")
SECTION = ("section", "--cell", 3, "--trajectories", 48, "--crossings", 5, "--json")


def count_points(monkeypatch, interrupt_at=None):
    added, add = [], Journal.add

    def counted(self, key, record):
        add(self, key, record)
        added.append(key)
        if len(added) == interrupt_at:
            raise KeyboardInterrupt

    monkeypatch.setattr(Journal, "add", counted)
    return added


@pytest.mark.parametrize("command", [SCAN, SECTION])
@pytest.mark.parametrize("saved", [True, False])
def test_an_interrupted_run_resumes_with_the_same_result(cli, monkeypatch, tmp_path, command, saved):
    monkeypatch.setenv("SCARS_CACHE_DIR", str(tmp_path))
    whole, out = cli(*command).json, ("--out", tmp_path / "run.npz") * saved
    added = count_points(monkeypatch, interrupt_at=4)
    stopped = cli(*command, *out)
    assert stopped.status == 130 and "4 finished points are kept" in stopped.err
    assert cli(*command, *out).json == whole
    assert len(added) == 6 and not list(tmp_path.rglob("*.journal"))


def test_files_from_other_settings_are_refused_and_left_alone(cli, monkeypatch, tmp_path):
    out = tmp_path / "run.csv"
    count_points(monkeypatch, interrupt_at=2)
    assert cli(*SCAN, "--out", out).status == 130
    assert cli(*SCAN, "--spin", 1, "--out", out).refused("other settings")
    assert cli(*SCAN, "--out", out).status == 0
    before = out.read_bytes()
    assert cli(*SCAN, "--spin", 1, "--out", out).refused("these settings")
    assert cli(*SCAN, "--out", out).status == 0 and out.read_bytes() == before


def wait_for_points(journal, count, alive):
    while not journal.exists() or journal.read_bytes().count(b"\n") <= count:
        assert alive(), "the run ended first"
        time.sleep(0.01)


def test_a_killed_process_loses_no_finished_point(cli, tmp_path):
    command = [
        "section",
        "--cell",
        "3",
        "--trajectories",
        "64",
        "--crossings",
        "10",
        "--step",
        "5e-4",
        "--json",
    ]
    out = ["--out", str(tmp_path / "run.npz")]
    with subprocess.Popen(
        [sys.executable, "-m", "scars", *command, *out], stdout=subprocess.DEVNULL
    ) as process:
        wait_for_points(tmp_path / "run.npz.journal", 2, lambda: process.poll() is None)
        process.kill()
    assert not (tmp_path / "run.npz").exists()
    assert cli(*command, *out).json == cli(*command).json


def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    section = {"model": scars.load_model(cell=3), "trajectories": 64, "crossings": 10, "step": 5e-4}
    scan = {"model": "deformed", "vary": {"h": (-0.1, 0.1, 4)}}
    expected = scars.section(**section).to_dict(), scars.scan(**scan).to_dict()
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster:
        victim, killed, finished = next(iter(cluster.workers.values())).pid, [], threading.Event()

        def kill():
            wait_for_points(tmp_path / "run.json.journal", 2, lambda: not finished.is_set())
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(not finished.is_set())

        killer = threading.Thread(target=kill)
        killer.start()
        found = scars.section(**section, scheduler=cluster.scheduler_address, out=tmp_path / "run.json")
        finished.set()
        killer.join()
        assert killed == [True]
        assert (
            found.to_dict(),
            scars.scan(**scan, scheduler=cluster.scheduler_address).to_dict(),
        ) == expected
