"""The main job: the audit, the derivations, the orbits, the exact cross-check, the figures and the report."""

from scars.paper.reproduction.outcome import Reproduction
from scars.paper.reproduction.plan import FULL, QUICK, Plan

__all__ = ["FULL", "QUICK", "Plan", "Reproduction"]
