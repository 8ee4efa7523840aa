"""The last step of economy: decide at a quarter of the size, and still average luma at full size.

The fast effort cleans the halved picture. Its motion and its gate then serve for the full picture
too. The network has not seen the finest band, so it gets the next band's thresholds, scaled by
how much more noise it holds. Chroma takes that band from the one frame.
"""

import numpy as np

from filters.engine.buffers import Array
from filters.engine.cores import one_handover
from filters.engine.sampling import enlarged, halved_shape
from filters.engine.vectors import SIDE
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.history import Finer
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.renew import Averaging, renew
from filters.temporal.denoise.shrink import Detail, add_detail
from filters.temporal.denoise.steps import Decisions, clean
from filters.temporal.denoise.warp import Moves

_WHITE, _UNKNOWN = 9.0, 6.0
"""White noise has so many times the variance in the finest band that it has at half size. A
camera's has about 3, and until it is measured it is taken to lie between."""
_LUMA_CAUTION, _CHROMA_CAUTION = 2.2, 3
"""The finest band holds less detail than the next, so its thresholds are higher for its noise."""
_ROWS = 12


def clean_leanly(decided: Decisions, span: float) -> tuple[Picture, Finer]:
    (frame, halved, _), past, vectors, answers, drift, gate, history = decided
    cleaned, ((half_mean,), _) = clean(decided, span)
    (mean, _), noise = history.finer()

    gates, cells, blocks = (halved_shape(frame.luma.shape, n) for n in (4, 2 * d.CELL, 2 * SIDE))
    kept, left = (_doubled(each[:1], gates) for each in (gate.kept, gate.left))
    vectors = 2 * vectors.repeat(2, axis=0).repeat(2, axis=1)[: blocks[0], : blocks[1]]
    moves = Moves(np.ascontiguousarray(vectors), 2 * SIDE)
    averaging = Averaging(frame.luma, mean.luma, moves, kept, _doubled(drift.luma, cells))

    finer = np.float32(noise or _UNKNOWN)
    expected, thresholds = (_doubled(each, cells) for each in answers.luma_bands[0])
    luma_band = d.Band(expected, _LUMA_CAUTION * finer * thresholds)
    thresholds = _doubled(answers.chroma_bands[0].thresholds, cells)
    chroma_band = d.Band(np.zeros_like(expected), _CHROMA_CAUTION * finer * thresholds)
    unaveraged = np.ones_like(halved.chroma[:1])
    chroma_detail = Detail(halved.chroma, cleaned.chroma, unaveraged, *chroma_band, span**-2)
    with one_handover():
        luma = renew(averaging, Detail(half_mean.luma, cleaned.luma, left, *luma_band, span**-2))
        chroma = add_detail(frame.chroma, chroma_detail)

    if past:
        ratio = _taken_out(frame.luma, luma.mean) / _taken_out(halved.luma, half_mean.luma)
        measured = min(max(ratio - 1, 1), _WHITE)
        noise = 0.7 * noise + 0.3 * measured if noise else measured
    return Picture(luma.cleaned, chroma), Finer((Picture(luma.mean, chroma), half_mean), noise)


def _doubled(maps: Array, shape: tuple[int, ...]) -> Array:
    return np.ascontiguousarray(enlarged(maps, shape))


def _taken_out(frame: Array, mean: Array) -> float:
    """About the variance that averaging took out. The root keeps moving things from counting."""
    rows = np.s_[0, :: frame.shape[1] // _ROWS + 1]
    return float(np.sqrt(np.abs(frame[rows] - mean[rows])).mean()) ** 4 + 1e-30
