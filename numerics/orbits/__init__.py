"""Closed orbits: closing, searching, continuing and perturbing them. Start at `closing`."""

__all__: list[str] = []
