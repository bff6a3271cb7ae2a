"""The main job."""

from __future__ import annotations

import os
from pathlib import Path

from scars.paper.reproduction import FULL, QUICK, Reproduction
from scars.paper.reproduction.run import carry_out
from scars_derive.errors import InputError
from scars_derive.parsing.text import quoted


def reproduce(out: str | Path = "results", full: bool = False) -> Reproduction:
    """Audit the paper, and write the derivations, every figure with its data and report.html into `out`.

    `full` uses the paper's ring of 30 sites, larger spectra, and the audit of `verify(full=True)`.
    """
    if not isinstance(out, str | os.PathLike) or "\0" in str(out):
        raise InputError(f"expected the name of a folder, not {quoted(out)}")
    return carry_out(FULL if full else QUICK, Path(os.path.expanduser(out)))
