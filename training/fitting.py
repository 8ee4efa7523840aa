"""What training sees, and what it minimises."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from filters.engine.sampling import BOX
from training import variations
from training.model import Picture
from training.operations import filtered, resized
from training.simulator import UNIT, Clip, Labelled

BATCH = 12
_GREY_SHARE = 0.12
_GOOD_ENOUGH, _UNSEEN = (0.3 / 255) ** 2, (1.1 / 255) ** 2
"""Errors that stop mattering: in general, and in a clean picture, which has grain of its own."""
_MARK_WEIGHT, _SHIFT_WEIGHT, _CHROMA_WEIGHT = 10, 10, 0.4


class Lesson(NamedTuple):
    """One round of training."""

    steps: int
    rate: float = 1
    stills: int = 2
    """How many places in the batch play only one frame of each clip."""
    favoured: Mapping[str, float] = {}
    """By label: clips that are played more often, or less, than the simulator makes them."""
    flicker: float = 0.35
    harm: float = 0.3
    contrast: float = 120
    """The weights of three parts of the loss."""
    tolerance: float = 0.5
    """By how much a result's log error may exceed its input's, before that counts as harm."""
    swapped: float = 0
    cleared: float = 0
    scrolled: float = 0
    """The shares of clips with streaks, of stills and of clean clips that get those variations."""


class Frames(NamedTuple):
    """One frame from each of several clips."""

    sent: Picture
    truth: Picture
    marks: Picture
    vectors: Tensor
    half_vectors: Tensor
    first: Tensor


def batches(
    clips: Sequence[Labelled], lesson: Lesson, random: np.random.Generator
) -> Iterator[Frames]:
    """Each place in the batch plays one clip after another, so that the state can run on."""
    odds = np.cumsum([np.prod([lesson.favoured.get(x, 1) for x in labels]) for labels, _ in clips])

    def happens(share: float) -> bool:
        return bool(share) and random.random() < share

    def play(briefly: bool) -> Iterator[tuple[np.ndarray, ...]]:
        while True:
            labels, clip = clips[int(np.searchsorted(odds, random.uniform(0, odds[-1])))]
            if "streaks" in labels and happens(lesson.swapped):
                _, other = clips[int(random.integers(len(clips)))]
                clip = variations.with_colour_noise_of(other, clip)
            if "clean" in labels and happens(lesson.scrolled):
                clip = variations.scrolled(clip, random)
            if briefly:
                start = random.integers(len(clip.luma)) * random.integers(2)
                clip = Clip(*(each[start : start + 1] for each in clip))
                if happens(lesson.cleared):
                    clip = variations.cleared(clip, random)
            if happens(_GREY_SHARE):
                clip = clip._replace(chroma=0 * clip.chroma)
            yield from zip(*clip, np.arange(len(clip.luma)) == 0)

    for frames in zip(*(play(place < lesson.stills) for place in range(BATCH))):
        *parts, first = (torch.from_numpy(np.array(each)) for each in zip(*frames))
        luma, chroma, luma_marks, chroma_marks, vectors, half_vectors = parts
        sent, truth = zip(*((x / UNIT).chunk(2, 1) for x in (luma, chroma)))
        marks = Picture(luma_marks / 255, chroma_marks / 255)
        yield Frames(Picture(*sent), Picture(*truth), marks, vectors, half_vectors, first)


def picture_loss(frames: Frames, errors: Picture, earlier: Picture, lesson: Lesson) -> Tensor:
    """The logarithm of each clip's squared error, so that easy and hard clips count alike.

    Faint marks, flicker since the `earlier` errors, a shift of the mean level, and a result that
    is worse than the input count extra.
    """

    def mean(values: Tensor) -> Tensor:
        return values.mean((1, 2, 3))

    def of_plane(
        error: Tensor, before: Tensor, sent: Tensor, true: Tensor, marks: Tensor
    ) -> Tensor:
        noise = sent - true
        weight = 1 + _MARK_WEIGHT * marks
        floor = torch.where(mean(noise**2) > 0, _GOOD_ENOUGH, _UNSEEN)
        shift = (error - noise).mean((2, 3), True)
        square = mean(weight * error**2) + _SHIFT_WEIGHT * mean(shift**2)
        square = square + lesson.contrast * mean(_contrast_error(error, marks))
        flicker = ~frames.first * torch.log(mean((error - before) ** 2 / weight) + floor / 3)
        worse = torch.log((mean(error**2) + _UNSEEN) / (mean(noise**2) + _UNSEEN))
        harm = (worse - lesson.tolerance).relu()
        return (
            torch.log(square + floor) + lesson.flicker * flicker + lesson.harm * harm * (1 + harm)
        )

    luma, chroma = map(of_plane, errors, earlier, frames.sent, frames.truth, frames.marks)
    return (luma + _CHROMA_WEIGHT * chroma).mean()


def _contrast_error(error: Tensor, marks: Tensor) -> Tensor:
    """The part of the squared error that has the marks' own shape. The squared error alone is least
    when a faint mark is made fainter, which would falsify its brightness."""
    overlap, energy = (resized(x * marks, marks.shape[-1] // 12) for x in (error, marks))
    return overlap**2 / (energy + 0.005)


def noise_loss(frames: Frames, log_variance: Tensor) -> Tensor:
    """Of the noise levels that the network reports."""
    squares = [
        (sent - true).square().mean(1, True) for sent, true in zip(frames.sent, frames.truth)
    ]
    cells = torch.cat([resized(each, log_variance.shape[-1]) for each in squares], 1)
    truth = torch.log(filtered(cells, BOX) + (0.1 / 255) ** 2)
    return 0.2 * functional.smooth_l1_loss(log_variance, truth, beta=0.3)
