"""What every job needs: results, files, progress, limits, workers and journals. Start at `result`."""

__all__: list[str] = []
