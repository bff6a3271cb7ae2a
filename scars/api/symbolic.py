"""Closed forms."""

from derive.derivation import Derivation
from scars.api.models import ModelSource, load_model


def derive(model: ModelSource = "pxp", *, phases: bool = False, principle: str = "geometric") -> Derivation:
    """Derive the variational equations. Parameters stay symbols; `model.fix()` puts their values in."""
    return Derivation(load_model(model), phases, principle)
