"""Removal of banding along rows or columns."""

from filters.frequency.destripe.filter import Destripe

__all__ = ["Destripe"]
