"""Filters that combine a frame with a reference picture."""

from filters.arithmetic.flatfield import Flatfield
from filters.arithmetic.logic import Logic
from filters.arithmetic.subtract import Subtract

FILTERS = (Subtract, Flatfield, Logic)
