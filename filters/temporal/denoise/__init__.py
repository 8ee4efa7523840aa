"""Motion-compensated noise reduction that needs no settings."""

from filters.temporal.denoise.filter import Denoise

__all__ = ["Denoise"]
