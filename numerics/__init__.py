"""Numbers from the derived equations and from exact diagonalization, imported as `scars_numerics`.

Start at `flow`, then `orbits`. docs/architecture.md gives the order of the rooms.
"""

__all__: list[str] = []
