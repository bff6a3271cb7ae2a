"""Choosing how to follow a start: in its smallest cell, through gates, or along a chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scars_derive.model import Model
from scars_derive.terms import Word
from scars_numerics.chains.trees import SiteFlow, site_flow
from scars_numerics.flow.equations import Flow, phases_move
from scars_numerics.flow.evaluation import MOST_PRECISE_SITES
from scars_numerics.flow.states import smallest_cell
from scars_numerics.orbits.closing import Start
from scars_numerics.phase_space.chain_trajectories import SPIN_WORDS, chain_trajectory, require_room
from scars_numerics.phase_space.lyapunov import require_few_exponents, with_lyapunov
from scars_numerics.phase_space.trajectories import Trajectory, trajectory_from
from scars_numerics.stepping.integration import Integrator


@dataclass(frozen=True, eq=False)
class Journey:
    """`angles` are [theta or phi, site], for the sites of an `open` chain or else of the model's cell."""

    model: Model
    principle: str
    angles: np.ndarray
    open: bool = False
    words: Sequence[Word] = ()

    def _chain_flow(self, phases: bool) -> SiteFlow:
        words = [*SPIN_WORDS, *self.words]
        return site_flow(self.model, self.principle, phases, self.angles.shape[1], self.open, words)

    def follow(self, duration: float, samples: int, lyapunov: bool = False) -> Trajectory:
        theta, phi = self.angles.tolist()
        phases, sites = phases_move(self.model, phi), len(theta)
        require_room(sites, samples, len(self.words))
        if lyapunov:
            require_few_exponents(sites, phases)
        is_finite = self.open or bool(self.model.edges)
        if is_finite or smallest_cell(self.model, theta, phi) > MOST_PRECISE_SITES:
            path = chain_trajectory(self._chain_flow(phases), self.angles, np.linspace(0, duration, samples))
        else:
            start = Start.of(self.model, self.principle, theta, phi)
            path = trajectory_from(replace(start, words=tuple(self.words)), duration, samples)
        if not lyapunov:
            return path
        # Perturbations have the whole cell, even where the start repeats sooner.
        is_chain = is_finite or sites > MOST_PRECISE_SITES
        flow = self._chain_flow(phases) if is_chain else Flow(self.model, self.principle, phases)
        integrator = Integrator(flow.velocity, flow.time_scale)
        return with_lyapunov(path, integrator, flow.chart, flow.chart.point(theta, phi))
