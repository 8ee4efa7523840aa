"""Makes training clips: a scene, through a camera and perhaps a codec, with its truth.

The denoiser erases whatever it never met here. To mend a fault, add its kind to the mixture.
"""

from typing import NamedTuple, TypeVar

import cv2
import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from filters.temporal.denoise.motion import Motion
from training import cameras, codecs, scenes

Key = TypeVar("Key")

SIDE = 96
UNIT = 2**13
"""Samples are stored as 16-bit whole numbers, of which this one is white."""

_EVERYDAY = {"photograph": 58, "clip": 24, "screenshot": 3, "page": 4, "surface": 8, "specimen": 3}
_MICROSCOPIC = {"specimen": 68, "photograph": 22, "surface": 10}
_CRISP = {"photograph": 52, "clip": 6, "screenshot": 16, "page": 26}
_MIXTURE = [
    # The camera, its share of the clips, its scenes, and the shares of no codec, MJPEG and H.264.
    (cameras.bayer, 46, _EVERYDAY, (0.25, 0.27, 0.48)),
    (cameras.fluorescence, 19, _MICROSCOPIC, (0.94, 0.03, 0.03)),
    (cameras.grainy, 19, _EVERYDAY, (0.8, 0.04, 0.16)),
    (cameras.blotchy, 6, _EVERYDAY, (0.5, 0.3, 0.2)),
    (cameras.perfect, 10, _CRISP, (0.86, 0.05, 0.09)),
]
_LENGTHS = {6: 40, 14: 35, 26: 18, 44: 7}


class Clip(NamedTuple):
    luma: Array
    """(frames, 2, SIDE, SIDE): what the camera sent, and the truth."""
    chroma: Array
    """(frames, 4, SIDE / 2, SIDE / 2): Cb and Cr as sent, and their truth."""
    spots: Array
    """(frames, 1, SIDE, SIDE), from 0 to 255: where the faint spots are."""
    vectors: Array
    """(frames, SIDE / 16, SIDE / 16, 2): the motion that the denoiser would find."""


def _pick(random: Generator, shares: dict[Key, int]) -> Key:
    weights = np.array(list(shares.values()))
    return list(shares)[random.choice(len(shares), p=weights / weights.sum())]


def simulate(material: scenes.Material, seed: int, index: int) -> Clip:
    random = np.random.default_rng([seed, index])
    row = _pick(random, {n: row[1] for n, row in enumerate(_MIXTURE)})
    camera, _, kinds, codec_shares = _MIXTURE[row]
    count, noisy = _pick(random, _LENGTHS), camera is not cameras.perfect
    # Some video has been scaled since it was shot, which changes the size of its grain.
    zoom = scenes.log_uniform(random, 0.6, 2.2) if noisy and random.random() < 0.15 else 1
    rgb = scenes.scene(random, material, _pick(random, kinds), count, round(SIDE / zoom / 2) * 2)
    sent, truth = (_planes(video) for video in camera(random, rgb))
    if random.random() < (0.06 if noisy else 0.35):  # A grey camera.
        sent[1:] = truth[1:] = [np.zeros_like(sent[1])] * 2
    codec = [None, codecs.mjpeg, codecs.h264][random.choice(3, p=codec_shares)]
    if noisy and random.random() < (0.3 if codec is codecs.h264 else 0.05):
        sent = _patchy(random, sent, truth)
    if noisy:
        truth = _unbiased(truth, sent)
    spots = np.zeros_like(sent[0])
    if noisy and random.random() < (0.15 if camera is cameras.bayer else 0.4):
        spots = scenes.spots(random, count, SIDE)
        height = np.std(sent[0] - truth[0]) * scenes.log_uniform(random, 2, 9)
        height *= random.choice([1, -1], p=[0.8, 0.2])
        sent[0], truth[0] = sent[0] + height * spots, truth[0] + height * spots
    if random.random() < (0.25 if codec is codecs.h264 else 0.04):  # Every frame comes twice.
        twice = (np.arange(count) + random.integers(2)) // 2 * 2 % count
        sent, truth, spots = [v[twice] for v in sent], [v[twice] for v in truth], spots[twice]
    if codec or (noisy and random.random() < 0.6):
        zeros = 0, 128, 128
        coded = [np.rint(255 * v + zero).clip(0, 255).astype("u1") for v, zero in zip(sent, zeros)]
        coded = codec(random, coded) if codec else coded
        sent = [(video.astype(np.float32) - zero) / 255 for video, zero in zip(coded, zeros)]
        truth[0] = truth[0].clip(0, 1)
    return Clip(
        _stored(sent[0], truth[0]),
        _stored(*sent[1:], *truth[1:]),
        (255 * spots[:, None].clip(0, 1)).astype(np.uint8),
        _vectors(sent[0], truth[0]),
    )


def _planes(video: Array) -> list[Array]:
    """4:2:0, at the size for training."""
    method = cv2.INTER_AREA if video.shape[1] > SIDE else cv2.INTER_CUBIC
    full = [cv2.resize(np.float32(each), (SIDE, SIDE), interpolation=method) for each in video]
    half = np.array([cv2.resize(each, None, fx=0.5, fy=0.5) for each in full])
    return [np.array(full)[..., 0], half[..., 1], half[..., 2]]


def _patchy(random: Generator, sent: list[Array], truth: list[Array]) -> list[Array]:
    """With little noise in a part of the picture, which a codec then holds quite still."""
    patches = scenes.cloud(random, SIDE, random.uniform(10, 40)) + random.uniform(-0.5, 1)
    share = np.float32(patches.clip(random.uniform(0.05, 0.4), 1))
    return [
        true + cv2.resize(share, true.shape[1:]) * (seen - true) for seen, true in zip(sent, truth)
    ]


def _unbiased(truth: list[Array], sent: list[Array]) -> list[Array]:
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
