"""Pixels in, pixels out: frames, filters and chains.

>>> from filters import Chain
>>> chain = Chain.parse("notch,denoise,clahe=clip=3")
>>> cleaner = chain(array)  # doctest: +SKIP
"""

from filters.base import Filter
from filters.chain import DEFAULT_CHAIN, Chain
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from filters.parameters import Choice, Flag, Integer, Level, Number, Picture, Series
from filters.registry import catalogue, create

__all__ = [
    "DEFAULT_CHAIN",
    "Chain",
    "Choice",
    "Filter",
    "Flag",
    "Frame",
    "Integer",
    "Level",
    "LivelensError",
    "Number",
    "Picture",
    "Series",
    "UsageError",
    "catalogue",
    "create",
]
