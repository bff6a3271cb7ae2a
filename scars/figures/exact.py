"""Pictures of exact results: a quench, a spectrum, and a quench beside TDVP."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from scars.figures import canvas
from scars.figures.canvas import Picture
from scars.figures.paths import SZ_LABEL, draw_sites
from scars_derive.model import SPIN, Model
from scars_derive.thermal import mean_sz

if TYPE_CHECKING:
    from scars_numerics.checks.comparison import Comparison
    from scars_numerics.exact.quench import Quench
    from scars_numerics.exact.spectrum import Spectrum

_FAINTEST_OVERLAP = 1e-12


def _chain(found: Quench | Spectrum) -> str:
    return f"{'open chain' if found.open else 'ring'} of {found.sites} sites"


def draw_thermal_sz(axes: Axes, model: Model) -> None:
    """The value for a long ring."""
    value = float(mean_sz().xreplace({SPIN: model.spin}))
    axes.axhline(value, color="black", linestyle=":", linewidth=1.2, label="infinite temperature")


def quench(found: Quench) -> Picture:
    start = found.options.get("start")
    title = canvas.describe(found.model, _chain(found), *[f"from {start}"] * bool(start))
    figure, panels = canvas.stacked(title, 2 + (found.entropies is not None))
    order = np.argsort(found.times)
    times, marker = found.times[order], "." if len(order) < 30 else None
    panels[0].plot(times, found.fidelity[order], color="black", marker=marker, label="with the start")
    if found.tdvp_overlap is not None:
        panels[0].plot(times, found.tdvp_overlap[order], "--", color=canvas.GREEN, label="with TDVP")
    panels[0].set(ylabel="fidelity", ylim=(0, 1.03))
    draw_sites(panels[1], times, found.sz[:, order], marker=marker)
    if not found.open:
        draw_thermal_sz(panels[1], found.model)
    panels[1].set_ylabel(SZ_LABEL)
    if found.entropies is not None:
        colours = canvas.site_colours(len(found.entropies))
        for sites, row, colour in zip(found.entropy_sites, found.entropies, colours, strict=True):
            panels[2].plot(
                times, row[order], color=colour, marker=marker, label=f"{sites} site{'s' * (sites > 1)}"
            )
        panels[2].set_ylabel("entropy [bits]")
    for axes in panels:
        axes.margins(x=0)
        canvas.legend(axes)
    panels[-1].set_xlabel(canvas.time_label(found.model))
    return figure


def spectrum(found: Spectrum) -> Picture:
    sector = [
        f"{name} {value}" for name in ("momentum", "parity") if (value := getattr(found, name)) is not None
    ]
    title = canvas.describe(found.model, _chain(found), *sector)
    if not found.dimension:
        return canvas.notice(title, "This sector has no states.")
    overlaps = np.zeros(found.dimension) if found.overlaps is None else found.overlaps
    seen = overlaps > _FAINTEST_OVERLAP
    figure, panels = canvas.stacked(title, 1 + bool(seen.any()))
    if seen.any():
        panels[0].plot(
            found.energies[seen],
            overlaps[seen],
            ".",
            color=canvas.BLUE,
            markersize=3,
            rasterized=seen.sum() > 5000,
        )
        panels[0].set(yscale="log", ylabel=r"$|\langle \mathbb{Z}_2|E\rangle|^2$")
    # An odd number of bins keeps the zero modes of a symmetric spectrum in the middle one.
    panels[-1].hist(found.energies, bins=min(int(np.sqrt(found.dimension)), 100) | 1, color=canvas.GREY)
    panels[-1].set(xlabel=canvas.in_units(found.model, "energy $E$"), ylabel="levels in a bin")
    return figure


def draw_comparison(panels: list[Axes], found: Comparison) -> None:
    """<Sz> in the first panel, and the fidelity with both periods in the second."""
    upper, lower = panels
    draw_sites(upper, found.times, found.exact_sz, "site {}, exact")
    draw_sites(upper, found.times, found.tdvp_sz, None, linestyle="--", linewidth=1)
    upper.plot([], [], "--", color=canvas.GREY, linewidth=1, label="TDVP")
    draw_thermal_sz(upper, found.model)
    upper.set_ylabel(SZ_LABEL)
    lower.plot(found.times, found.fidelity, color="black")
    for name, period, colour, style in (
        ("exact", found.exact_period, canvas.PURPLE, "-"),
        ("TDVP", found.tdvp_period, canvas.GREEN, "--"),
    ):
        if period:
            lower.axvline(
                period, color=colour, linestyle=style, linewidth=1, label=f"{name} period {period:#.4g}"
            )
    lower.set(xlabel=canvas.time_label(found.model), ylabel="exact fidelity", ylim=(0, 1.03))
    for axes in panels:
        axes.set_xlim(0, found.times[-1] or None)
        canvas.legend(axes)


def comparison(found: Comparison) -> Picture:
    figure, panels = canvas.stacked(canvas.describe(found.model, f"ring of {found.sites} sites"), 2)
    draw_comparison(panels, found)
    return figure
