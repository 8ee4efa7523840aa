"""Real noise: photographs with a known truth, and how calm a still view becomes."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import as_bytes, clip_name, psnr, read_frames, table
from filters import DEFAULT_CHAIN, Chain
from stream.sources import load_picture


def score_pairs(folder: Path, chain: str = "denoise") -> list[Any]:
    """Each `NAME_real.*` is noisy, and `NAME_mean.*` is its truth. PSNR is over RGB."""
    scores = []
    for path in sorted(folder.glob("*_real.*")):
        names = path, path.with_name(path.name.replace("_real.", "_mean."))
        noisy, truth = (load_picture(str(name)).to_array() for name in names)
        scores.append([psnr([each], [truth], 0) for each in (noisy, Chain.parse(chain)(noisy))])
    return [folder.name, len(scores), *np.mean(scores, axis=0), np.diff(scores).min()]


def report_pairs(folders: list[Path]) -> None:
    table(["set", "pictures", "input", "denoised", "least gain"], map(score_pairs, folders))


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
