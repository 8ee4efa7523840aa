"""denoise at each effort, beside `hqdn3d` at its best setting. Each row is a mean over the
clips."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import cv2
import numpy as np

from benchmarks import sharp
from benchmarks.common import psnr, table, through_livelens
from benchmarks.quality import camera, camera_model, denoise
from benchmarks.quality.peers import best
from filters.engine.buffers import Array

EFFORTS = ("fast", "standard", "best")
CHAINS = [f"denoise=effort={each}" for each in EFFORTS]


def _row(name: str, scores: list[Any]) -> list[Any]:
    """`scores` holds the peer's, then ours, for each clip."""
    peer, fast, *_ = np.transpose(scores)
    return [name, *np.mean(scores, axis=0), f"{(fast - peer).min():+.2f}"]


def report(lumas: dict[str, Array], colors: dict[str, Array]) -> None:
    def rows() -> Iterator[list[Any]]:
        for kind in denoise.KINDS:
            scores = []
            for clean in lumas.values():
                noisy = denoise.degrade(clean, kind)
                ours = (psnr(through_livelens(chain, noisy), clean) for chain in CHAINS)
                scores.append([best("hqdn3d", noisy, clean), *ours])
            yield _row(kind, scores)
        planes: tuple[list[Any], list[Any]] = [], []
        for seed, rgb in enumerate(colors.values()):
            for kind in camera_model.KINDS:
                sent, truth = camera_model.shoot(rgb, kind, seed)
                videos = sent, truth, *(camera.filtered(chain, sent) for chain in CHAINS)
                for scores, (noisy, clean, *ours) in zip(
                    planes, zip(*map(camera.luma_and_chroma, videos))
                ):
                    scores.append([best("hqdn3d", noisy, clean), *(psnr(v, clean) for v in ours)])
        yield from map(_row, ("camera model, luma", "camera model, chroma"), planes)

    table(["noise", "hqdn3d", *EFFORTS, "fast over hqdn3d, at least"], rows())


def _shot(rgb: Array, kind: str) -> tuple[camera_model.Planes, camera_model.Planes]:
    if kind in camera_model.KINDS:
        return camera_model.shoot(rgb, kind)
    ycrcb = np.array([cv2.cvtColor(each, cv2.COLOR_RGB2YCrCb) for each in rgb])
    truth = [ycrcb[..., 0], ycrcb[:, ::2, ::2, 2], ycrcb[:, ::2, ::2, 1]]
    return [denoise.degrade(each, kind) for each in truth], truth


def report_sharp(frames: int) -> None:
    """What `fast` loses where it is weakest: on 720p that is sharp to the pixel."""

    def rows() -> Iterator[list[Any]]:
        for scene, kind in product(sharp.SCENES, ("raw", "MJPEG", "white 5")):
            sent, truth = _shot(np.array(list(sharp.frames(scene, frames, 720, 1280))), kind)
            videos = truth, sent, *(camera.filtered(chain, sent) for chain in CHAINS[:2])
            planes = zip(*map(camera.luma_and_chroma, videos))
            yield [scene, kind, *(psnr(x, clean) for clean, *others in planes for x in others)]

    columns = map(" ".join, product(("luma", "chroma"), ("in", *EFFORTS[:2])))
    scores = table(["scene", "camera", *columns], rows())
    print("\nMeans:", np.mean([row[2:] for row in scores], axis=0).round(2))
