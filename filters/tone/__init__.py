"""Filters that map each level to another."""

from filters.tone.colors import Colormap, Gray
from filters.tone.curves import Brightness, Exp, Gamma, Log, Negative, Points, Stretch
from filters.tone.fuzzy import Fuzzy
from filters.tone.steps import Bitplane, Posterize, Slice, Threshold

FILTERS = (
    Negative, Log, Exp, Gamma, Brightness, Stretch, Points, Threshold, Slice, Bitplane, Posterize,
    Fuzzy, Gray, Colormap,
)  # fmt: skip
