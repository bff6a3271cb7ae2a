"""The physics in symbols, imported as `scars_derive`.

Read it beside the paper's supplement: `spin`, `ansatz`, `transfer`, `contraction`, `tdvp`, `cell`, `derivation`.
"""

__all__: list[str] = []
