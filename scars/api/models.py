"""Choosing a model by name, file or object."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from derive.model import BUILT_IN, Model

ModelSource = Model | str | Path


def load_model(
    source: ModelSource = "pxp",
    *,
    spin: Any = None,
    cell: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """A built-in model, a TOML file or a `Model`, with its spin, cell or parameter values changed."""
    model = source if isinstance(source, Model) else BUILT_IN[str(source)]
    return model.replace(spin=spin, cell=cell, parameters=parameters)
