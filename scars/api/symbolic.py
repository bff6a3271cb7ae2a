"""Closed forms."""

from scars.api.models import ModelSource, load_model
from scars_derive.derivation import Derivation
from scars_derive.tdvp import check_principle
from scars_numerics.checks.cross_check import CrossCheck, cross_check_model


def derive(model: ModelSource = "pxp", *, phases: bool = False, principle: str = "geometric") -> Derivation:
    """Derive the variational equations. Parameters stay symbols; `model.fix()` puts their values in."""
    return Derivation(load_model(model), phases, principle)


def cross_check(model: ModelSource = "pxp", *, principle: str = "geometric", seed: int = 0) -> CrossCheck:
    """Compare the derived quantities, at a seeded point with phases, with the exact state vector on a ring."""
    return cross_check_model(load_model(model), check_principle(principle), seed)
