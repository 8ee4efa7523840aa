"""Removal of periodic interference."""

from filters.frequency.notch.filter import Interference, Notch

__all__ = ["Interference", "Notch"]
