"""Filters that combine a frame with a reference picture, given or estimated."""

from filters.arithmetic.background import Background
from filters.arithmetic.flatfield import Flatfield
from filters.arithmetic.logic import Logic
from filters.arithmetic.subtract import Subtract

FILTERS = (Subtract, Flatfield, Background, Logic)
