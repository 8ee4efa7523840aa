"""Filters that make one picture of many frames."""

from filters.gathering.focus.filter import FocusStack
from filters.gathering.mosaic.filter import Mosaic

FILTERS = (FocusStack, Mosaic)
