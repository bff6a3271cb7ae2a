import os
import threading

import numpy as np
import pytest

from scars_numerics.runtime import jobs
from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.jobs import Runner, Task
from scars_numerics.runtime.journal import Journal
from scars_numerics.runtime.limits import usable_cores


def test_records_survive_exactly_and_damaged_lines_are_dropped(tmp_path):
    path, array = tmp_path / "run.journal", np.array([[0.1, np.pi], [np.nan, 1e-300]])
    journal = Journal(path, {"n": 1})
    for key in "abc":
        journal.add(key, {"array": array, "third": 1 / 3})
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:2], lines[2].replace(b"0.33", b"0.34"), lines[3][:-9]]))
    reopened = Journal(path, {"n": 1})
    assert list(reopened.records) == ["a"] and reopened.records["a"]["third"] == 1 / 3
    np.testing.assert_array_equal(reopened.records["a"]["array"], array)
    reopened.add("d", {})
    assert list(Journal(path, {"n": 1}).records) == ["a", "d"]


def test_a_journal_of_other_settings_is_refused_and_kept(tmp_path):
    Journal(tmp_path / "j", {"n": 1}).add("a", {})
    with pytest.raises(InputError, match="other settings"):
        Journal(tmp_path / "j", {"n": 2})
    assert Journal(tmp_path / "j", {"n": 1}).records == {"a": {}}


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
@pytest.mark.parametrize("threaded", [False, True])
def test_chains_of_tasks_run_in_order_on_other_workers(monkeypatch, threaded):
    def work(step, before):
        return {
            "total": step + (before["total"] if before else 0),
            "by": [os.getpid(), threading.get_ident()],
        }

    monkeypatch.setattr(jobs, "_WORTH_PROCESSES", -1)
    tasks = [Task(f"{c}{k}", k, f"{c}{k - 1}" if k else None) for c in "ab" for k in range(5)]
    records = Runner().run(work, tasks, "test", threaded)
    assert records["a4"]["total"] == records["b4"]["total"] == 10
    assert records["a4"]["by"] != [os.getpid(), threading.get_ident()]


def test_a_pool_leaves_its_spare_cores_and_our_settings_alone():
    before, cores = dict(os.environ), usable_cores()
    with jobs.process_pool(1, spare_cores=1) as worker:
        assert dict(os.environ) == before
        assert worker.submit(usable_cores).result() == max(1, cores - 1)
