"""clahe over OpenCV's at the same settings: each figure is ours divided by theirs."""

import cv2
import numpy as np

from benchmarks.common import SETTLING, as_bytes, table, through_livelens
from filters.engine.buffers import Array

CLIPS = (2, 4)


def both(video: Array, clip: float) -> tuple[Array, Array]:
    theirs = cv2.createCLAHE(clip, (8, 8))
    return through_livelens(f"clahe=clip={clip}:tiles=8", video), np.array(
        [*map(theirs.apply, video)]
    )


def flicker(out: Array, video: Array) -> float:
    """The mean change of the output where the input did not change."""
    unchanged = np.diff(video[SETTLING:], axis=0) == 0
    return float(np.abs(np.diff(out[SETTLING:].astype(np.int16), axis=0))[unchanged].mean())


def contrast(out: Array) -> float:
    """The mean standard deviation within 15x15 pixels."""
    frames = out[SETTLING:].astype(np.float32)
    variances = [cv2.blur(f * f, (15, 15)) - cv2.blur(f, (15, 15)) ** 2 for f in frames]
    return float(np.sqrt(np.clip(variances, 0, None)).mean())


def report(clips: dict[str, Array]) -> None:
    rows = []
    for name, video in clips.items():
        for clip in CLIPS:
            ours, theirs = both(video, clip)
            rows.append(
                [
                    name,
                    clip,
                    flicker(ours, video) / flicker(theirs, video),
                    contrast(ours) / contrast(theirs),
                ]
            )
    table(["clip", "`clip`", "flicker", "local contrast"], rows)
    flat = as_bytes(np.random.default_rng(0).normal(110, 4, (20, 480, 640)))
    noise = (
        [clip, float(np.divide(*(out[SETTLING:].std() for out in both(flat, clip))))]
        for clip in CLIPS
    )
    table(["`clip`", "noise on a flat field"], noise)
