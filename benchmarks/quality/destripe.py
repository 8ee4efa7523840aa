"""The dB that destripe gains on row offsets and on lamp bands."""

import numpy as np

from benchmarks.common import as_bytes, psnr, table, through_livelens
from filters.engine.buffers import Array


def cases(truth: Array) -> dict[str, Array]:
    random, (count, height, _) = np.random.default_rng(0), truth.shape
    time, row = np.indices((count, height, 1))[:2]

    def wave(bands: float, roll: float) -> Array:
        return np.sin(2 * np.pi * bands * row / height + roll * time)

    return {
        "new offsets each frame": truth + random.normal(0, 6, (count, height, 1)),
        "fixed offsets": truth + random.normal(0, 6, (1, height, 1)),
        "9 bands": truth * (1 + 0.15 * wave(9.3, 0.9)),
        "3 slow bands": truth * (1 + 0.15 * wave(3.4, 0.3)),
        "6 square bands": truth * (1 + 0.15 * np.tanh(5 * wave(5.7, -0.6))),
    }


def gains(clean: Array) -> dict[str, float]:
    truth = as_bytes(clean + np.random.default_rng(1).normal(0, 1, clean.shape))
    banded = {name: as_bytes(video) for name, video in cases(truth).items()}
    gained = {
        n: psnr(through_livelens("destripe", v), truth) - psnr(v, truth) for n, v in banded.items()
    }
    return gained | {"PSNR on the clean clip": psnr(through_livelens("destripe", clean), clean, 0)}


def report(clips: dict[str, Array]) -> None:
    results = {name: gains(clean) for name, clean in clips.items()}
    table(
        ["clip", *next(iter(results.values()))], ([n, *row.values()] for n, row in results.items())
    )
