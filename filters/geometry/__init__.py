"""Filters that change a picture's size or orientation, or mark its scale."""

from filters.geometry.reshape import Crop, Flip, Rotate, Scale
from filters.geometry.scalebar import Scalebar

FILTERS = (Crop, Scale, Flip, Rotate, Scalebar)
