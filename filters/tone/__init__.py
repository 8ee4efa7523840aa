"""Filters that map each level to another."""

from filters.tone.colors import Colormap, Gray, Saturation
from filters.tone.curves import Brightness, Contrast, Exp, Gamma, Log, Negative, Points, Stretch
from filters.tone.fuzzy import Fuzzy
from filters.tone.steps import Bitplane, Posterize, Slice, Threshold
from filters.tone.whitebalance import WhiteBalance

FILTERS = (
    Negative, Log, Exp, Gamma, Brightness, Contrast, Stretch, Points, Threshold, Slice, Bitplane,
    Posterize, Fuzzy, WhiteBalance, Saturation, Gray, Colormap,
)  # fmt: skip
