"""The command line. Its modules import the heavy libraries only inside commands."""

__all__: list[str] = []
