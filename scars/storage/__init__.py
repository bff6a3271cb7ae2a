"""Results in files. JSON and NPZ hold a whole result, and CSV its table. Opening one runs nothing from it."""

from scars.storage.files import load, recorded_settings, save
from scars.storage.tables import SavedTable

__all__ = ["SavedTable", "load", "recorded_settings", "save"]
