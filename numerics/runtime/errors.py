"""Refusals, for the numerical layer."""

from scars_derive.errors import InputError
from scars_numerics.runtime.limits import free_memory

__all__ = ["InputError", "require_memory"]


def require_memory(needed_bytes: float, job: str) -> None:
    """Refuse a job that cannot fit in the memory that this process may use."""
    if needed_bytes < 2**20:  # reading the limits would take longer than such a job
        return
    free = free_memory()
    if needed_bytes > free:
        raise InputError(
            f"{job} needs about {needed_bytes / 2**30:.3g} GiB, and {free / 2**30:.3g} GiB is free for this process"
        )
