"""The input and the result side by side, for an output that keeps the result's own values."""

from collections import defaultdict

import numpy as np

from filters.engine.samples import to_plane
from filters.frame import Frame
from filters.gamut import relight
from filters.geometry.alignment import aligned
from filters.scene import is_dim
from stream.convert.fit import flattened, with_size, with_subsampling
from stream.convert.visible import DimRange


class Comparison:
    """Side by side, in the result's format. A dim input is stretched if the result is not dim."""

    def __init__(self) -> None:
        self._ranges: dict[int, DimRange] = defaultdict(DimRange)
        self._stretches: bool | None = None

    def __call__(self, before: Frame, after: Frame) -> Frame:
        before = aligned(before, after, veiled=True)
        if self._stretches is None:
            self._stretches = not is_dim(after)
        if self._stretches and (span := self._ranges[before.channel](before)):
            before = relight(
                before, to_plane(before.luma, before.peak / (span[1] - span[0]), span[0])
            )
        steps = after.subsampling if after.chroma else None
        shape = after.shape[0], after.shape[1] + -after.shape[1] % (steps or (1, 1))[1]
        pair = (
            with_subsampling(with_size(flattened(each), shape), steps) for each in (before, after)
        )
        planes = map(np.hstack, zip(*(each.planes for each in pair)))
        return after.with_planes(*planes, alpha=None)
