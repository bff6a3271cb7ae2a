"""The start of the main job. It imports little, so that the worker loads the libraries while this process does."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scars.paper.reproduction.outcome import Reproduction
from scars.paper.reproduction.plan import Plan
from scars_numerics.runtime.files import require_folder
from scars_numerics.runtime.jobs import process_pool

# Between searches for garbage. Imports, numba and sympy make millions of objects that stay.
_ALLOCATIONS = 20_000


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], _ALLOCATIONS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _prepare_worker() -> None:
    gc.set_threshold(_ALLOCATIONS)
    import scars.paper.audit.catalogue  # noqa: F401


def carry_out(plan: Plan, folder: Path) -> Reproduction:
    for name in ("", "derivations", "figures"):
        require_folder(folder / name)
    with _seldom_collecting(), process_pool(1, spare_cores=0 if plan.full_audit else 1) as worker:
        worker.submit(_prepare_worker)
        from scars.paper.reproduction.schedule import complete

        return complete(plan, folder, worker)
