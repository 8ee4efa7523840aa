"""Keeps what a frame's planes or whole counts cannot hold of the data, or warns that it is lost."""

from functools import cache

import numpy as np

from filters.engine.buffers import Array
from filters.frame import FLOAT, LARGEST_VALUE, Frame, with_facts
from filters.scene import is_measured
from stream.messages import log
from stream.sinks.base import Sink

_SIDE, _MOST_BLOCKS = 8, 32
_HARMED_SHARE, _UNSEEN_SHARE = 0.02, 1e-4


class Rounding:
    """For one sink. From the first frame that whole counts would spoil, as with a photon or less in
    each pixel, it gets floats if it can hold them."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._spoils = False
        self._warn = cache(lambda words: log.warning("%s: %s", sink.name, words))

    def __call__(self, frame: Frame, result: Frame) -> Frame:
        sink = self._sink
        if not sink.records or sink.for_people:
            return result
        is_copy = sink.holds_floats and result.samples is not None
        if frame.depth == FLOAT and frame.samples is not None and not is_copy:
            if _outdoes_planes(frame.samples):
                self._warn("the filters keep only seven digits, so its values are rounded")
            result = self._with_unknowns(frame.samples, frame, result)
        self._spoils = self._spoils or _is_spoiled(frame, result)
        if not self._spoils:
            return result
        words = "whole counts cannot hold so faint a result, so "
        if not sink.holds_floats:
            self._warn(words + "rounding shifts its means; TIFF keeps them")
            return result
        self._warn(words + "it is stored as floats")
        return with_facts(result, depth=FLOAT, planes=result.planes, packed=None, samples=None)

    def _with_unknowns(self, samples: Array, frame: Frame, result: Frame) -> Frame:
        """With NaN and infinity where the input had them."""
        if (known := np.isfinite(samples)).all():
            return result
        values = result.to_array()
        is_in_place = len(result.moves) == len(frame.moves) and values.shape == samples.shape
        if not (is_in_place and self._sink.holds_floats and result.depth == FLOAT):
            self._warn("NaN is written as 0; TIFF keeps it, if no filter moves the pixels")
            return result
        self._warn("NaN is kept, but filters that mix neighbours take it for 0")
        return with_facts(result, samples=np.where(known, values, samples).astype(values.dtype))


def _outdoes_planes(samples: Array) -> bool:
    """Whether float32 would change whole numbers, or a real share of what the others span."""
    if samples.dtype == np.float32 or not (known := samples[np.abs(samples) <= LARGEST_VALUE]).size:
        return False
    error = np.abs(known.astype(np.float32).astype(np.float64) - known).max()
    span = np.ptp(known) if samples.dtype.kind == "f" else None
    return bool(error if span is None else 0 < _UNSEEN_SHARE * span < error)


def _is_spoiled(frame: Frame, result: Frame) -> bool:
    """Noise hides rounding, until it is removed. Rounding then harms a block whose mean it moves by
    more than the input's noise left in doubt, and by a real share of the block's signal."""
    unrounded = result.samples is None and result.depth != FLOAT and not result.packed
    if not (unrounded and is_measured(result)) or min(*frame.shape, *result.shape) < _SIDE:
        return False
    steps = np.diff(_blocks(frame.luma), axis=-1)
    noise = np.quantile(np.sqrt(np.square(steps).mean(axis=(1, 3)) / 2), 0.25)
    blocks = _blocks(result.luma).clip(0, result.peak)
    shifts = np.abs((np.rint(blocks) - blocks).mean(axis=(1, 3)))
    means = blocks.mean(axis=(1, 3))
    tolerated = np.maximum(2 * noise / _SIDE, 0.05 * (means - means.min() + 1))
    return bool((shifts > tolerated).mean() > _HARMED_SHARE)


def _blocks(plane: Array) -> Array:
    """Some from all over it, as (down, _SIDE, across, _SIDE)."""
    down, across = (side // _SIDE for side in plane.shape)
    grid = plane[: down * _SIDE, : across * _SIDE].reshape(down, _SIDE, across, _SIDE)
    return grid[:: down // _MOST_BLOCKS + 1, :, :: across // _MOST_BLOCKS + 1]
