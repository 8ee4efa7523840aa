"""The five steps for one frame: follow, describe, decide and average; and then shrink."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.cores import one_handover
from filters.engine.sampling import pooled
from filters.engine.vectors import SIDE
from filters.temporal.denoise import average, decisions as d, network
from filters.temporal.denoise.describe import Description
from filters.temporal.denoise.history import Finer, History
from filters.temporal.denoise.levels import Levels
from filters.temporal.denoise.motion import no_motion
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.renew import Averaging, renew
from filters.temporal.denoise.shrink import Detail, shrink
from filters.temporal.denoise.warp import Moves

_CUT_SHARE, _CUT_RISE = 0.35, 8
"""At a cut, the past leaves this share of the picture unexplained, and so many times more than
it lately did."""
_ROUNDS_TO_SETTLE = 12


class Settings(NamedTuple):
    halvings: int
    """From the frame to what the network looks at: 1 for `fast`, and 2 as the last economy."""
    frames: int
    strength: float
    levels: Levels
    color: float
    """A factor on the strength, for chroma."""

    @property
    def strengths(self) -> tuple[float, float]:
        """For luma and for chroma."""
        return self.strength, self.strength * self.color


class Decisions(NamedTuple):
    sizes: tuple[Picture, ...]
    """The frame, and each half down to the one that was looked at."""
    past: Picture | None
    """What that one was compared with, unless it is the first of a scene."""
    vectors: Array
    answers: d.Answers
    drift: Picture
    gate: average.Gate
    history: History
    """For the next frame, but with the `finer` means still to be renewed."""


def decide(frame: Picture, history: History | None, settings: Settings) -> Decisions:
    """All that the next frame must wait for."""
    halvings, frames, strength, (black, span), color = settings
    fast = halvings > 0
    larger = (frame, frame.halved()) if halvings > 1 else (frame,)
    description = Description(larger[-1], fast)
    seen = description.seen
    sizes = (*larger, seen) if fast else larger
    first = history is None
    history = history.fitted(halvings) if history else History.start(*sizes)
    vectors = no_motion(seen.luma) if first else history.motion(seen.luma[0], history.mean.luma[0])
    past, variance = history.moved(vectors)

    description.compare(past)
    levels, last = description.levels.luma, description.finest.frame
    mismatch = _spread(description.drift.luma)
    if mismatch > max(_CUT_SHARE * _spread(levels), _CUT_RISE * history.mismatch):
        return decide(frame, None, settings)

    likeness = description.likeness(span)
    slip, quiet = description.slip_and_quiet(span)
    features = d.Features(
        energies=description.log_energies(last if first else history.last, span),
        brightness=d.brightness_feature((levels - black) / span),
        variance=np.log(pooled(variance[:1], d.CELL // 2)) / 2 + 1,
        first_frame=np.full_like(levels, first),
        memory=history.memory,
        likeness=likeness.sharper,
        slip=slip,
        quiet=quiet,
    )
    # After a change of effort there is a past but no memory of it, which no network has met.
    for _ in range(1 if first or history.memory.any() else _ROUNDS_TO_SETTLE):
        answers, memory = network.decide(features, fast, strength, span, color)
        features = features._replace(memory=memory)
    answers.gates.least_change[:] += _proven_change(likeness) * answers.gates.worth

    drift = Picture(*map(np.multiply, description.drift, answers.drift / (1 + answers.drift)))
    changes = average.Changes(description.finest, seen.chroma, past.chroma, drift)
    gate = average.gate(changes, answers, variance, 1 if first else frames)
    history = history._replace(
        mean=seen if first else average.blend(seen, past, gate.kept, drift),
        variance=gate.variance,
        last=last,
        memory=memory,
        mismatch=np.inf if first else _lately(history.mismatch, mismatch),
    )
    return Decisions(sizes, None if first else past, vectors, answers, drift, gate, history)


def clean(decided: Decisions, span: float) -> tuple[Picture, Finer]:
    """At the size that was looked at, or if that is a half, at twice it."""
    sizes, _, vectors, answers, drift, gate, history = decided
    fast = history.halvings > 0
    lefts = gate.left[:1], gate.left[1:]
    bands = answers.luma_bands, answers.chroma_bands
    cleaned = Picture(*shrink(history.mean, lefts, [each[fast:] for each in bands], span))
    if not fast:
        return cleaned, Finer()

    moves = Moves(vectors, 2 * SIDE), Moves(vectors, SIDE)
    past = history.finer().means[-1]
    averaging = map(Averaging, sizes[-2], past, moves, gate.kept[:, None], drift)
    details = (
        Detail(coarse, base, left, *levels[0], span**-2)
        for coarse, base, left, levels in zip(history.mean, cleaned, lefts, bands)
    )
    with one_handover():
        cleaned, mean = map(Picture, *map(renew, averaging, details))
    return cleaned, Finer((mean,))


def _proven_change(likeness: d.Likeness) -> Array:
    greatest = np.max([_around(plane) for stack in likeness for plane in stack], axis=0)
    return d.proven_change(greatest / _share_inside(greatest.shape))


def _around(plane: Array) -> Array:
    return cv2.blur(plane, (d.PROOF_SIDE,) * 2, borderType=cv2.BORDER_CONSTANT)


@lru_cache(4)
def _share_inside(shape: tuple[int, ...]) -> Array:
    return _around(np.ones(shape, np.float32))


def _spread(values: Array) -> float:
    """It ignores a common level, since a change of light is no cut; and the far third, which may
    be something that has come into view."""
    ordered = np.sort(values.ravel()[:: values.size // 2**10 | 1])
    return float(np.sort(np.abs(ordered - ordered[len(ordered) // 2]))[len(ordered) * 2 // 3])


def _lately(before: float, now: float) -> float:
    """It rises at once, and falls slowly."""
    return now if before == np.inf else max(now, 0.8 * before)
