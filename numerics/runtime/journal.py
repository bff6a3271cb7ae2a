"""The finished tasks of a long run, appended to a file as they arrive, so that the run can resume."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.files import write_atomically

Record = dict[str, Any]  # JSON data and arrays of floats


def _packed(array: np.ndarray) -> dict[str, Any]:
    return {"shape": array.shape, "doubles": base64.b64encode(array.astype("<f8").tobytes()).decode()}


def _unpacked(data: dict[str, Any]) -> Any:
    if set(data) != {"shape", "doubles"}:
        return data
    return np.frombuffer(base64.b64decode(data["doubles"]), "<f8").reshape(data["shape"])


def _line(data: object) -> bytes:
    text = json.dumps(data, default=_packed).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _read(line: bytes) -> Any:
    """None for a line that was cut short or damaged."""
    checksum, _, text = line.partition(b" ")
    with suppress(ValueError, TypeError):
        if text and int(checksum, 16) == zlib.crc32(text):
            return json.loads(text, object_hook=_unpacked)
    return None


class Journal:
    """The first line holds the settings. A `disposable` file with other settings is replaced, not refused."""

    def __init__(self, path: Path, settings: Mapping[str, Any], disposable: bool = False) -> None:
        self.path, self.header = path, _line(settings)
        self.records: dict[str, Record] = {}
        self._tidy = False
        try:
            first, *lines = path.read_bytes().splitlines() or [b""]
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        if first == self.header.strip():
            self.records = dict(filter(None, map(_read, lines)))
        elif _read(first) is not None and not disposable:
            raise InputError(
                f"{path} holds an unfinished run with other settings or of another version; "
                "finish that run, choose another output, or replace it with --force"
            )

    def add(self, key: str, record: Record) -> None:
        if not self._tidy:  # drops a torn last line
            write_atomically(self.path, self.header + b"".join(map(_line, self.records.items())))
            self._tidy = True
        self.records[key] = record
        try:
            with self.path.open("ab") as file:
                file.write(_line([key, record]))
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from error

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


class CachedJournal(Journal):
    """One that nobody asked for, so the run goes on without it where the cache cannot be read or written."""

    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self._writable = False
        with suppress(InputError):
            super().__init__(path, settings, disposable=True)
            self._writable = True

    def add(self, key: str, record: Record) -> None:
        if self._writable:
            try:
                super().add(key, record)
            except InputError:
                self._writable = False
                self.records.pop(key, None)
