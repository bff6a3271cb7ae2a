"""Numerical layer: flows, orbits and scans. Its public face is `import scars`."""

__all__: list[str] = []
