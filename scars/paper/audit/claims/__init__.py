"""The paper's statements as printed, errors included, each beside the derivation that it is compared with."""

__all__: list[str] = []
