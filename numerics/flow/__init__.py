"""The derived equations as numbers, and paths through their singular points. Start at `equations`."""

__all__: list[str] = []
