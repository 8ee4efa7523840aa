"""denoise at its defaults, against FFmpeg's denoisers at their best setting for each case."""

import hashlib
import json
from collections.abc import Iterator
from itertools import product
from typing import Any

import cv2
import numpy as np
import platformdirs

from benchmarks.common import as_bytes, mean_ssim, psnr, table, through_ffmpeg, through_livelens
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


def grid(peer: str, sigma: float) -> list[str]:
    """Settings around the true noise level, which livelens is never told."""
    if peer == "hqdn3d":
        pairs = product((0.01, 1, 2, 3, 4.5), (1, 2, 3, 4.5, 7))
        return [f"hqdn3d={space * sigma}:0:{time * sigma}:0" for space, time in pairs]
    if peer == "atadenoise":
        steps = product((2, 3, 4.5), (2, 5, 12), (5, 9, 17))
        return [
            f"atadenoise=0a={min(a * sigma / 255, 0.3)}:0b={min(a * b * sigma / 255, 5)}:s={s}"
            for a, b, s in steps
        ]
    if peer == "tmix":
        return [f"tmix={frames}" for frames in (2, 3, 5, 8)]
    if peer == "fftdnoiz":
        steps = product((1, 1.5, 2.2, 3.2, 4.5, 6.5), (0, 1))
        return [
            f"fftdnoiz=sigma={min(k * sigma, 100)}:prev={both}:next={both}" for k, both in steps
        ]
    return [f"nlmeans=s={min(max(k * sigma, 1), 30)}" for k in (0.5, 0.7, 0.95, 1.3)]


def best(peer: str, noisy: Array, clean: Array) -> tuple[float, float]:
    """PSNR and SSIM. The search takes minutes, so its result is cached by its exact inputs."""
    settings = grid(peer, float(np.std(noisy[0] - clean[0].astype(float))))
    key = hashlib.sha256(noisy.tobytes() + clean.tobytes() + str(settings).encode()).hexdigest()
    path = platformdirs.user_cache_path("livelens-benchmarks", ensure_exists=True) / key
    if not path.exists():
        winner = max(
            (through_ffmpeg(each, noisy) for each in settings), key=lambda out: psnr(out, clean)
        )
        path.write_text(json.dumps([psnr(winner, clean), mean_ssim(winner, clean)]))
    return tuple(json.loads(path.read_text()))


def contrast_kept() -> Iterator[list[Any]]:
    """The share of a spot's contrast that is left: wandering at 1 px a frame, or lit for one."""
    random, (y, x) = np.random.default_rng(0), np.indices((192, 256))
    grid = np.mgrid[24:192:48, 24:256:48].reshape(2, -1).T + random.uniform(-6, 6, (20, 2))
    for height, sigma in (10, 2.5), (20, 2.5), (25, 1.4):
        paths = grid + np.cumsum(random.normal(0, 1, (16, *grid.shape)), axis=0)
        distances = (y - paths[..., :1, None]) ** 2 + (x - paths[..., 1:, None]) ** 2
        moving = height * np.exp(-distances / (2 * sigma**2)).sum(axis=1)
        for name, spots in (
            ("particles", moving),
            ("flashes", moving * (np.arange(16) == 15)[:, None, None]),
        ):
            out = through_livelens(
                "denoise", as_bytes(100 + spots + random.normal(0, 5, spots.shape))
            )
            kept = ((out[-1] - 100.0) * spots[-1]).sum() / (spots[-1] ** 2).sum()
            yield [f"{name}, height {height}, sigma {sigma} px", float(kept)]


def report(clips: dict[str, Array]) -> None:
    margins = []

    def rows() -> Iterator[list[Any]]:
        for (name, clean), kind in product(clips.items(), KINDS):
            noisy = degrade(clean, kind)
            ours = through_livelens("denoise", noisy)
            scores = {"livelens": (psnr(ours, clean), mean_ssim(ours, clean))}
            scores |= {peer: best(peer, noisy, clean) for peer in LIVE + OFFLINE}
            margins.append(
                [
                    scores["livelens"][0] - max(scores[p][0] for p in group)
                    for group in (LIVE, OFFLINE)
                ]
            )
            yield [name, kind, *("{:.1f} / {:.3f}".format(*score) for score in scores.values())]

    table(["clip", "noise", "livelens", *LIVE, *OFFLINE], rows())
    for group, margin in zip((LIVE, OFFLINE), np.transpose(margins)):
        print(
            f"\nOver the best of {', '.join(group)}: "
            f"{margin.mean():+.2f} dB, at least {margin.min():+.2f}"
        )
    table(["faint spots in noise of 5", "contrast kept"], contrast_kept())
    table(
        ["clean clip", "PSNR against it"],
        ([n, psnr(through_livelens("denoise", c), c)] for n, c in clips.items()),
    )
