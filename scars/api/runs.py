"""Long runs that keep their finished points, and resume."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from scars.storage.files import SUFFIXES, named_file, recorded_settings, save
from scars.version import __version__
from scars_derive.errors import InputError
from scars_derive.model import Model
from scars_numerics.runtime.cache import cache_folder, source_digest
from scars_numerics.runtime.files import require_folder
from scars_numerics.runtime.jobs import Runner
from scars_numerics.runtime.journal import Journal
from scars_numerics.runtime.result import Result, plain

R = TypeVar("R", bound=Result)


def _journal(settings: dict[str, Any], out: Path | None) -> Journal | None:
    """Beside the output; with none, in the cache, where any change of the code makes it stale."""
    if out is not None:
        return Journal(out.with_name(out.name + ".journal"), settings | {"version": __version__})
    settings = settings | {"source": source_digest()}
    name = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:20]
    folder = cache_folder("runs")
    return Journal(folder / f"{name}.journal", settings, disposable=True) if folder else None


def _free_path(name: str | Path, settings: Mapping[str, Any]) -> Path:
    out, _ = named_file(name, SUFFIXES)
    if out.is_dir():
        raise InputError(f"the output must be a file, and {out} is a folder")
    require_folder(out.parent)
    if out.exists() and out.stat().st_size and recorded_settings(out) != settings:
        raise InputError(f"{out} does not hold a run with these settings; delete it or choose another output")
    return out


def resumable(
    kind: type[R],
    compute: Callable[[Runner], R],
    model: Model,
    options: Mapping[str, Any],
    out: str | Path | None,
    scheduler: str | None,
) -> R:
    """Compute a result, save it if `out` is given, and only then forget the finished points."""
    settings = {"kind": kind.kind, "model": model.to_dict(), "options": plain(options)}
    out = None if out is None else _free_path(out, settings)
    journal = _journal(settings, out)
    try:
        result = replace(compute(Runner(journal, scheduler)), options=options)
    except KeyboardInterrupt as interruption:
        if journal and journal.records:
            interruption.add_note(f"{len(journal.records)} finished points are kept; the same call resumes")
        raise
    if out is not None:
        save(result, out)
    if journal:
        journal.discard()
    return result
