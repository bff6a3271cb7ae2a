"""The functions behind the commands. Reach them through `import scars`. Start at `dynamics`."""

__all__: list[str] = []
