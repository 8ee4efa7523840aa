"""Filters over each pixel's neighbours."""

from filters.spatial.edges import FuzzyEdge, Gradient, Laplacian
from filters.spatial.hotpixels import HotPixels
from filters.spatial.order import Max, Median, Min, Rank
from filters.spatial.sharpening import Detail, Sharpen, Unsharp
from filters.spatial.smoothing import Box, Gaussian, Kernel

FILTERS = (
    Box, Gaussian, Median, HotPixels, Min, Max, Rank, Kernel, Laplacian, Sharpen, Unsharp, Gradient,
    Detail, FuzzyEdge,
)  # fmt: skip
