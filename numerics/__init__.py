"""Numerical layer: flows, orbits and scans. Its public face is `import scars`."""

import os

__all__: list[str] = []

# The only cache is numba's compiled code, and numba reads its place once, on import.
if os.environ.get("SCARS_CACHE_DIR"):
    os.environ["NUMBA_CACHE_DIR"] = os.path.join(os.environ["SCARS_CACHE_DIR"], "numba")
