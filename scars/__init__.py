"""Derive, verify and integrate the variational dynamics of blockaded spin chains.

Names load on first use, so that `scars --help` needs neither sympy nor numba.
"""

from importlib import import_module
from typing import Any

from scars.version import __version__

_HOMES = {
    "InputError": "scars_derive.errors",
    "Model": "scars_derive.model",
    "Term": "scars_derive.model",
    "load_model": "scars.api.models",
    "derive": "scars.api.symbolic",
    "cross_check": "scars.api.symbolic",
    "check": "scars.api.formulas",
    "export": "scars.api.formulas",
    "verify": "scars.api.paper",
    "regenerate": "scars.api.paper",
    "from_gutzwiller": "scars.api.paper",
    "to_gutzwiller": "scars.api.paper",
    "reproduce": "scars.api.reproduction",
    "evaluate": "scars.api.dynamics",
    "orbit": "scars.api.dynamics",
    "trajectory": "scars.api.dynamics",
    "find_orbits": "scars.api.studies",
    "stability": "scars.api.studies",
    "flow": "scars.api.phase_space",
    "section": "scars.api.phase_space",
    "scan": "scars.api.scans",
    "quench": "scars.api.exact",
    "spectrum": "scars.api.exact",
    "compare": "scars.api.comparison",
    "plot": "scars.figures.dispatch",
    "save": "scars.storage",
    "load": "scars.storage",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scars' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
