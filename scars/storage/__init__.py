"""Results in files. JSON and NPZ hold a whole result, and CSV its table. Opening one runs nothing from it."""

import scars.api  # noqa: F401  (it lets an opened result show its picture in a notebook)
from scars.storage.files import load, recorded_settings, save
from scars.storage.tables import SavedTable

__all__ = ["SavedTable", "load", "recorded_settings", "save"]
