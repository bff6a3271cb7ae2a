import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from scars.paper.reproduction.sharing import Jobs


def test_a_wait_is_filled_with_the_last_jobs_and_each_runs_once():
    freed, ran, counts = threading.Event(), [], []

    def note(name):
        ran.append((name, threading.current_thread() is threading.main_thread()))
        if name == "c":
            freed.set()
        return name

    with ThreadPoolExecutor(1) as worker, closing(Jobs(worker, counts.append)) as jobs:
        jobs.send({"slow": lambda: freed.wait(10)} | {name: lambda name=name: note(name) for name in "bcd"})
        assert jobs["slow"] and [jobs[name] for name in "bcd"] == list("bcd")
    assert ran[:2] == [("d", True), ("c", True)] and len(ran) == 3 and counts[-1] == 4


def test_a_failure_of_the_worker_is_raised_here():
    with ThreadPoolExecutor(1) as worker, closing(Jobs(worker, lambda count: None)) as jobs:
        jobs.send({"bad": lambda: 1 / 0})
        with pytest.raises(ZeroDivisionError):
            jobs["bad"]
