"""Clips, scores and tables."""

import subprocess
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from filters import Chain, Frame
from filters.color import resize
from filters.engine.buffers import Array
from stream import open_source
from stream.analysis import ssim
from stream.convert.screen import to_bgr

SETTLING = 10
ROWS = np.s_[5::37, ::3]
"""The samples by which a live frame is scored. They cost the run next to nothing."""


def as_bytes(values: Array) -> Array:
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def read_frames(clip: str, frames: int) -> list[Frame]:
    """From `FILE`, or from `FILE@SECONDS` on."""
    path, _, start = clip.partition("@")
    with open_source(path) as source:
        return list(islice(source.frames(float(start or 0)), frames))


def read_luma(clip: str, frames: int) -> Array:
    """In 8 bits."""
    return np.array([as_bytes(f.luma * (255 / f.peak)) for f in read_frames(clip, frames)])


def read_rgb(clip: str, frames: int, longest: int = 640) -> Array:
    """In 8 bits, and scaled down, which also averages away the clip's own noise."""
    chosen = read_frames(clip, frames)
    scale = min(1, longest / max(chosen[0].shape))
    height, width = (round(side * scale / 2) * 2 for side in chosen[0].shape)
    return np.array([resize(to_bgr(frame), (height, width))[..., ::-1] for frame in chosen])


def clip_name(clip: str) -> str:
    return Path(clip.partition("@")[0]).stem


def through_livelens(chain: str, video: Array) -> Array:
    running = Chain.parse(chain)
    return np.array([running(Frame((frame,))).to_array() for frame in video])


def through_ffmpeg(graph: str, video: Array) -> Array:
    raw = ["-f", "rawvideo", "-pix_fmt", "gray"]
    size = f"{video.shape[2]}x{video.shape[1]}"
    command = ["ffmpeg", "-v", "error", *raw, "-s", size, "-i", "-", "-vf", graph, *raw, "-"]
    output = subprocess.run(command, input=video.tobytes(), capture_output=True, check=True).stdout
    return np.frombuffer(output, np.uint8).reshape(-1, *video.shape[1:])


def psnr(video: Array, truth: Array, skip: int = SETTLING) -> float:
    errors = [cv2.norm(a, b, cv2.NORM_L2SQR) / a.size for a, b in zip(video[skip:], truth[skip:])]
    return float(10 * np.log10(255**2 / np.mean(errors))) if any(errors) else float("inf")


def mean_ssim(video: Array, truth: Array) -> float:
    pairs = zip(video[SETTLING:], truth[SETTLING:])
    return float(np.mean([ssim(a.astype(float), b.astype(float), 255) for a, b in pairs]))


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    """Print Markdown as the rows come, and return them."""
    print(f"\n| {' | '.join(heading)} |\n|{' --- |' * len(heading)}")
    kept = []
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
        kept.append(row)
    return kept
