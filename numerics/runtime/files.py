"""Writing files so that a failure never leaves half of one. Links are followed, and pipes are written to."""

import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scars_numerics.runtime.errors import InputError


@contextmanager
def _writing(place: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {place}: {error.strerror}") from error


def _names_a_descriptor(path: Path) -> bool:
    """True for /dev/stdout and its like, which stand for a file that the shell holds open."""
    folder = path.parent.resolve()
    if folder.match("/proc/*/fd") or folder.match("/dev/fd"):
        return True
    return path.is_symlink() and _names_a_descriptor(folder / path.readlink())


def _file_to_replace(path: Path) -> Path | None:
    """Where the links lead, or None for a stream: a pipe, a device or an open descriptor."""
    with suppress(FileNotFoundError, NotADirectoryError):
        if not stat.S_ISREG(path.stat().st_mode) or _names_a_descriptor(path):
            return None
    return path.resolve() if path.is_symlink() else path


def require_folder(folder: str | Path) -> Path:
    """Create the folder if need be and show that it takes files, before any long work starts."""
    folder = Path(folder)
    with _writing(f"in the folder {folder}"):
        Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)
        probe = folder / f".probe-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    return folder


def require_writable(path: Path) -> None:
    """The same for the place of one file. A pipe is not opened, since its reader would take that for the end."""
    with _writing(path):
        if target := _file_to_replace(path):
            require_folder(target.parent)


def _replace(target: Path, content: bytes) -> None:
    draft = require_folder(target.parent) / f".draft-{uuid.uuid4().hex}"
    try:
        draft.write_bytes(content)
        with suppress(OSError):  # there may be no old file, or no permissions on this file system
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: str | Path, content: str | bytes) -> None:
    content = content.encode() if isinstance(content, str) else content
    with _writing(path):
        if target := _file_to_replace(Path(path)):
            _replace(target, content)
        else:
            with open(path, "ab") as stream:
                stream.write(content)
