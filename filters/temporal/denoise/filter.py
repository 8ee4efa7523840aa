"""The filter: follow, describe, decide, average and shrink."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.engine.sampling import enlarged, halve, halved_shape, pooled
from filters.frame import FLOAT, Frame
from filters.parameters import Choice, Integer, Number
from filters.scene import Steady, percentiles, sparse
from filters.temporal.denoise import decisions as d, network
from filters.temporal.denoise.average import average
from filters.temporal.denoise.describe import describe, pyramid
from filters.temporal.denoise.motion import Motion, warp
from filters.temporal.denoise.refine import refine
from filters.temporal.denoise.shrink import add_detail, shrink

_CLEAN = 0.25 / 255
"""A plane with less noise than this share of the range is passed on untouched."""
_LEAST_SPAN = 32
_FAST, _UNMOVED, _SOFT = 3, 4, 5
"""The economies from which auto is fast, follows no motion, and halves the picture first."""


class _Past(NamedTuple):
    stacks: list[Array]
    """The mean luma and chroma, which are never smoothed in space, so that detail can build up;
    and at half size the variance of their noise, as a share of one frame's."""
    memory: Array
    small: Array
    """The last frame's luma at half size."""


class Denoise(Filter):
    """Removes grain and colour speckle, and keeps detail, by averaging frames along their motion.

    A small network, trained on simulated cameras and microscopes, judges place by place what is
    noise. Where the past does not match, and on a still, it cleans from the one frame alone.
    """

    name = "denoise"
    title = "Remove grain"
    main_parameter = "strength"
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
    def cleans_less(self) -> bool:
        """Whether it has stepped down, to keep up with a live source."""
        return self._gives_up(_FAST)

    @property
    def status(self) -> str:
        return f"noise {self.sigma:.3g}{'; fast, to keep up' if self.cleans_less else ''}"

    def apply(self, frame: Frame) -> Frame:
        if self._last and self._last[2] is self.values and _same(frame, self._last[0]):
            return frame.with_planes(*self._last[1].planes)
        result = self._clean(frame, self._chosen_effort())
        self._last = frame, result, self.values
        return result

    def _gives_up(self, economy: int) -> bool:
        return self.effort == "auto" and self.economy >= economy

    def _chosen_effort(self) -> str:
        if self.effort != "auto":
            return self.effort
        if self.cleans_less:
            return "fast"
        return "standard" if self._last or self.hurried else "best"

    def _clean(self, frame: Frame, effort: str) -> Frame:
        """`fast` takes every step at half size, and then adds the finest detail of this frame."""
        full, (black, span) = [frame.luma[None], _half_chroma(frame)], self._levels(frame)
        whole = list(map(halve, full)) if self._gives_up(_SOFT) else full
        stacks = list(map(halve, whole)) if effort == "fast" else whole
        past = self._follow(stacks)

        luma, chroma = pyramid(stacks[0], past[0], d.CELL), pyramid(stacks[1], past[1], d.CELL // 2)
        last = self._past.small if self._past else luma[0].frame
        energies, drift = describe(luma, chroma, last, span)

        name, brightness = effort.replace("best", "standard"), (luma[-1].frame - black) / span
        maps, memory = self._decide(name, energies, brightness, past[2][:1], span)

        left = average(stacks, past, luma[0], maps, drift, self.frames if self._past else 1)
        self._past = _Past(past, memory, luma[0].frame)

        bands = [[maps[each] for each in plane] for plane in (d.LUMA_BANDS, d.CHROMA_BANDS)]
        if effort == "fast":  # It tells no directions apart.
            finest, bands = [x[0] for x in bands], [[band[:2] for band in x[1:]] for x in bands]
        cleaned = [shrink(*each, span) for each in zip(past, (left[:1], halve(left[1:])), bands)]
        if effort == "fast":
            cleaned = [add_detail(*each, span) for each in zip(whole, stacks, cleaned, finest)]
        elif effort == "best":
            cleaned = refine(past[:2], cleaned, left, maps[d.NOISE], span)
        if whole is not full:
            cleaned = [enlarged(half, stack.shape) for half, stack in zip(cleaned, full)]
        return self._finish(frame, full[1], cleaned, maps, span)

    def _levels(self, frame: Frame) -> tuple[float, float]:
        """Black, and the span from there to white. Deep data seldom fills its scale."""
        if frame.depth <= 8 or frame.color.limited:
            return 0, frame.peak
        low, high = self._range(frame.luma, percentiles(frame.luma, 0.1, 99.9))
        least = frame.peak * 1e-6 if frame.depth == FLOAT else _LEAST_SPAN
        span = max(min(2 * (high - low), frame.peak), high - low, least)
        return 0 if span == frame.peak else low - span / 10, span

    def _follow(self, stacks: list[Array]) -> list[Array]:
        """The means and their variances, moved to where things are now."""
        if not self._past or self._past.stacks[0].shape != stacks[0].shape:
            self._motion, self._past = Motion(), None
            return [stacks[0].copy(), stacks[1].copy(), np.ones_like(stacks[1])]
        if self._gives_up(_UNMOVED):
            return self._past.stacks
        luma, chroma, variance = self._past.stacks
        vectors = self._motion(stacks[0][0], luma[0])
        whole = 2 * np.rint(vectors / 2)  # Splines would overshoot, and a variance cannot.
        return [warp(luma, vectors), warp(chroma, vectors, 8), warp(variance, whole, 8)]

    def _decide(
        self, name: str, energies: Array, brightness: Array, variance: Array, span: float
    ) -> tuple[Array, Array]:
        """The network's maps, as `strength` changes them, and its memory."""
        others = np.zeros((d.FEATURES - d.ENERGIES, *energies.shape[1:]), np.float32)
        others[0], others[2] = 3 * brightness.clip(-0.1, 1.3) - 1, not self._past
        others[1] = np.log(pooled(variance, d.CELL // 2)) / 2 + 1
        if self._past:
            others[3:] = self._past.memory
        maps, memory = np.split(network.run(name, energies, others), [d.MEMORY.start])
        flat = maps.reshape(len(maps), -1)
        cv2.exp(np.multiply(flat, d.SPREAD, out=flat).clip(d.LEAST_LOG, d.MOST_LOG, out=flat), flat)
        boldness = max(self.strength or 1, 1e-3) ** 2  # At 0 the noise is only measured.
        maps[d.EVIDENCE] /= boldness * span**2
        for band in (*d.LUMA_BANDS, *d.CHROMA_BANDS):
            maps[band][1:] *= boldness
        return maps, np.tanh(memory)

    def _finish(
        self, frame: Frame, halves: Array, cleaned: list[Array], maps: Array, span: float
    ) -> Frame:
        """At the frame's own subsampling and mean level, with clean planes left as they were."""
        noise, rows = np.sqrt(maps[d.NOISE].mean(axis=(1, 2))), np.s_[:: halves.size // 2**16 | 1]
        shift, removed = np.ravel(cv2.meanStdDev(frame.luma[rows] - cleaned[0][0, rows]))
        # The noise is at least what was removed, and with a past to compare, hardly more.
        most = (
            removed * (1.05 if self._last and self.frames > 1 else 1.2) / min(self.strength or 1, 1)
        )
        self._sigma, noisy = (
            float(np.clip(noise[0] * span, removed, most)),
            noise * self.strength > _CLEAN,
        )
        cleaned[0] += float(shift)  # Shrinking spares bright specks more than the dark around them.
        luma, chroma = cleaned[0][0] if noisy[0] else frame.luma, frame.chroma
        if chroma and noisy[1]:
            planes = _whole_chroma(frame, halves, cleaned[1], maps, span)
            chroma = tuple(resize(each, frame.shapes[1]) for each in planes)
        return frame.with_planes(luma, *chroma) if noisy.any() else frame


def _same(frame: Frame, other: Frame) -> bool:
    pairs = list(zip(frame.planes, other.planes))
    glimpses = [(sparse(a, 2**8), sparse(b, 2**8)) for a, b in pairs]
    return all(np.array_equal(*pair) for pair in glimpses + pairs)


def _widened_chroma(frame: Frame) -> list[Array]:
    """With samples repeated where it is coarser than 4:2:0."""
    size = np.maximum(frame.shapes[-1], halved_shape(frame.shape))[::-1].tolist()
    return [
        each
        if [*each.shape[::-1]] == size
        else cv2.resize(each, size, None, 0, 0, cv2.INTER_NEAREST)
        for each in frame.chroma
    ]


def _half_chroma(frame: Frame) -> Array:
    out = empty((2, *halved_shape(frame.shape)))
    out[0], out[1] = [resize(each, out.shape[1:]) for each in _widened_chroma(frame)] or (0, 0)
    return out


def _whole_chroma(frame: Frame, halves: Array, cleaned: Array, maps: Array, span: float) -> Array:
    """Chroma that is finer than 4:2:0 has one more band, which the network has not seen."""
    if (wide := _widened_chroma(frame))[0].shape != halves.shape[1:]:
        band = maps[d.CHROMA_BANDS[0]].copy()
        band[1] = 4 * band[1] + maps[d.LUMA_BANDS[0]][1]
        cleaned = add_detail(np.array(wide), halves, cleaned, band, span)
    return cleaned
