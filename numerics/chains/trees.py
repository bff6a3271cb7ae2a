"""A finite tree, followed like an open chain. Its sites are not alike, so each is recorded."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scars_derive.cell import Equations
from scars_derive.graph import graph_of
from scars_derive.model import Model
from scars_derive.model.projected import energy_offset, essential, time_scale
from scars_derive.terms import Word
from scars_numerics.chains.circles import Circles
from scars_numerics.chains.equations import ChainFlow, Measurement
from scars_numerics.compiling.program import Program, Traced, TracedMath, Value, compile_function
from scars_numerics.flow.charts import Chart, Spheres
from scars_numerics.flow.rates import numerical_equations


class TreeFlow:
    def __init__(self, model: Model, principle: str, phases: bool, words: Sequence[Word] = ()) -> None:
        self.model, self._reduced, self._principle = model, essential(model.fix()), principle
        self.time_scale, self.words, self.graph = time_scale(model), tuple(words), graph_of(model)
        self.chart: Chart = (Spheres if phases else Circles)(model.cell, model.two_s)
        self.velocity = compile_function(self._rates, self.chart.size)

    def _engine(self, y: list[Traced]) -> Equations:
        return numerical_equations(self._reduced, self._principle, self.chart.sites(y, TracedMath))

    def _rates(self, y: list[Traced]) -> list[Value]:
        return self.chart.velocity(self.chart.sites(y, TracedMath), self._engine(y).velocities)

    @cached_property
    def _measuring(self) -> Program:
        def measure(y: list[Traced]) -> list[Value]:
            engine = self._engine(y)
            means = [
                [engine.contraction.mean(site, word) for site in self.graph.sites] for word in self.words
            ]
            return [
                engine.energy,
                engine.variance,
                *engine.leakages_squared,
                *engine.velocities,
                *map(engine.contraction.determinant, self.graph.sites),
                *(getattr(mean, part) for row in means for part in ("re", "im") for mean in row),
            ]

        return compile_function(measure, self.chart.size)

    def measure(self, y: np.ndarray) -> Measurement:
        values = self._measuring(y)
        leakage, polar, azimuth, determinant, *parts = values[2:].reshape(-1, self.model.cell)
        means = {word: parts[2 * k] + 1j * parts[2 * k + 1] for k, word in enumerate(self.words)}
        energy = values[0] + energy_offset(self.model, self._reduced)
        return Measurement(energy, values[1], leakage, polar, azimuth, determinant, means)


SiteFlow = ChainFlow | TreeFlow


def site_flow(
    model: Model, principle: str, phases: bool, sites: int, open_chain: bool, words: Sequence[Word] = ()
) -> SiteFlow:
    if model.edges:
        return TreeFlow(model, principle, phases, words)
    return ChainFlow(model, principle, phases, sites, open_chain, words)
