"""FFmpeg's denoisers, each at its best setting for one case."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

import numpy as np
import platformdirs

from benchmarks.common import psnr, through_ffmpeg
from filters.engine.buffers import Array

_RUNG = 1.4


def _grid(peer: str, sigma: float) -> list[str]:
    """For the quick peers: settings around the true noise level, which livelens is never told."""
    if peer == "hqdn3d":
        pairs = product((0.01, 1, 2, 3, 4.5), (1, 2, 3, 4.5, 7))
        return [f"hqdn3d={space * sigma}:0:{time * sigma}:0" for space, time in pairs]
    if peer == "atadenoise":
        steps = product((2, 3, 4.5), (2, 5, 12), (5, 9, 17))
        return [
            f"atadenoise=0a={min(a * sigma / 255, 0.3)}:0b={min(a * b * sigma / 255, 5)}:s={s}"
            for a, b, s in steps
        ]
    return [f"tmix={frames}" for frames in (2, 3, 5, 8)]


def _ladders(peer: str, sigma: float) -> Iterator[Callable[[int], str]]:
    """For the slow peers: the setting at each rung of strength."""
    if peer == "nlmeans":
        yield lambda rung: f"nlmeans=s={np.clip(0.7 * sigma * _RUNG**rung, 1, 30)}"
        return
    for both in (0, 1):
        yield (
            lambda rung, both=both: (
                f"fftdnoiz=sigma={min(3.2 * sigma * _RUNG**rung, 100)}:prev={both}:next={both}"
            )
        )


def _climb(setting: Callable[[int], str], score: Callable[[str], float]) -> str:
    rung = 0
    for step in (1, -1):
        while abs(rung) < 6 and score(setting(rung + step)) > score(setting(rung)):
            rung += step
    return setting(rung)


def best(peer: str, noisy: Array, clean: Array) -> float:
    """Its PSNR. The search takes minutes, so its result is cached by its exact inputs."""
    key = hashlib.sha256(noisy.tobytes() + clean.tobytes() + peer.encode()).hexdigest()
    path = platformdirs.user_cache_path("livelens-benchmarks", ensure_exists=True) / key
    if not path.exists():
        sigma = float(np.std(noisy[-1] - clean[-1].astype(float)))

        @cache
        def score(setting: str) -> float:
            return psnr(through_ffmpeg(setting, noisy), clean)

        if peer in ("nlmeans", "fftdnoiz"):
            tried = [_climb(each, score) for each in _ladders(peer, sigma)]
        else:
            tried = _grid(peer, sigma)
        path.write_text(str(max(map(score, tried))))
    return float(path.read_text())
