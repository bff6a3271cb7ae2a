"""The sectors that a momentum and a parity name."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scars_numerics.exact.symmetry import Group
from scars_numerics.runtime.errors import InputError


def _require_sector(group: Group, momentum: int | None, parity: int | None) -> None:
    chain, count = group.chain, len(group.translations)
    if parity not in (None, 1, -1):
        raise InputError(f"the parity is 1 or -1, not {parity!r}")
    if parity is not None and group.axis is None:
        raise InputError(f"the model has no inversion symmetry on {chain}, so it has no parity sectors")
    if momentum is None:
        return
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


@dataclass(frozen=True)
class Labels:
    """A group, and the quantum numbers that pick one of its characters."""

    group: Group
    momentum: int = 0
    parity: int = 1

    @classmethod
    def asked(cls, symmetry: Group, momentum: int | None, parity: int | None) -> Labels:
        """The one sector with these numbers. A symmetry whose number is None goes unused."""
        _require_sector(symmetry, momentum, parity)
        step = symmetry.chain.sites if momentum is None else symmetry.step
        return cls(
            Group(symmetry.chain, step, None if parity is None else symmetry.axis), momentum or 0, parity or 1
        )

    @classmethod
    def finest(cls, symmetry: Group, momentum: int | None, parity: int | None) -> list[Labels]:
        """The smallest sectors that make up that one."""
        if parity is not None:
            return [cls.asked(symmetry, momentum, parity)]
        count, sectors = len(symmetry.translations), []
        for k in range(count) if momentum is None else [momentum]:
            if symmetry.axis is None or 2 * k % count:
                sectors.append(cls(Group(symmetry.chain, symmetry.step), k))
            else:
                sectors += [cls(symmetry, k, sign) for sign in (1, -1)]
        return sectors

    @property
    def characters(self) -> np.ndarray:
        return self.group.characters(self.momentum, self.parity)

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.characters)

    @property
    def size(self) -> float:
        """About how many states the sector has."""
        return self.group.chain.dimension / self.group.order
