"""The audit of the paper. What it prints is written down in `claims/` and nowhere else, and only compared with."""

from scars.paper.audit.results import Audit, Claim, Definition

__all__ = ["Audit", "Claim", "Definition"]
