"""Ctrl-C that is never lost."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def interruptible() -> Iterator[None]:
    """After a Ctrl-C the block ends in its KeyboardInterrupt, whatever became of that inside.

    Python drops an exception raised in a finalizer or in a callback from C, of which LLVM makes many. The work
    then goes on, or fails with an error that hides the cause.
    """
    handler, report = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    interruptions: list[KeyboardInterrupt] = []

    def remember(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except KeyboardInterrupt as interruption:
            interruptions.append(interruption)
            raise

    def report_others(dropped: sys.UnraisableHookArgs) -> None:
        if not interruptions:
            report(dropped)

    try:
        signal.signal(signal.SIGINT, remember)
        sys.unraisablehook = report_others
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = report
        if interruptions:
            raise interruptions[-1] from None
