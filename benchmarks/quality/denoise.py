"""denoise at its defaults, against FFmpeg's denoisers at their best setting for each case."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import cv2
import numpy as np

from benchmarks.common import as_bytes, psnr, table, through_livelens
from benchmarks.quality.peers import best
from filters.engine.buffers import Array

KINDS = ("white 5", "white 15", "shot", "grain")
LIVE, OFFLINE = ("hqdn3d", "atadenoise", "tmix"), ("fftdnoiz", "nlmeans")


def degrade(clean: Array, kind: str) -> Array:
    random = np.random.default_rng(KINDS.index(kind))
    if kind == "shot":  # 1.2 photons a level, and a little read noise.
        return as_bytes(random.poisson(clean * 1.2) / 1.2 + random.normal(0, 2, clean.shape))
    noise = random.standard_normal(clean.shape, np.float32)
    if kind == "grain":
        noise = np.array([cv2.GaussianBlur(frame, (0, 0), 0.7) for frame in noise])
        return as_bytes(clean + noise * (8 / noise.std()))
    return as_bytes(clean + noise * int(kind.split()[1]))


def report(clips: dict[str, Array]) -> None:
    margins = []

    def rows() -> Iterator[list[Any]]:
        for (name, clean), kind in product(clips.items(), KINDS):
            noisy = degrade(clean, kind)
            ours = through_livelens("denoise", noisy)
            scores = {"livelens": psnr(ours, clean)}
            scores |= {peer: best(peer, noisy, clean) for peer in LIVE + OFFLINE}
            margins.append(
                [scores["livelens"] - max(scores[p] for p in group) for group in (LIVE, OFFLINE)]
            )
            yield [name, kind, *scores.values()]

    table(["clip", "noise", "livelens", *LIVE, *OFFLINE], rows())
    for group, margin in zip((LIVE, OFFLINE), np.transpose(margins)):
        print(
            f"\nOver the best of {', '.join(group)}: "
            f"{margin.mean():+.2f} dB, at least {margin.min():+.2f}"
        )
    table(
        ["clean clip", "PSNR against it"],
        ([n, psnr(through_livelens("denoise", c), c)] for n, c in clips.items()),
    )
