"""Pictures of results. They are drawn without pyplot, so they leave the user's own figures alone."""

from scars.figures.dispatch import html_picture, plot

__all__ = ["html_picture", "plot"]
