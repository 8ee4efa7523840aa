"""Makes training clips: a scene, through a camera and perhaps a codec, with its truth.

The denoiser erases whatever it never met here. To mend a fault, add its kind to the mixture.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import cv2
import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from filters.engine.sampling import halve
from filters.temporal.denoise.motion import Motion
from training import cameras, codecs, happenings, marks, scenes

Key = TypeVar("Key")
Planes = list[Array]
"""The videos of luma, Cb and Cr."""

SIDE = 96
UNIT = 2**13
"""Samples are stored as 16-bit whole numbers, of which this one is white."""


class Kind(NamedTuple):
    """It, and each choice in it, comes with its number of shares of the clips."""

    share: int
    camera: Callable[[Generator, Array], cameras.Pair]
    scenes: dict[str, int]
    codecs: dict[Callable[[Generator, Planes], Planes] | None, int]
    marks: dict[str, int]
    eventful: float = 0
    """The share of them in which one of the `happenings` takes place."""


def _coded(raw: int, mjpeg: int, mpeg: int, hard: int = 0) -> dict[Callable | None, int]:
    return {None: raw, codecs.mjpeg: mjpeg, codecs.mpeg: mpeg, codecs.hard: hard}


_EVERYDAY = {"photograph": 58, "clip": 24, "screenshot": 3, "page": 4, "surface": 8, "specimen": 3}
_INDOORS = {"photograph": 60, "surface": 25, "specimen": 10, "page": 5}
_MICROSCOPIC = {"specimen": 68, "photograph": 22, "surface": 10}
_CRISP = {"photograph": 30, "texture": 26, "clip": 4, "screenshot": 15, "page": 25}
_FILMED = {"photograph": 45, "clip": 55}
_PLAIN = {"surface": 70, "photograph": 30}
_FEW = {"": 84, "spots": 10, "streaks": 2, "threads": 4}
_MANY = {"": 62, "spots": 26, "streaks": 6, "threads": 4, "cells": 2}
_LIVING = {"": 55, "spots": 32, "streaks": 2, "cells": 11}
_LINES = {"streaks": 45, "threads": 55}
_SHARP = {"photograph": 44, "texture": 28, "specimen": 14, "clip": 6, "page": 8}
_NONE = {"": 1}
KINDS = {
    "camera": Kind(28, cameras.bayer, _EVERYDAY, _coded(27, 27, 45, 1), _FEW, 0.14),
    "poor": Kind(9, cameras.poor, _EVERYDAY, _coded(70, 20, 10), _FEW),
    "webcam": Kind(16, cameras.webcam, _INDOORS, _coded(8, 12, 80), _NONE),
    "bright": Kind(13, cameras.bright, _SHARP, _coded(45, 45, 10), _NONE, 0.85),
    "microscope": Kind(18, cameras.fluorescence, _MICROSCOPIC, _coded(94, 3, 3), _LIVING, 0.1),
    "film": Kind(14, cameras.grainy, _EVERYDAY, _coded(78, 6, 16), _MANY),
    "grain": Kind(3, cameras.filmy, _EVERYDAY, _coded(100, 0, 0), _FEW),
    "night": Kind(5, cameras.blotchy, _EVERYDAY, _coded(53, 32, 15), _MANY),
    "lines": Kind(5, cameras.speckled, _PLAIN, _coded(88, 6, 6), _LINES),
    "clean": Kind(12, cameras.perfect, _CRISP, _coded(88, 4, 8), _NONE, 0.18),
    "blocky": Kind(5, cameras.perfect, _FILMED, {codecs.hard: 1, codecs.pulsing: 1}, _NONE),
}
_HAPPENINGS = {
    happenings.focusing: 36,
    happenings.smearing: 13,
    happenings.zooming: 7,
    happenings.rippling: 14,
    happenings.shading: 7,
    happenings.fading: 12,
    happenings.glinting: 11,
    happenings.screening: 6,
}
_LENGTHS = {6: 42, 14: 35, 26: 17, 44: 6}
_MASKED_SHARE = 0.1


class Clip(NamedTuple):
    luma: Array
    """(frames, 2, SIDE, SIDE): what the camera sent, and the truth."""
    chroma: Array
    """(frames, 4, SIDE / 2, SIDE / 2): Cb and Cr as sent, and their truth."""
    luma_marks: Array
    chroma_marks: Array
    """One plane for each frame, from 0 to 255: where faint things are, by their importance."""
    vectors: Array
    half_vectors: Array
    """(frames, rows, columns, 2): the motion that the denoiser finds, at full and at half size."""


Labelled = tuple[tuple[str, ...], Clip]


def _pick(random: Generator, shares: dict[Key, int]) -> Key:
    weights = np.array(list(shares.values()))
    return list(shares)[random.choice(len(shares), p=weights / weights.sum())]


def simulate(material: scenes.Material, seed: int, index: int) -> Labelled:
    """A clip, labelled with the names of its kind, its scene and its marks, and as "eventful"."""
    random = np.random.default_rng([seed, index])
    name = _pick(random, {name: kind.share for name, kind in KINDS.items()})
    kind = KINDS[name]
    count = _pick(random, _LENGTHS)
    codec = _pick(random, kind.codecs)
    noisy = kind.camera is not cameras.perfect
    # Some video has been scaled since it was shot, which changes the size of its grain.
    zoom = scenes.log_uniform(random, 0.6, 2.2) if noisy and random.random() < 0.15 else 1
    side = round(SIDE / zoom / 2) * 2
    scene = _pick(random, kind.scenes)
    rgb = scenes.scene(random, material, scene, count, side)
    if eventful := random.random() < kind.eventful:
        rgb = _pick(random, _HAPPENINGS)(random, rgb).clip(0, 1).astype(np.float32)
    sent, truth = (_planes(video) for video in kind.camera(random, rgb))
    if random.random() < (0.35 if name == "clean" else 0.06):  # A grey camera.
        sent[1:] = truth[1:] = [np.zeros_like(sent[1])] * 2
    if noisy and random.random() < (0.3 if codec is codecs.mpeg else 0.05):
        sent = _patchy(random, sent, truth)
    if noisy:
        truth = _unbiased(truth, sent)
    marked = [np.zeros_like(sent[0]), np.zeros_like(sent[1])]
    if mark := _pick(random, kind.marks):
        added, marked = _marks(random, marks.MARKS[mark], sent, truth)
        sent, truth = ([a + b for a, b in zip(planes, added)] for planes in (sent, truth))
    if name != "clean" and random.random() < _MASKED_SHARE:
        sent, truth, marked = _masked(random, sent, truth, marked)
    if random.random() < (0.25 if codec is codecs.mpeg else 0.04):  # Every frame comes twice.
        twice = (np.arange(count) + random.integers(2)) // 2 * 2 % count
        sent, truth, marked = ([v[twice] for v in planes] for planes in (sent, truth, marked))
    if codec or (noisy and random.random() < 0.6):
        zeros = 0, 128, 128
        coded = [np.rint(255 * v + zero).clip(0, 255).astype("u1") for v, zero in zip(sent, zeros)]
        coded = codec(random, coded) if codec else coded
        sent = [(video.astype(np.float32) - zero) / 255 for video, zero in zip(coded, zeros)]
        truth[0] = truth[0].clip(0, 1)
    luma_marks, chroma_marks = ((255 * video[:, None].clip(0, 1)).astype("u1") for video in marked)
    lumas = [np.ascontiguousarray(planes[0], np.float32) for planes in (sent, truth)]
    return (name, scene, mark, "eventful" * eventful), Clip(
        _stored(sent[0], truth[0]),
        _stored(*sent[1:], *truth[1:]),
        luma_marks,
        chroma_marks,
        _vectors(*lumas),
        _vectors(*map(halve, lumas)),
    )


def _halved(video: Array) -> Array:
    return np.array([cv2.resize(each, None, fx=0.5, fy=0.5) for each in video])


def _planes(video: Array) -> Planes:
    """4:2:0, at the size for training."""
    method = cv2.INTER_AREA if video.shape[1] > SIDE else cv2.INTER_CUBIC
    full = np.array([cv2.resize(np.float32(x), (SIDE, SIDE), interpolation=method) for x in video])
    half = _halved(full)
    return [full[..., 0], half[..., 1], half[..., 2]]


def _marks(
    random: Generator, mark: marks.Mark, sent: Planes, truth: Planes
) -> tuple[Planes, Planes]:
    """What to add to each plane, and where that matters in luma and in chroma."""
    video = mark.draw(random, len(sent[0]), SIDE)
    half = _halved(video)
    height = scenes.log_uniform(random, *mark.heights) * random.choice([1, -1], p=[0.75, 0.25])
    luma_noise, chroma_noise = (np.std(sent[n] - truth[n]) for n in (0, 1))
    if not chroma_noise or random.random() > mark.colored:
        return [height * luma_noise * video, 0 * half, 0 * half], [
            mark.importance * video,
            0 * half,
        ]
    hue = random.uniform(0, 2 * np.pi)
    color = 2 * height * chroma_noise * half
    luma = height * luma_noise * random.uniform(0, 0.7) * video
    return [luma, np.cos(hue) * color, np.sin(hue) * color], [0 * video, mark.importance * half]


def _masked(
    random: Generator, sent: Planes, truth: Planes, marked: Planes
) -> tuple[Planes, Planes, Planes]:
    """Inside bars or a round field. The zeros round data with an offset lie far below black."""
    inside = scenes.field(random, SIDE)
    shares = inside, *[cv2.resize(inside, None, fx=0.5, fy=0.5)] * 2
    ground = random.choice([0, 16 / 255, random.random(), -2.5], p=[0.7, 0.1, 0.1, 0.1])

    def masked(planes: Planes, ground: float) -> Planes:
        luma, *chroma = (video * share for video, share in zip(planes, shares))
        return [luma + ground * (1 - inside), *chroma]

    return masked(sent, ground), masked(truth, ground), masked(marked, 0)


def _patchy(random: Generator, sent: Planes, truth: Planes) -> Planes:
    """With little noise in a part of the picture, which a codec then holds quite still."""
    patches = scenes.cloud(random, SIDE, random.uniform(10, 40)) + random.uniform(-0.5, 1)
    share = np.float32(patches.clip(random.uniform(0.05, 0.4), 1))
    return [
        true + cv2.resize(share, true.shape[1:]) * (seen - true) for seen, true in zip(sent, truth)
    ]


def _unbiased(truth: Planes, sent: Planes) -> Planes:
    """The truth at the levels that were sent. Clipped noise shifts the mean, and the denoiser
    must not learn to shift it back."""
    order = np.argsort(truth[0].ravel()[::7])
    levels, means = (
        [part.mean() for part in np.array_split(video.ravel()[::7][order], 12)]
        for video in (truth[0], sent[0])
    )
    luma = np.interp(truth[0], levels, np.subtract(means, levels)).astype(np.float32) + truth[0]
    return [luma, *(true + (seen - true).mean() for true, seen in zip(truth[1:], sent[1:]))]


def _stored(*videos: Array) -> Array:
    return np.rint(np.stack(videos, axis=1).clip(-3, 3) * UNIT).astype(np.int16)


def _vectors(sent: Array, truth: Array) -> Array:
    """Against a past that is as clean as a running mean would be."""
    motion, shares = Motion(), np.maximum(np.arange(1, len(sent) + 1) ** -0.5, 0.35)
    pasts = np.concatenate([sent[:1], truth + shares[:, None, None] * (sent - truth)], dtype="f4")
    return np.array([motion(frame, past) for frame, past in zip(sent.astype("f4"), pasts)])
