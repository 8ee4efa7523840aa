"""Numbers from pictures: a box's mean over time, and the profile along a line."""

from stream.measuring.regions import measure
from stream.measuring.table import Table

__all__ = ["Table", "measure"]
