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
from filters.temporal.denoise.history import FineLuma, History
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.renew import Averaging, Renewed, renew
from filters.temporal.denoise.shrink import Detail, add_detail
from filters.temporal.denoise.steps import Cleaned, Settings, clean
from filters.temporal.denoise.warp import Moves

_WHITE, _USUAL = 9.0, 3.0
"""White noise, and a camera's, have so many times the variance in the finest band that they have
at half size."""
_LUMA_CAUTION, _CHROMA_CAUTION = 2.2, 3
"""The finest band holds less detail than the next, so its thresholds are higher for its noise."""
_ROWS = 12


def clean_leanly(frame: Picture, history: History | None, settings: Settings) -> Cleaned:
    halved = frame.halved()
    past = history.luma_like(frame) if history else frame.luma
    known = history.fine.noise if history and history.fine else None
    done = clean(halved, history, settings)
    answers, coarse, scale = done.answers, done.history.mean, settings.levels.span**-2

    gates, cells, blocks = (halved_shape(frame.luma.shape, n) for n in (4, 2 * d.CELL, 2 * SIDE))
    kept, left = (_doubled(each[:1], gates) for each in (done.kept, done.left))
    vectors = 2 * done.vectors.repeat(2, axis=0).repeat(2, axis=1)[: blocks[0], : blocks[1]]
    moves = Moves(np.ascontiguousarray(vectors), 2 * SIDE)
    averaging = Averaging(frame.luma, past, moves, kept, _doubled(done.drift.luma, cells))

    finer = np.float32(known or _USUAL)
    expected, thresholds = (_doubled(each, cells) for each in answers.luma_bands[0])
    luma_band = d.Band(expected, _LUMA_CAUTION * finer * thresholds)
    thresholds = _doubled(answers.chroma_bands[0].thresholds, cells)
    chroma_band = d.Band(np.zeros_like(expected), _CHROMA_CAUTION * finer * thresholds)
    unaveraged = np.ones_like(halved.chroma[:1])
    chroma_detail = Detail(halved.chroma, done.picture.chroma, unaveraged, *chroma_band, scale)
    with one_handover():
        luma = renew(averaging, Detail(coarse.luma, done.picture.luma, left, *luma_band, scale))
        chroma = add_detail(frame.chroma, chroma_detail)

    if done.past:
        measured = _finer_noise(frame.luma, halved.luma, luma)
        known = 0.7 * known + 0.3 * measured if known else measured
    history = done.history._replace(
        mean=coarse._replace(luma=luma.half_mean), fine=FineLuma(luma.mean, known)
    )
    return done._replace(picture=Picture(luma.cleaned, chroma), history=history)


def _doubled(maps: Array, shape: tuple[int, ...]) -> Array:
    return np.ascontiguousarray(enlarged(maps, shape))


def _finer_noise(luma: Array, halved: Array, renewed: Renewed) -> float:
    """From what averaging took out at either size. The root keeps moving things from counting."""

    def taken_out(frame: Array, mean: Array) -> float:
        rows = np.s_[0, :: frame.shape[1] // _ROWS + 1]
        return float(np.sqrt(np.abs(frame[rows] - mean[rows])).mean()) ** 4

    ratio = taken_out(luma, renewed.mean) / max(taken_out(halved, renewed.half_mean), 1e-30)
    return min(max(ratio - 1, 1), _WHITE)
