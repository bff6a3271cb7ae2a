"""A finished figure, and writing it with its data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib import rc_context

from scars.figures.canvas import Picture
from scars.storage import save
from scars_numerics.runtime.files import write_atomically
from scars_numerics.runtime.result import Result

_DPI = 170
_LARGE_TABLES = ("flow",)  # megabytes as text


@dataclass(frozen=True)
class Exhibit:
    """`results` are the data of the figure, by the names of their files. `table` starts with its headings."""

    name: str
    title: str
    caption: str
    png: bytes = field(repr=False)
    files: tuple[str, ...]
    results: Mapping[str, Result] = field(repr=False)
    table: tuple[tuple[str, ...], ...] = ()


def _fix_layout(figure: Picture) -> None:
    """While a figure has a layout engine, each file costs a new layout and a trial drawing."""
    if engine := figure.get_layout_engine():
        figure.set_dpi(_DPI)
        engine.execute(figure)
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def publish(
    folder: Path,
    name: str,
    title: str,
    caption: str,
    figure: Picture,
    parts: Mapping[str, Result],
    table: tuple[tuple[str, ...], ...] = (),
) -> Exhibit:
    """Write NAME.png and NAME.pdf, and each part as NAME.PART.npz and .csv. The part "" is NAME.npz."""
    _fix_layout(figure)
    png = figure.content("png", _DPI)
    files = {f"{name}.png": png, f"{name}.pdf": figure.content("pdf")}
    for file, content in files.items():
        write_atomically(folder / file, content)
    data = []
    for part, result in parts.items():
        stem = f"{name}.{part}" if part else name
        for suffix in (".npz",) if result.kind in _LARGE_TABLES else (".npz", ".csv"):
            data.append(save(result, folder / f"{stem}{suffix}").name)
    return Exhibit(name, title, caption, png, (*files, *data), parts, table)


def spin_name(spin: str) -> str:
    """For the name of a file."""
    return f"spin-{spin.replace('/', '_')}"
