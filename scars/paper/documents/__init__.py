"""The generated documents: the supplement rederived chapter by chapter, and the errata."""

from scars.paper.documents.writing import Documents

__all__ = ["Documents"]
