"""Where files that can be made again are kept: compiled kernels, and the journals of unfinished runs."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

import scars_derive
import scars_numerics


def cache_path(name: str) -> Path | None:
    """A place in the cache, which need not exist or take files. None for a user without a home folder."""
    try:
        root = os.environ.get("SCARS_CACHE_DIR") or user_cache_path("pxp-scars", appauthor=False)
        return Path(root, name).expanduser()
    except (RuntimeError, KeyError, OSError):
        return None


@cache
def source_digest(containing: bytes = b"") -> str:
    """A checksum of the source files of `derive` and `numerics`, or of those that contain this text."""
    packages = (Path(package.__path__[0]) for package in (scars_derive, scars_numerics))
    paths = [path for package in packages for path in sorted(package.rglob("*.py"))]
    texts = (text for text in map(Path.read_bytes, paths) if containing in text)
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:20]
