"""Compiling with numba, into a cache that many processes and machines can share.

numba's own cache numbers its files in an index, without a lock, so two processes can leave one signature's code
under another's name. It also loads a damaged file, and misses a change in a kernel that another kernel calls.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import llvmlite
import numba
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUContext
from numba.core.runtime import rtsys

from scars_numerics.runtime.cache import cache_path, source_digest
from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.files import write_atomically
from scars_numerics.runtime.interruptions import interruptible

T = TypeVar("T")
Signature = tuple[types.Type, ...]
# `Any` stands below where numba's stubs lack its private parts.


def _seal(key: bytes, code: bytes) -> bytes:
    return hashlib.sha256(key + code).hexdigest().encode()


class _SealedCache(NullCache):
    """Each compiled form is one file, written in one step, and sealed together with all that it was made for.

    There is no index, so writers share nothing but the folder, and their order cannot matter.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _entry(self, signature: Signature, context: CPUContext) -> tuple[Path, bytes]:
        """The file and its key."""
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        processor = context.codegen().magic_tuple()  # the system, the CPU and its features
        source = source_digest(b"kernel")
        key = repr((self._name, list(map(str, signature)), processor, versions, source)).encode()
        return self._folder / f"{self._name}-{hashlib.sha256(key).hexdigest()[:20]}.nbc", key

    def load_overload(self, signature: Signature, context: CPUContext) -> CompileResult | None:
        path, key = self._entry(signature, context)
        try:
            seal, _, code = path.read_bytes().partition(b"\n")
        except OSError:
            return None
        if seal != _seal(key, code):
            return None
        rtsys.initialize(
            context
        )  # all that finished code needs of numba; its compiler takes far longer to load
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        path, key = self._entry(signature, compiled.target_context)
        code = serialize.dumps(compiled._reduce())
        with suppress(InputError):  # a full or read-only folder
            write_atomically(path, _seal(key, code) + b"\n" + code)


def kernel(**options: Any) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """`numba.njit`, cached, and free of the GIL."""

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        compiled: Any = numba.njit(nogil=True, **options)(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            compiled.compile = interruptible()(compiled.compile)
            folder = cache_path("kernels")
            if folder and not function.__closure__:  # the key cannot see what a closure holds
                compiled._cache = _SealedCache(folder, f"{function.__module__}.{function.__name__}")
        return compiled

    return decorate
