"""Filters that make a picture worse, for demonstrations and tests."""

from filters.degrade.noise import Noise
from filters.degrade.pixelate import Pixelate

FILTERS = (Noise, Pixelate)
