"""Contrast from the statistics of the picture, whole or in part."""

from filters.histogram.clahe import Clahe
from filters.histogram.local import LocalEq, LocalStats
from filters.histogram.whole import Equalize, Match

FILTERS = (Equalize, Match, Clahe, LocalEq, LocalStats)
