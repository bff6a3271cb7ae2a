import os

from scars.paper.audit.sharing import second_process
from scars_numerics.runtime.limits import usable_cores


def test_the_second_process_leaves_a_core_and_our_settings_alone():
    before, cores = dict(os.environ), usable_cores()
    with second_process(full=False) as worker:
        assert dict(os.environ) == before
        assert worker.submit(usable_cores).result() == max(1, cores - 1)
