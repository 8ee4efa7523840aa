"""The five steps for one frame: follow, describe, decide, average and shrink."""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.engine.cores import one_handover
from filters.engine.sampling import pooled
from filters.engine.vectors import SIDE
from filters.temporal.denoise import average, decisions as d, network
from filters.temporal.denoise.describe import Description
from filters.temporal.denoise.history import History
from filters.temporal.denoise.levels import Levels
from filters.temporal.denoise.motion import Motion
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.renew import Averaging, renew
from filters.temporal.denoise.shrink import Detail, shrink
from filters.temporal.denoise.warp import Moves

_CUT_SHARE, _CUT_RISE = 0.35, 8
"""At a cut, the past leaves this share of the picture unexplained, and so many times more than
it lately did."""


class Settings(NamedTuple):
    fast: bool
    frames: int
    strength: float
    levels: Levels


class Cleaned(NamedTuple):
    picture: Picture
    history: History
    answers: d.Answers
    left: Array
    """The share of the noise that averaging left."""
    past: Picture | None
    """What the frame was compared with, unless it is the first of a scene."""


def clean(frame: Picture, history: History | None, settings: Settings) -> Cleaned:
    fast, frames, strength, (black, span) = settings
    history = history.fitted(frame, fast) if history else None
    description = Description(frame, fast)
    seen = description.seen

    if history:
        vectors = history.motion(seen.luma[0], history.seen_mean.luma[0])
        past, variance = history.moved(vectors)
    else:
        vectors = np.zeros((*(-(-side // SIDE) for side in seen.luma.shape[1:]), 2), np.float32)
        past, variance = seen, np.ones_like(seen.chroma)

    description.compare(past)
    brightness = description.levels.luma
    mismatch = _spread(description.drift.luma)
    if history and mismatch > max(_CUT_SHARE * _spread(brightness), _CUT_RISE * history.mismatch):
        return clean(frame, None, settings)
    features = d.Features(
        energies=description.log_energies(
            history.last if history else description.finest.frame, span
        ),
        brightness=d.brightness_feature((brightness - black) / span),
        variance=np.log(pooled(variance[:1], d.CELL // 2)) / 2 + 1,
        first_frame=np.full_like(brightness, not history),
        memory=history.memory if history else np.zeros_like(brightness).repeat(d.MEMORY, axis=0),
    )

    answers, memory = network.decide(features, fast, strength, span)

    real = answers.drift / (1 + answers.drift)
    drift = Picture(*map(np.multiply, description.drift, real))
    changes = average.Changes(description.finest, seen.chroma, past.chroma, drift)
    gate = average.gate(changes, answers, variance, frames if history else 1)
    mean = seen_mean = average.blend(seen, past, gate.kept, drift) if history else seen

    lefts, bands = gate.left[:, None], (answers.luma_bands, answers.chroma_bands)
    cleaned = Picture(*shrink(seen_mean, lefts, [each[fast:] for each in bands], span))
    if fast:
        moves = Moves(vectors, 2 * SIDE), Moves(vectors, SIDE)
        before = history.mean if history else frame
        averaging = map(Averaging, frame, before, moves, gate.kept[:, None], drift)
        details = (
            Detail(*parts, *levels[0], span**-2)
            for levels, *parts in zip(bands, seen_mean, cleaned, lefts)
        )
        with one_handover():
            cleaned, mean, seen_mean = map(Picture, *map(renew, averaging, details))

    motion = history.motion if history else Motion()
    lately = _lately(history.mismatch, mismatch) if history else np.inf
    after = History(
        mean, seen_mean, gate.variance, description.finest.frame, memory, motion, lately
    )
    return Cleaned(cleaned, after, answers, gate.left, past if history else None)


def _spread(values: Array) -> float:
    """It ignores a common level, since a change of light is no cut; and the far third, which may
    be something that has come into view."""
    ordered = np.sort(values.ravel()[:: values.size // 2**10 | 1])
    return float(np.sort(np.abs(ordered - ordered[len(ordered) // 2]))[len(ordered) * 2 // 3])


def _lately(before: float, now: float) -> float:
    """It rises at once, and falls slowly."""
    return now if before == np.inf else max(now, 0.8 * before)
