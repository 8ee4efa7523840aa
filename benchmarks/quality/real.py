"""Real noise: photographs with a known truth, and how calm a still view becomes."""

from pathlib import Path

import numpy as np

from benchmarks.common import as_bytes, clip_name, psnr, read_frames, table
from filters import DEFAULT_CHAIN, Chain
from stream.sources import load_picture


def report_pairs(folder: Path) -> None:
    """Each `NAME_real.*` is noisy, and `NAME_mean.*` is its truth. PSNR is over RGB."""
    scores = []
    for path in sorted(folder.glob("*_real.*")):
        names = path, path.with_name(path.name.replace("_real.", "_mean."))
        noisy, truth = (load_picture(str(name)).to_array() for name in names)
        scores.append([psnr([each], [truth], 0) for each in (noisy, Chain.parse("denoise")(noisy))])
    gains = np.diff(scores)
    table(
        ["photographs", "input", "denoised", "least gain"],
        [[len(scores), *np.mean(scores, axis=0), gains.min()]],
    )


def report_calm(clips: list[str], frames: int) -> None:
    """The mean change of 8-bit luma between frames, after as many again to settle."""
    rows = []
    for clip in clips:
        chain, seen = Chain.parse(DEFAULT_CHAIN), read_frames(clip, 2 * frames)
        before, after = (
            np.abs(
                np.diff([as_bytes(frame.luma).astype(int) for frame in video[frames:]], axis=0)
            ).mean()
            for video in (seen, list(map(chain, seen)))
        )
        rows.append([clip_name(clip), before, after, after / before])
    table(["still view", "change before", "after the default chain", "ratio"], rows)
