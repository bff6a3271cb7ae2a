"""The functions behind the commands. Reach them through `import scars`."""

__all__: list[str] = []
