"""What denoise keeps of faint spots, and what it leaves of grain where there is no scene."""

from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from benchmarks.common import SETTLING, as_bytes, table, through_livelens
from benchmarks.quality.denoise import KINDS, degrade

NOISE, FRAMES = 5, 16
HEIGHTS = {"flashes once": 5, "wanders": 4, "stays": 3}
"""In standard deviations of the noise."""


def contrast_kept(chain: str, behaviour: str, width: float) -> float:
    """Of 20 Gaussian spots with a sigma of `width` pixels. A wandering one moves 1 px a frame."""
    random, (y, x) = np.random.default_rng(0), np.indices((192, 256))
    grid = np.mgrid[24:192:48, 24:256:48].reshape(2, -1).T + random.uniform(-6, 6, (20, 2))
    paths = grid + random.normal(0, behaviour == "wanders", (FRAMES, *grid.shape)).cumsum(axis=0)
    distances = (y - paths[..., :1, None]) ** 2 + (x - paths[..., 1:, None]) ** 2
    spots = HEIGHTS[behaviour] * NOISE * np.exp(-distances / (2 * width**2)).sum(axis=1)
    spots[:-1] *= behaviour != "flashes once"
    out = through_livelens(chain, as_bytes(100 + spots + random.normal(0, NOISE, spots.shape)))
    return float(((out[-1] - 100.0) * spots[-1]).sum() / (spots[-1] ** 2).sum())


def grain_left(chain: str, kind: str) -> tuple[float, float, float, float]:
    """As shares of the input's: in the first frame, once settled, and of its blotches alone.
    Then the largest shift of a frame's mean level, in counts."""
    noisy = degrade(np.full((2 * SETTLING, 192, 256), 100.0), kind)
    out = through_livelens(chain, noisy)
    blotches = [cv2.blur(np.float32(each[-1]), (8, 8)).std() for each in (out, noisy)]
    shift = np.abs(out.mean(axis=(1, 2)) - noisy.mean(axis=(1, 2))).max()
    first, settled = out[0].std() / noisy.std(), out[SETTLING:].std() / noisy.std()
    return first, settled, float(blotches[0] / blotches[1]), shift


def report(chain: str = "denoise") -> None:
    def spots() -> Iterator[list[Any]]:
        for name, height in HEIGHTS.items():
            kept = (contrast_kept(chain, name, width) for width in (1.4, 2, 2.5))
            yield [f"{name}, at {height} sigma", *kept]

    table(["contrast kept by a spot that", "width 1.4 px", "2 px", "2.5 px"], spots())
    table(
        ["plain noise", "left in a still", "in video", "of its blotches", "shift of level"],
        ([kind, *grain_left(chain, kind)] for kind in KINDS),
    )
