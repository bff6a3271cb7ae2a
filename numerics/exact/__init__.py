"""Exact diagonalization. It reads the `Model` and nothing else of `derive`, so it checks it independently.

Import from the modules: `ring` needs only numpy and scipy, while `quench` and `spectrum` load numba.
"""

__all__: list[str] = []
