"""Exact arithmetic, short forms, proofs and printing. It knows no physics. Start at `field`."""

__all__: list[str] = []
