"""A second process, which works while this one does."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager

from scars_numerics.runtime.jobs import process_pool
from scars_numerics.runtime.limits import thread_settings, usable_cores


@contextmanager
def second_process(full: bool) -> Iterator[Executor]:
    """It leaves one core to this process, since BLAS threads that share a core spin for several times their work.

    In a `full` run it has most of the work, and takes every core.
    """
    limits = {} if full else thread_settings(max(1, usable_cores() - 1))
    before = {name: os.environ[name] for name in limits if name in os.environ}
    with ExitStack() as stack:
        os.environ.update(limits)  # a pool takes its limits from here when it is made
        try:
            pool = stack.enter_context(process_pool(1))
        finally:
            for name in limits:
                del os.environ[name]
            os.environ.update(before)
        yield pool
