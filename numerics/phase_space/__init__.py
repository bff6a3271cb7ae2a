"""Maps of the flow: trajectories, Poincare sections and flow diagrams. Start at `trajectories`."""

__all__: list[str] = []
