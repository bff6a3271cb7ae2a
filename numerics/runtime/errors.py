"""Refusals, for the numerical layer."""

import psutil

from scars_derive.errors import InputError

__all__ = ["InputError", "require_memory"]


def require_memory(needed_bytes: float, job: str) -> None:
    """Refuse a job that cannot fit in this machine's free memory."""
    free = psutil.virtual_memory().available
    if needed_bytes > free:
        raise InputError(
            f"{job} needs about {needed_bytes / 2**30:.3g} GiB, and {free / 2**30:.3g} GiB is free"
        )
