"""The input and the result in one picture."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from filters.base import Filter
from filters.chain import Chain
from filters.engine.samples import to_plane
from filters.frame import Frame
from filters.gamut import relight
from filters.scene import is_dim
from stream.convert.fit import flattened, with_size, with_subsampling
from stream.convert.visible import DimRange

RESHAPING = ("crop", "scale", "flip", "rotate")


def aligned(frame: Frame, filters: Iterable[Filter]) -> Frame:
    """An input, cropped, resized and turned as those filters do it."""
    reshaping = Chain(each.copy() for each in filters if each.enabled and each.name in RESHAPING)
    result = reshaping(frame := replace(frame, track=0))
    samples = frame.samples
    if samples is None or samples.dtype.kind != "f" or frame.chroma or result.samples is not None:
        return result
    if (unknown := ~np.isfinite(np.atleast_3d(samples)[..., 0])).any():
        spoilt = reshaping(frame.with_luma(unknown)).luma != 0  # Planes hold them as black.
        return replace(result, samples=np.where(spoilt, np.nan, result.luma))
    return result


class Comparison:
    """Side by side, in the result's format. A dim input is stretched if the result is not dim."""

    def __init__(self) -> None:
        self._ranges: dict[int, DimRange] = defaultdict(DimRange)
        self._stretches: bool | None = None

    def __call__(self, before: Frame, after: Frame) -> Frame:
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
