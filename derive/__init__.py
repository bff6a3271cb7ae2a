"""Symbolic layer: the model, the ansatz and the variational equations."""

__all__: list[str] = []
