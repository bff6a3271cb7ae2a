"""Derive, verify and integrate the variational dynamics of blockaded spin chains.

The public names are listed in `__init__.pyi`. Each loads on first use, so that `scars --help` needs neither sympy
nor numba.
"""

import ast
from importlib import import_module
from pkgutil import get_data

_HOMES = {
    alias.name: statement.module
    for statement in ast.parse(get_data(__name__, "__init__.pyi")).body
    for alias in statement.names
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'scars' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
