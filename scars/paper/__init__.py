"""All that concerns the one paper: its audit, the chapters, the figures and the report. Start at `audit`."""

__all__: list[str] = []
