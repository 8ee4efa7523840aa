"""The filter: follow, describe, decide, average and shrink."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame
from filters.parameters import Choice, Integer, Number
from filters.scene import Steady, percentiles, sparse
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.average import average
from filters.temporal.denoise.describe import Level, describe, pyramid
from filters.temporal.denoise.motion import Motion, warp
from filters.temporal.denoise.network import trained
from filters.temporal.denoise.refine import refine
from filters.temporal.denoise.sampling import halve, halved_shape, pooled
from filters.temporal.denoise.shrink import shrink, shrink_band

_CLEAN = 0.25 / 255
"""A plane with less noise than this share of the range is passed on untouched."""
_LEAST_SPAN = 32
_WITHOUT_MOTION = 4
"""From this economy on, motion is not followed."""


class _Past(NamedTuple):
    means: list[Array]
    """Of luma, Cb and Cr. They are never smoothed in space, so detail can build up."""
    variance: list[Array]
    """Of the noise in the mean luma and chroma, as a share of one frame's, at half size."""
    memory: Array
    small: Array
    """The last frame's luma at half size."""


class Denoise(Filter):
    """Removes grain and colour speckle, and keeps detail, by averaging frames along their motion.

    A small network, trained on simulated cameras and microscopes, judges place by place what is
    noise. Where the past does not match, and on a still, it cleans from the one frame alone.
    """

    name = "denoise"
    keeps_values = True
    temporal = True
    frames = Integer(32, 1, 256, "More gives a calmer picture where nothing moves.").usually(1, 128)
    strength = Number(1, 0, 4, "Above 1 is smoother; below 1 keeps more texture.").usually(0, 3)
    effort = Choice(
        ["auto", "fast", "standard", "best"],
        "More is cleaner and slower. auto is standard for video, best for a still, and live "
        "steps down before frames drop.",
    )

    def reset(self) -> None:
        self._motion, self._range, self._sigma = Motion(), Steady(), 0.0
        self._past: _Past | None = None
        self._last: tuple[Frame, Frame, object] | None = None
        """The last input, its result, and the settings that made it."""

    @property
    def sigma(self) -> float:
        """The standard deviation of the luma noise last measured, in counts."""
        return self._sigma

    @property
    def status(self) -> str:
        eased = self.economy and self.effort == "auto"
        return f"noise {self.sigma:.3g}{'; fast, to keep up' if eased else ''}"

    def apply(self, frame: Frame) -> Frame:
        if self._last and self._last[2] is self.values and _same(frame, self._last[0]):
            return frame.with_planes(*self._last[1].planes)
        result = self._clean(frame, self._chosen_effort())
        self._last = frame, result, self.values
        return result

    def _chosen_effort(self) -> str:
        if self.effort != "auto":
            return self.effort
        return "fast" if self.economy else "standard" if self._past or self.hurried else "best"

    def _clean(self, frame: Frame, name: str) -> Frame:
        effort, (black, span) = d.FAST if name == "fast" else d.STANDARD, self._levels(frame)
        cell, planes = effort.cell, [frame.luma, *_half_chroma(frame)]
        pasts, variance = self._follow(planes)

        luma = pyramid(planes[0], pasts[0], 3, cell)
        chroma = [pyramid(*pair, 2, cell // 2) for pair in zip(planes[1:], pasts[1:])]
        last = self._past.small if self._past else luma[0].frame
        features, drift = describe(luma, chroma, last, cell, span)

        maps, memory = self._decide(features, luma[-1], variance[0], effort, black, span)

        drift *= (maps[d.DRIFT] / (1 + maps[d.DRIFT]))[[0, 1, 1]]
        gates = maps[d.EVIDENCE], maps[d.GATES], drift
        frames = self.frames if self._past else 1
        *means, fresh, left = average(planes, pasts, variance, luma[0], gates, cell, frames)
        self._past = _Past([*means[0], *means[1]], list(fresh), memory, luma[0].frame)

        cleaned = _shrink(means, left, maps, effort, span)
        if name == "best":
            cleaned = refine(means, cleaned, left, maps[d.NOISE], cell, span)
        return self._finish(frame, planes, cleaned, maps, cell, span)

    def _levels(self, frame: Frame) -> tuple[float, float]:
        """Black, and the span from there to white. Deep data seldom fills its scale."""
        if frame.depth <= 8 or frame.color.limited:
            return 0, frame.peak
        low, high = self._range(frame.luma, percentiles(frame.luma, 0.1, 99.9))
        least = frame.peak * 1e-6 if frame.depth == FLOAT else _LEAST_SPAN
        span = max(min(2 * (high - low), frame.peak), high - low, least)
        return 0 if span == frame.peak else low - span / 10, span

    def _follow(self, planes: list[Array]) -> tuple[list[Array], list[Array]]:
        """The means and their variances, moved to where things are now."""
        if not self._past:
            return planes, [np.ones_like(planes[1])] * 2
        means, variance, *_ = self._past
        if self.effort == "auto" and self.economy >= _WITHOUT_MOTION:
            return means, variance
        vectors = self._motion(planes[0], means[0])
        whole = 2 * np.rint(vectors / 2)  # Splines would overshoot, and a variance cannot.
        return (
            [warp(mean, vectors, halved=index > 0) for index, mean in enumerate(means)],
            [warp(each, whole, halved=True) for each in variance],
        )

    def _decide(
        self,
        features: Array,
        coarsest: Level,
        variance: Array,
        effort: d.Effort,
        black: float,
        span: float,
    ) -> tuple[Array, Array]:
        """The network's maps, as `strength` changes them, and its memory."""
        brightness = (pooled(coarsest.frame, effort.cell // 8) - black) / span
        features[d.ENERGIES] = 3 * brightness.clip(-0.1, 1.3) - 1
        features[d.ENERGIES + 1] = np.log(pooled(variance, effort.cell // 2)) / 2 + 1
        features[d.ENERGIES + 2] = not self._past
        if self._past:
            features[d.ENERGIES + 3 :] = [resize(x, brightness.shape) for x in self._past.memory]
        answers = trained(effort.weights)(features)
        maps = np.exp((d.SPREAD * answers[: d.MEMORY.start]).clip(d.LEAST_LOG, d.MOST_LOG))
        boldness = max(self.strength, 0.01) ** 2
        maps[d.EVIDENCE] /= boldness * span**2
        for band in (*d.LUMA_BANDS, *d.CHROMA_BANDS):
            maps[band][1:] *= boldness
        return maps, np.tanh(answers[d.MEMORY])

    def _finish(
        self,
        frame: Frame,
        planes: list[Array],
        cleaned: list[Array],
        maps: Array,
        cell: int,
        span: float,
    ) -> Frame:
        """At the frame's own subsampling and mean level, with clean planes left as they were."""
        noise = np.sqrt(maps[d.NOISE].mean(axis=(1, 2)))
        self._sigma = float(noise[0] * span)
        noisy = noise * self.strength > _CLEAN
        luma = _level(cleaned[0][0], frame.luma) if noisy[0] else frame.luma
        chroma = frame.chroma
        if chroma and noisy[1]:
            chroma = tuple(_whole_chroma(frame, planes[1:], cleaned[1], maps, cell, span))
        return frame.with_planes(luma, *chroma) if noisy.any() else frame


def _shrink(
    means: list[Array], left: Array, maps: Array, effort: d.Effort, span: float
) -> list[Array]:
    luma = [maps[band] if effort.directional else maps[band][:2] for band in d.LUMA_BANDS]
    chroma = [maps[band] for band in d.CHROMA_BANDS]
    return [
        shrink(means[0], left[:1], luma, effort.cell, span),
        shrink(means[1], halve(left[1:]), chroma, effort.cell // 2, span),
    ]


def _same(frame: Frame, other: Frame) -> bool:
    pairs = list(zip(frame.planes, other.planes))
    glimpses = [(sparse(a, 2**8), sparse(b, 2**8)) for a, b in pairs]
    return all(np.array_equal(*pair) for pair in glimpses + pairs)


def _level(cleaned: Array, seen: Array) -> Array:
    """Shrinking spares bright specks more than the dark around them, which can shift the mean."""
    shift = cv2.mean(seen)[0] - cv2.mean(cleaned)[0]
    return cleaned + np.float32(shift)


def _half_chroma(frame: Frame) -> list[Array]:
    half = halved_shape(frame.shape)
    if not frame.chroma:
        return [np.zeros(half, np.float32)] * 2
    if frame.shapes[1] == half:
        return list(frame.chroma)
    factors = [1 + (side > small) for side, small in zip(frame.shapes[1], half)]
    return [resize(pooled(each, *factors), half) for each in frame.chroma]


def _whole_chroma(
    frame: Frame, halves: list[Array], cleaned: Array, maps: Array, cell: int, span: float
) -> Array:
    shape, half = frame.shapes[1], halves[0].shape
    if shape == half:
        return cleaned
    if any(side < small for side, small in zip(shape, half)):
        return np.array([c + resize(a - b, shape) for c, a, b in zip(frame.chroma, cleaned, halves)])
    down, across = (cell // (1 + (side == small)) for side, small in zip(shape, half))
    band = maps[d.CHROMA_BANDS[0]].copy()
    band[1] = 4 * band[1] + maps[d.LUMA_BANDS[0]][1]
    stacks = np.array(frame.chroma), np.array(halves), cleaned, np.ones((1, 1, 1), np.float32)
    return shrink_band(*stacks[:3], np.ones_like(cleaned[:1]), band, down, across, span)
