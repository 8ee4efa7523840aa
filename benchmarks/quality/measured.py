"""How much of a faint change in measured data the denoiser keeps, and what that costs."""

from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.common import SETTLING, clip_name, read_frames, table
from filters import Chain
from filters.engine.buffers import Array

RADII = 2, 3, 5, 8, 16, 32


class Change(NamedTuple):
    """Of the mean of ellipses, which have the area of a disc of that radius."""

    radius: float
    errors: float
    """Standard errors of that mean in one frame. It may be negative."""
    frames: int = 1
    elongation: float = 1
    photons: float = 500
    ground: float = 200
    shown: bool = True
    """Whether each ellipse shows just that change. Otherwise the truth changes by it, and noise
    hides some of it in half of them."""


def _cleaned(chain: str, video: Array) -> Array:
    return np.array(list(map(Chain.parse(chain), np.float32(video))), float)


def share_kept(chain: str, change: Change, seed: int = 0) -> float:
    """Of what the input shows: the mean over a grid of ellipses, in the worst frame."""
    random = np.random.default_rng(seed)
    long, short = (change.radius * change.elongation**power for power in (0.5, -0.5))
    pitch = round(3 * long + 13)
    count = max(240 // pitch, 3)
    down, across = np.indices((count * pitch, count * pitch)) % pitch - pitch // 2
    turn = random.uniform(0, np.pi)
    along = np.cos(turn) * across + np.sin(turn) * down
    inside = (along / long) ** 2 + (across**2 + down**2 - along**2) / short**2 < 1
    error = np.sqrt(change.photons * count**2 / inside.sum())
    steady = np.where(inside, change.photons, change.ground).astype(float)
    truth = np.array([steady] * (SETTLING + change.frames))
    truth[SETTLING:] += inside * change.errors * error
    video = random.poisson(truth.clip(0)).astype(float)
    for frame, true in zip(video[SETTLING:], truth[SETTLING:]) if change.shown else ():
        tiles = ((frame - true) * inside).reshape(count, pitch, count, pitch)
        chance = tiles.sum(axis=(1, 3)) * count**2 / inside.sum()
        frame -= inside * np.kron(chance, np.ones((pitch, pitch)))
    before, after = (x[:, inside].mean(axis=1) for x in (video, _cleaned(chain, video)))
    rise, kept = (x[SETTLING:] - x[SETTLING - 4 : SETTLING].mean() for x in (before, after))
    return float((kept / rise).min())


def noise_left(chain: str) -> float:
    """As a share of the noise, where nothing changes."""
    video = np.random.default_rng(0).poisson(200, (3 * SETTLING, 256, 256))
    return float(_cleaned(chain, video)[SETTLING:].std() / video.std())


def grainy_share(before: Array, after: Array) -> float:
    """The share of a cleaned video in which over a fifth of the finest grain is left."""

    def grain(frame: Array) -> Array:
        return cv2.blur((frame - cv2.GaussianBlur(frame, (0, 0), 1)) ** 2, (7, 7))

    return float(np.mean([grain(b) > 0.2**2 * grain(a) for a, b in zip(before, after)]))


def report_grain(clips: list[str]) -> None:
    def row(clip: str) -> list[object]:
        chain, frames = Chain.parse("denoise"), read_frames(clip, 20)
        videos = (np.array([x.luma for x in video]) for video in (frames, map(chain, frames)))
        return [clip_name(clip), 100 * grainy_share(*videos)]

    table(["real data", "grainy (%)"], map(row, clips))


def report(effort: str) -> None:
    chain = f"denoise=effort={effort}"
    kinds = {
        "5 errors, for one frame": Change(0, 5),
        "8 errors, for one frame": Change(0, 8),
        "5 errors, for six frames": Change(0, 5, 6),
        "a fall of 5 errors": Change(0, -5),
        "5 errors, with nothing there before": Change(0, 5, photons=200),
        "7 errors, with nothing there before": Change(0, 7, photons=200),
        "5 errors, at 5 photons": Change(0, 5, photons=5, ground=2),
        "5 errors, three times as long as wide": Change(0, 5, elongation=3),
        "5 errors, ten times as long as wide": Change(0, 5, elongation=10),
        "5 errors in truth, shown or not": Change(0, 5, shown=False),
        "the same, with nothing there before": Change(0, 5, photons=200, shown=False),
    }
    rows = (
        [name, *(share_kept(chain, kind._replace(radius=radius)) for radius in RADII)]
        for name, kind in kinds.items()
    )
    table(["change kept, at a radius of", *map(str, RADII)], rows)
    table(["plain noise", "share left"], [["", noise_left(chain)]])
