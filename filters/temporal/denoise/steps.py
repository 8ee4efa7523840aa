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
from filters.temporal.denoise.motion import no_motion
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
    vectors: Array
    kept: Array
    drift: Picture


class _Decisions(NamedTuple):
    seen: Picture
    past: Picture | None
    vectors: Array
    answers: d.Answers
    drift: Picture
    gate: average.Gate
    history: History
    """For the next frame, but still with the old means."""


def clean(frame: Picture, history: History | None, settings: Settings) -> Cleaned:
    fast, span = settings.fast, settings.levels.span
    history = history.fitted(frame, fast) if history else None
    seen, past, vectors, answers, drift, gate, history = _decide(frame, history, settings)

    mean = seen_mean = average.blend(seen, past, gate.kept, drift) if past else seen
    lefts = gate.left[:1], gate.left[1:]
    bands = answers.luma_bands, answers.chroma_bands
    cleaned = Picture(*shrink(seen_mean, lefts, [each[fast:] for each in bands], span))

    if fast:
        moves = Moves(vectors, 2 * SIDE), Moves(vectors, SIDE)
        averaging = map(Averaging, frame, history.mean, moves, gate.kept[:, None], drift)
        details = (
            Detail(coarse, base, left, *levels[0], span**-2)
            for coarse, base, left, levels in zip(seen_mean, cleaned, lefts, bands)
        )
        with one_handover():
            cleaned, mean, seen_mean = map(Picture, *map(renew, averaging, details))
    history = history._replace(mean=mean, seen_mean=seen_mean)
    return Cleaned(cleaned, history, answers, gate.left, past, vectors, gate.kept, drift)


def _decide(frame: Picture, history: History | None, settings: Settings) -> _Decisions:
    fast, frames, strength, (black, span) = settings
    description = Description(frame, fast)
    seen = description.seen
    first = history is None
    history = history or History.start(frame, seen)
    vectors = (
        no_motion(seen.luma) if first else history.motion(seen.luma[0], history.seen_mean.luma[0])
    )
    past, variance = history.moved(vectors)

    description.compare(past)
    levels, last = description.levels.luma, description.finest.frame
    mismatch = _spread(description.drift.luma)
    if mismatch > max(_CUT_SHARE * _spread(levels), _CUT_RISE * history.mismatch):
        return _decide(frame, None, settings)

    features = d.Features(
        energies=description.log_energies(last if first else history.last, span),
        brightness=d.brightness_feature((levels - black) / span),
        variance=np.log(pooled(variance[:1], d.CELL // 2)) / 2 + 1,
        first_frame=np.full_like(levels, first),
        memory=history.memory,
    )
    answers, memory = network.decide(features, fast, strength, span)

    drift = Picture(*map(np.multiply, description.drift, answers.drift / (1 + answers.drift)))
    changes = average.Changes(description.finest, seen.chroma, past.chroma, drift)
    gate = average.gate(changes, answers, variance, 1 if first else frames)
    lately = np.inf if first else _lately(history.mismatch, mismatch)
    history = history._replace(variance=gate.variance, last=last, memory=memory, mismatch=lately)
    return _Decisions(seen, None if first else past, vectors, answers, drift, gate, history)


def _spread(values: Array) -> float:
    """It ignores a common level, since a change of light is no cut; and the far third, which may
    be something that has come into view."""
    ordered = np.sort(values.ravel()[:: values.size // 2**10 | 1])
    return float(np.sort(np.abs(ordered - ordered[len(ordered) // 2]))[len(ordered) * 2 // 3])


def _lately(before: float, now: float) -> float:
    """It rises at once, and falls slowly."""
    return now if before == np.inf else max(now, 0.8 * before)
