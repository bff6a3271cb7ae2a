"""Writing files so that a failure never leaves half of one."""

import os
import uuid
from pathlib import Path

from scars_numerics.runtime.errors import InputError


def require_folder(folder: str | Path) -> Path:
    """Create the folder if need be and show that it takes files, before any long work starts."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f".probe-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write in the folder {folder}: {error.strerror}") from error
    return folder


def write_atomically(path: str | Path, content: str | bytes) -> None:
    path = Path(path)
    draft = require_folder(path.parent) / f".draft-{uuid.uuid4().hex}"
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
