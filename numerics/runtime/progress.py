"""Progress on standard error, shown only once a job has run long enough to need it."""

import sys
import threading
from typing import ClassVar
from weakref import WeakSet

from tqdm import tqdm


class _Bar(tqdm):
    """With a lock for threads only: tqdm's own is a semaphore, which a stopped worker would leak."""

    _lock = threading.RLock()
    _instances: ClassVar[WeakSet[tqdm]] = WeakSet()


def progress(total: int, label: str, done: int = 0) -> tqdm:
    """A context manager with `update(n)`. In a log file it writes seldom, and only the outermost does."""
    patience = 1.0 if sys.stderr.isatty() else 15.0
    nested = bool(_Bar._instances) and not sys.stderr.isatty()
    layout = "{desc}: {percentage:3.0f}% |{bar:30}| {elapsed} gone, {remaining} left"
    return _Bar(
        bar_format=layout,
        total=total,
        initial=done,
        desc=label,
        delay=patience,
        mininterval=patience / 2,
        leave=False,
        **({"disable": True} if nested else {}),
    )
