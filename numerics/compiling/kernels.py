"""Compiling with numba, into a cache that is checked before it is trusted.

numba alone loads a damaged file, and misses a change in a kernel that another file's kernel calls.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import config
from numba.core.caching import FunctionCache

from scars_numerics.runtime.cache import cache_folder, source_digest


class _SealedCache(FunctionCache):
    """The cache of one function, in a folder of its own, with a checksum of that folder beside the files."""

    def _files(self) -> list[Path]:
        return sorted(Path(self.cache_path).glob("*.nb[ci]"))

    def _seal(self) -> bytes:
        return hashlib.sha256(b"".join(map(Path.read_bytes, self._files()))).digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            if Path(self.cache_path, "seal").read_bytes() == self._seal():
                return super().load_overload(sig, target_context)
        for path in self._files():
            with suppress(OSError):
                path.unlink()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
            Path(self.cache_path, "seal").write_bytes(self._seal())


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached, and free of the GIL."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(nogil=True, **options)(function)
        folder = cache_folder("kernels", source_digest(b"@kernel") + numba.__version__, function.__name__)
        if folder is not None:
            # numba reads the place once, here, so the user's other kernels keep theirs.
            theirs = vars(config)["CACHE_DIR"]
            vars(config)["CACHE_DIR"] = str(folder)
            try:
                compiled._cache = _SealedCache(function)
            finally:
                vars(config)["CACHE_DIR"] = theirs
        return compiled

    return decorate
