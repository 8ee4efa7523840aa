"""Notices when whole counts cannot hold a result, as with a photon or less in each pixel."""

import numpy as np

from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame, with_facts
from filters.scene import is_measured
from stream.messages import log
from stream.sinks.base import Sink

_SIDE, _MOST_BLOCKS = 8, 32
_HARMED_SHARE = 0.02


class Rounding:
    """For one sink. From the first frame that rounding would spoil, it gets floats if it can hold
    them. Otherwise the user is warned."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._spoils = False

    def __call__(self, frame: Frame, result: Frame) -> Frame:
        keeps_data = self._sink.records and not self._sink.for_people
        if not self._spoils and keeps_data and _is_spoiled(frame, result):
            self._spoils = True
            words = "%s: whole counts cannot hold so faint a result, so "
            if self._sink.holds_floats:
                log.warning(words + "it is stored as floats", self._sink.name)
            else:
                log.warning(words + "rounding shifts its means; TIFF keeps them", self._sink.name)
        if self._spoils and self._sink.holds_floats:
            return with_facts(result, depth=FLOAT, planes=result.planes, packed=None, samples=None)
        return result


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
