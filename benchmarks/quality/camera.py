"""denoise on modelled cameras, against FFmpeg's denoisers tuned for each case and plane."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from benchmarks.common import as_bytes, psnr, table
from benchmarks.quality.camera_model import KINDS, Planes, shoot
from benchmarks.quality.peers import best
from filters import Chain, Frame
from filters.engine.buffers import Array

PEERS = ("hqdn3d", "atadenoise", "fftdnoiz", "nlmeans")


def filtered(chain: str, planes: Planes) -> Planes:
    running = Chain.parse(chain)
    frames = [running(Frame((y, cb - 128.0, cr - 128.0))).planes for y, cb, cr in zip(*planes)]
    return [as_bytes(np.array(video) + zero) for video, zero in zip(zip(*frames), (0, 128, 128))]


def luma_and_chroma(planes: Planes) -> tuple[Array, Array]:
    return planes[0], np.concatenate(planes[1:], axis=2)


def report(clips: dict[str, Array], effort: str) -> None:
    margins = []

    def rows() -> Iterator[list[Any]]:
        for (seed, (name, rgb)), kind in product(enumerate(clips.items()), KINDS):
            sent, truth = shoot(rgb, kind, seed)
            cells, margin = [], []
            videos = map(luma_and_chroma, (sent, filtered(f"denoise=effort={effort}", sent), truth))
            for noisy, ours, clean in zip(*videos):
                peer = max(psnr(noisy, clean), *(best(each, noisy, clean) for each in PEERS))
                margin.append(psnr(ours, clean) - peer)
                cells += [psnr(noisy, clean), psnr(ours, clean), f"{margin[-1]:+.2f}"]
            margins.append(margin)
            yield [name, kind, *cells]

    scores = "in", "out", "over the best peer"
    table(["clip", "camera", *map(" ".join, product(("luma", "chroma"), scores))], rows())
    for plane, margin in zip(("Luma", "Chroma"), np.transpose(margins)):
        print(f"\n{plane}: {margin.mean():+.2f} dB, at least {margin.min():+.2f}")
