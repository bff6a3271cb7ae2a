"""Progress on standard error, shown only once a job has run long enough to need it."""

import sys
import threading

from tqdm import tqdm


class _Bar(tqdm):
    """With a lock for threads only: tqdm's own is a semaphore, which a stopped worker would leak."""

    _lock = threading.RLock()


def progress(total: int, label: str, done: int = 0) -> tqdm:
    """A context manager with `update(n)`. In a log file it writes seldom."""
    patience = 1.0 if sys.stderr.isatty() else 15.0
    layout = "{desc}: {percentage:3.0f}% |{bar:30}| {elapsed} gone, {remaining} left"
    return _Bar(
        bar_format=layout,
        total=total,
        initial=done,
        desc=label,
        delay=patience,
        mininterval=patience / 2,
        leave=False,
    )
