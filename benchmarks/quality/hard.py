"""Kinds of picture that throw a denoiser: masks, cuts, faint lines, blocks and bright beads."""

import subprocess
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from skimage import data

from benchmarks.common import SETTLING, as_bytes, psnr, table, through_ffmpeg, through_livelens
from filters import Chain
from filters.engine.buffers import Array

CODECS = {"MPEG-2": "mpeg2video", "MPEG-4": "mpeg4", "MJPEG": "mjpeg"}


def _noisy(video: Any, sigma: float, seed: int = 0) -> Array:
    return video + np.random.default_rng(seed).normal(0, sigma, np.shape(video))


def _through(chain: str, video: Array) -> Array:
    return np.array(list(map(Chain.parse(chain), video)), float)


def lost_to_a_mask(chain: str, shape: str) -> float:
    """In dB, against the same part of the picture, cropped first."""
    picture, (y, x) = data.coffee()[60:300, 90:516], np.indices((240, 426))
    inside = abs(x - 213) < 70 if shape == "bars" else np.hypot(y - 120, x - 213) < 100
    part = np.s_[:, 54:186, 146:280]
    video = as_bytes(_noisy([picture] * 2 * SETTLING, 8)) * inside[..., None]
    truth = np.array([picture] * len(video), float)[part]
    return psnr(_through(chain, video[part]), truth) - psnr(_through(chain, video)[part], truth)


def lost_to_a_cut(chain: str) -> float:
    """In dB, in the first frame after it, against a fresh start."""
    before, after = data.coffee()[80:320, 100:420], data.rocket()[150:390, 160:480]
    video = as_bytes(_noisy([*[before] * SETTLING, after], 8))
    cut, fresh = (_through(chain, each)[-1:] for each in (video, video[-1:]))
    return psnr(fresh, [np.float64(after)], 0) - psnr(cut, [np.float64(after)], 0)


def _line(shape: tuple[int, int], points: Array, blur: float) -> Array:
    picture = np.zeros(shape, np.uint8)
    cv2.polylines(picture, [np.int32(points * 16)], False, 255, 1, cv2.LINE_AA, 4)
    line = cv2.GaussianBlur(np.float32(picture), (0, 0), blur)
    return line / max(line.max(), 1)


def _share(found: Array, shape: Array) -> float:
    return float((found * shape).sum() / np.square(shape).sum())


def thread_colour_kept(chain: str) -> float:
    """Of thin red lines on a plain, noisy still."""
    walks = np.random.default_rng(1).normal(0, 9, (8, 9, 2)).cumsum(axis=1)
    starts = np.mgrid[50:200:100, 40:300:80].reshape(2, -1).T[:, ::-1]
    lines = np.max([_line((240, 320), at + walk, 0.8) for at, walk in zip(starts, walks)], axis=0)
    truth = (185, 115, 50) + lines[..., None] * (5, -13, -4)
    grain = _noisy(np.zeros((240, 320, 1)), 3) + _noisy(np.zeros(truth.shape), 1.5, 1)
    out = _through(chain, [as_bytes(truth + grain)])[0]
    return _share(out[..., 0] - out[..., 1] - 70, 18 * lines)


def streak_kept(chain: str) -> tuple[float, float]:
    """Of meteors of three times the noise, at three angles: where they are, and where they were."""
    streaks = np.zeros((2 * SETTLING, 240, 320))
    for age, frame in enumerate(streaks[SETTLING:]):
        for top, angle in (20, 0), (50, 0.3), (100, 0.7):
            step = 20 * np.array([np.cos(angle), np.sin(angle)])
            frame += 18 * _line(
                frame.shape, np.outer([age, age + 1], step) + np.array([30, top]), 0.75
            )
    tint = cv2.GaussianBlur(_noisy(np.zeros((240, 320, 3)), 3, 1), (0, 0), 2)
    tints = np.array([np.roll(tint, 37 * (n // 3), axis=1) for n in range(len(streaks))])
    video = as_bytes(_noisy(20 + streaks, 6)[..., None] + tints)  # As a codec leaves colour.
    found = _through(chain, video)[..., 1] - 20
    return _share(found, streaks), _share(found[2:], streaks[:-2])


def left_beside(chain: str, extra: str) -> float:
    """The share of the noise that is left in deep data with a "bead", a "border" or "nothing"."""
    y, x = np.indices((128, 128))
    truth = 20_000 + 30_000 * np.exp(-((y - 30) ** 2 + (x - 98) ** 2) / 18) * (extra == "bead")
    video = _noisy([truth] * 2 * SETTLING, 6).astype(np.uint16)
    if extra == "border":
        video[:, :16] = video[:, :, -16:] = 0
    return float(_through(chain, video)[SETTLING:, 60:, :70].std() / 6)


def blocky(video: Array, codec: str, quantizer: int = 14) -> Array:
    size = f"{video.shape[2]}x{video.shape[1]}"
    raw = ["-f", "rawvideo", "-pix_fmt", "gray", "-s", size, "-i", "-"]
    coding = ["-vf", "scale=in_range=pc:out_range=pc,format=yuv420p", "-strict", "-1"]
    coded = video.tobytes()
    for step in (
        [*raw, *coding, "-c:v", codec, "-q:v", str(quantizer), "-f", "nut"],
        ["-i", "-", "-vf", "extractplanes=y", "-f", "rawvideo"],
    ):
        command = ["ffmpeg", "-v", "error", *step, "-"]
        coded = subprocess.run(command, input=coded, capture_output=True, check=True).stdout
    return np.frombuffer(coded, np.uint8).reshape(video.shape)


def _block_gains(chain: str, clips: dict[str, Array]) -> Iterator[list[Any]]:
    for name, codec in CODECS.items():
        gains = []
        for clip in clips.values():
            clean = np.array(
                [cv2.resize(x, (480, 272), interpolation=cv2.INTER_AREA) for x in clip]
            )
            coded = blocky(clean, codec)
            peers = (through_ffmpeg(f"spp=4:qp={qp}", coded) for qp in (4, 6, 8, 11, 14, 18))
            scores = psnr(through_livelens(chain, coded), clean), max(psnr(x, clean) for x in peers)
            gains.append(np.subtract(scores, psnr(coded, clean)))
        yield [name, *np.mean(gains, axis=0)]


def report(clips: dict[str, Array], effort: str) -> None:
    chain = f"denoise=effort={effort}"
    rows = [
        *(
            [f"dB lost inside {shape}", lost_to_a_mask(chain, shape)]
            for shape in ("bars", "a disc")
        ),
        ["dB lost after a cut", lost_to_a_cut(chain)],
        ["colour kept by thin lines", thread_colour_kept(chain)],
        *zip(("contrast kept by meteors", "their trail"), streak_kept(chain)),
        *([f"noise left with {x}", left_beside(chain, x)] for x in ("nothing", "bead", "border")),
    ]
    table(["case", effort], rows)
    table(["hard compression", "dB gained", "by spp at its best"], _block_gains(chain, clips))
