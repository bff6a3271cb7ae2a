"""Exact levels in sectors of momentum and parity."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from scars_derive.model import Model
from scars_numerics.exact.chain import Chain
from scars_numerics.exact.levels import chiral_levels, dense_bytes, gap_ratios, general_levels
from scars_numerics.exact.normal_form import NormalForm
from scars_numerics.exact.sector import Sector
from scars_numerics.exact.starts import ProductState
from scars_numerics.exact.symmetry import Group
from scars_numerics.runtime.errors import InputError, require_memory
from scars_numerics.runtime.progress import progress
from scars_numerics.runtime.result import Result, decimal

_RESOLUTION = 1e-11
_NEGLIGIBLE_OVERLAP = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """The ascending `energies` of a sector, or of several together, and their squared `overlaps` with Z2.

    Zero modes are counted from `offset`, the energy of the empty chain, which any constant in H moves along.
    A level within `resolution` of it is one, and is given as `offset`. In a degenerate level the first
    state carries the whole overlap; an odd ring has no Z2 state and no overlaps. `mean_gap_ratio` is over
    `gap_ratios` ratios, each taken inside one of `sectors` symmetry sectors, and `gap_ratio_error` is its
    standard error; both are None if there are too few levels.
    """

    kind: ClassVar[str] = "spectrum"
    sites: int
    open: bool
    momentum: int | None
    parity: int | None
    symmetry: str
    sectors: int
    dimension: int
    energies: np.ndarray
    overlaps: np.ndarray | None
    zero_modes: int
    resolution: float
    mean_gap_ratio: float | None
    gap_ratio_error: float | None
    gap_ratios: int
    offset: float = 0.0

    def table(self) -> dict[str, Any]:
        return {"energy": self.energies} | ({} if self.overlaps is None else {"overlap": self.overlaps})

    def summary(self) -> list[tuple[str, str]]:
        labels = [
            f"{name} {value}" for name in ("momentum", "parity") if (value := getattr(self, name)) is not None
        ]
        rows = [
            ("chain", str(Chain(self.model.two_s, self.sites, self.open))),
            ("symmetry", self.symmetry),
            ("sector", ", ".join(labels) or "all"),
            ("states", str(self.dimension)),
        ]
        if not self.dimension:
            return rows
        ratio = "too few levels"
        if self.mean_gap_ratio is not None:
            error = "" if self.gap_ratio_error is None else f" +- {self.gap_ratio_error:.4f}"
            pooled = f" within {self.sectors} sectors" if self.sectors > 1 else ""
            ratio = f"{self.mean_gap_ratio:.4f}{error}, from {self.gap_ratios} ratios{pooled}"
        rows += [
            ("energies", f"{self.energies[0]:.10g} to {self.energies[-1]:.10g}"),
            ("zero modes", str(self.zero_modes) + f", at the energy {self.offset:.10g}" * bool(self.offset)),
            ("mean gap ratio", ratio),
        ]
        if self.overlaps is not None and self.overlaps.any():
            largest = np.sort(
                np.argsort(-self.overlaps, kind="stable")[: min(9, np.count_nonzero(self.overlaps))]
            )
            rows.append(("largest overlaps", f"{'energy':>14}  |<Z2|E>|^2"))
            rows += [("", f"{decimal(self.energies[i], 8):>14}  {self.overlaps[i]:.8f}") for i in largest]
        return rows


def _sectors(group: Group, momentum: int | None, parity: int | None) -> list[tuple[Group, int, int]]:
    """The smallest sectors (group, momentum, parity) that make up the one asked for."""
    chain, count = group.chain, len(group.translations)
    if parity not in (None, 1, -1):
        raise InputError(f"the parity is 1 or -1, not {parity!r}")
    if parity is not None and group.axis is None:
        raise InputError(f"the model has no inversion symmetry on {chain}, so it has no parity sectors")
    if momentum is not None:
        if not isinstance(momentum, int | np.integer):
            raise InputError(f"the momentum is a whole number of units 2 pi / L, not {momentum!r}")
        if count == 1:
            cause = "an open chain has" if chain.open else f"on {chain} the model has"
            raise InputError(f"{cause} no translation symmetry, and so no momentum sectors")
        if not -count < momentum < count:
            cause = f"the model repeats every {group.step} sites, so " if group.step > 1 else ""
            raise InputError(f"{cause}the momentum on {chain} runs from 0 to {count - 1}, not {momentum}")
        if parity is not None and 2 * momentum % count:
            allowed = "0" if count % 2 else f"0 or {count // 2}"
            raise InputError(
                f"inversion turns momentum k into -k, so parity needs momentum 0 or pi (k = {allowed}), "
                f"not k = {momentum}"
            )
    elif parity is not None:
        return [(Group(chain, chain.sites, group.axis), 0, parity)]
    sectors = []
    for k in range(count) if momentum is None else [momentum]:
        if group.axis is None or 2 * k % count:
            sectors.append((Group(chain, group.step), k, 1))
        else:
            sectors += [(group, k, sign) for sign in ((1, -1) if parity is None else (parity,))]
    return sectors


def hermitian_matrix(sector: Sector) -> sparse.csr_array:
    """H, less its constant, between the normalised symmetric states."""
    values = np.ones(len(sector.columns)) if sector.values is None else sector.values
    parts = sector.factor * values, sector.columns.astype(np.int64), sector.starts.astype(np.int64)
    matrix, lengths = sparse.csr_array(parts, shape=(sector.dimension,) * 2), np.sqrt(sector.orbit_sizes)
    return (sparse.diags_array(lengths) @ matrix @ sparse.diags_array(1 / lengths)).tocsr()


def _levels(sector: Sector, z2: ProductState | None) -> tuple[np.ndarray, np.ndarray]:
    if not sector.dimension:
        return np.empty(0), np.empty(0)
    position = -1 if z2 is None else sector.position(z2.occupations)
    state, matrix = None if position < 0 else position, hermitian_matrix(sector)
    levels, weights = (
        general_levels(matrix, state) if sector.even is None else chiral_levels(matrix, sector.even, state)
    )
    return levels, weights / sector.orbit_sizes[position]


def spectrum(
    model: Model,
    sites: int,
    *,
    momentum: int | None = None,
    parity: int | None = None,
    open_chain: bool = False,
) -> Spectrum:
    """Every level with this momentum and parity; None takes all values."""
    chain = Chain.of(model, sites, open_chain)
    form = NormalForm.of(model, chain)
    symmetry = Group.largest(chain, form.is_invariant)
    sectors = _sectors(symmetry, momentum, parity)
    for group, k, _ in sectors:
        size, is_complex = (
            chain.dimension / group.order,
            not form.is_real or np.iscomplexobj(group.characters(k)),
        )
        needed = dense_bytes(size / 2 if form.is_chiral else size, is_complex)
        require_memory(needed, f"the spectrum of a sector of {size:.3g} states on {chain}")
    z2 = ProductState.of(chain, "z2") if chain.open or sites % 2 == 0 else None
    parts = []
    with progress(len(sectors), "sectors") as bar:
        for group, k, sign in sectors:
            parts.append(_levels(Sector.of(form, group, k, sign), z2))
            bar.update()

    # Elements may cancel within a sector, and then its levels do not show the size of the rounding.
    scale = max(map(abs, form.coefficients.values()), default=0.0)
    resolution = _RESOLUTION * max(scale, *(np.abs(levels).max(initial=0) for levels, _ in parts))
    for levels, _ in parts:
        levels[np.abs(levels) <= resolution] = 0
    ratios = np.concatenate([gap_ratios(levels, resolution) for levels, _ in parts])
    energies, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(energies, kind="stable")
    energies, overlaps = energies[order], np.zeros(len(order))
    distinct = np.flatnonzero(np.diff(energies, prepend=-np.inf) > resolution)
    overlaps[distinct] = np.add.reduceat(weights[order], distinct)
    overlaps[overlaps < _NEGLIGIBLE_OVERLAP] = 0
    return Spectrum(
        model=model,
        sites=chain.sites,
        open=chain.open,
        momentum=momentum,
        parity=parity,
        symmetry=str(symmetry),
        sectors=len(sectors),
        dimension=len(energies),
        energies=energies + form.constant,
        overlaps=None if z2 is None else overlaps,
        zero_modes=int(np.sum(energies == 0)),
        resolution=float(resolution),
        mean_gap_ratio=float(ratios.mean()) if len(ratios) else None,
        gap_ratio_error=float(ratios.std(ddof=1) / len(ratios) ** 0.5) if len(ratios) > 1 else None,
        gap_ratios=len(ratios),
        offset=form.constant,
    )
