"""notch, against a Butterworth notch that is told the true frequencies and its best radius."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from benchmarks.common import SETTLING, as_bytes, psnr, table, through_livelens
from filters.engine.buffers import Array

MOTIONS = {"standing": (0, 0), "rolling": (1, 0), "drifting": (1, 0.0005)}
KINDS = (*MOTIONS, "one long", "a close pair")


def frequencies(kind: str, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """As (u, v)."""
    shortest, longest, count = {"one long": (50, 100, 1), "a close pair": (5, 30, 1)}.get(
        kind, (3, 60, 3)
    )
    periods = np.exp(random.uniform(np.log(shortest), np.log(longest), count))
    angles = random.uniform(0, np.pi, count)
    first = np.column_stack([np.cos(angles), np.sin(angles)]) / periods[:, None]
    if kind != "a close pair":
        return first
    apart = random.uniform(1.2, 4) * np.exp(2j * np.pi * random.random())
    return np.vstack([first, first + np.array([apart.real / shape[1], apart.imag / shape[0]])])


def butterworth(video: Array, tones: Array, radius: float) -> Array:
    v, u = np.fft.fftfreq(video.shape[1])[:, None], np.fft.rfftfreq(video.shape[2])
    out = video.copy()
    for index in range(SETTLING, len(video)):
        if index == SETTLING or not np.array_equal(tones[index], tones[index - 1]):
            squares = [
                (u - u0) ** 2 + (v - v0) ** 2 for u0, v0 in np.vstack([tones[index], -tones[index]])
            ]
            gain = np.prod([each**2 / (each**2 + radius**4) for each in squares], axis=0)
        out[index] = as_bytes(np.fft.irfft2(np.fft.rfft2(video[index]) * gain, video.shape[1:]))
    return out


def report(clips: dict[str, Array]) -> None:
    def rows() -> Iterator[list[Any]]:
        for seed, ((name, clean), kind) in enumerate(product(clips.items(), KINDS)):
            random, (rolls, drift) = np.random.default_rng(seed), MOTIONS.get(kind, (seed % 2, 0))
            first = frequencies(kind, clean.shape[1:], random)
            periods, amplitudes = 1 / np.hypot(*first.T), random.uniform(5, 12, len(first))
            roll = rolls * random.uniform(-1.5, 1.5, len(first))
            tones = np.array([first * (1 + drift * index) for index in range(len(clean))])
            y, x = np.indices(clean.shape[1:])
            truth = as_bytes(clean + random.normal(0, 1, clean.shape))
            striped = truth.copy()
            for index, frame in enumerate(truth):
                waves = [
                    np.cos(2 * np.pi * (u * x + v * y) + 1 + r * index)
                    for (u, v), r in zip(tones[index], roll)
                ]
                striped[index] = as_bytes(frame + np.tensordot(amplitudes, waves, 1))
            ours = through_livelens("notch", striped)
            peers = (
                butterworth(striped, tones, radius)
                for radius in (0.002, 0.003, 0.005, 0.008, 0.012)
            )
            peer = max(peers, key=lambda out: psnr(out, truth))
            scores = [psnr(out, truth) for out in (ours, peer)]
            yield [
                name,
                kind,
                ", ".join(f"{p:.0f}" for p in periods),
                *scores,
                psnr(ours, truth) - psnr(peer, truth),
            ]

    margins = [
        row[-1]
        for row in table(["clip", "tones", "periods", "livelens", "Butterworth", "margin"], rows())
    ]
    print(f"\nMargin: {np.mean(margins):+.1f} dB, at least {min(margins):+.1f}")
    table(
        ["clean clip", "PSNR against it"],
        ([n, psnr(through_livelens("notch", c), c, 0)] for n, c in clips.items()),
    )
