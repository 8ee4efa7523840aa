"""The filter: it chooses the effort, and fits the steps' result to the frame."""

import cv2
import numpy as np

from filters.base import Economy, Filter
from filters.frame import Frame
from filters.parameters import Choice, Integer, Number
from filters.scene import is_measured, sparse
from filters.temporal.denoise.history import History
from filters.temporal.denoise.lean import clean_leanly
from filters.temporal.denoise.levels import LevelMeter
from filters.temporal.denoise.picture import Picture, own_chroma
from filters.temporal.denoise.refine import refine
from filters.temporal.denoise.steps import Cleaned, Settings, clean
from filters.temporal.denoise.transients import Transients

_CLEAN = 0.25 / 255
"""A plane with less noise than this share of the range is passed on untouched."""
_LARGE = 900 * 720
"""From so many pixels on, deciding at half size loses little."""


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
        "More is cleaner and slower. auto is best for a still, fast for ordinary video from about "
        "720p up, and standard for other video. Live, it does less before frames drop.",
    )

    def reset(self) -> None:
        self._levels = LevelMeter()
        self._sigma = 0.0
        self._usual_effort = "standard"
        self._history: History | None = None
        self._transients = Transients(), Transients(), Transients()
        self._last: tuple[Frame, Frame, object] | None = None
        """The last input, its result, and the settings that made it."""

    @property
    def sigma(self) -> float:
        """The standard deviation of the luma noise last measured, in counts."""
        return self._sigma

    @property
    def cleans_less(self) -> bool:
        """Whether it has stepped down, to keep up with a live source."""
        fast_anyway = self._usual_effort == "fast"
        return self._gives_up(Economy.LEAN_CLEANING if fast_anyway else Economy.FAST_CLEANING)

    @property
    def status(self) -> str:
        how = "lean" if self._gives_up(Economy.LEAN_CLEANING) else "fast"
        return f"noise {self.sigma:.3g}" + (f"; {how}, to keep up" if self.cleans_less else "")

    def apply(self, frame: Frame) -> Frame:
        if self._last and self._last[2] is self.values and _same(frame, self._last[0]):
            return frame.with_planes(*self._last[1].planes)
        large = frame.luma.size >= _LARGE
        self._usual_effort = "fast" if large and not is_measured(frame) else "standard"
        result = self._clean(frame, self._chosen_effort())
        self._last = frame, result, self.values
        return result

    def _gives_up(self, economy: Economy) -> bool:
        return self.effort == "auto" and self.economy >= economy

    def _chosen_effort(self) -> str:
        if self.effort != "auto":
            return self.effort
        if self.cleans_less:
            return "fast"
        return self._usual_effort if self._last or self.hurried else "best"

    def _clean(self, frame: Frame, effort: str) -> Frame:
        given, levels = Picture.of(frame), self._levels(frame)
        settings = Settings(effort == "fast", self.frames, self.strength, levels)
        steps = clean_leanly if self._gives_up(Economy.LEAN_CLEANING) else clean
        done = steps(given, self._history, settings)
        self._history = done.history
        picture = done.picture
        # The first frame after a cut is as good as a still.
        like_still = self.effort == "auto" and not (done.past or settings.fast or self.hurried)
        if effort == "best" or like_still:
            picture = refine(done.history.mean, picture, done.left, done.answers.noise, levels.span)
        if is_measured(frame) and not self.cleans_less:
            self._restore(given, done.past, picture, len(frame.planes))
        done = done._replace(picture=picture)
        return self._finish(frame, given, done, settings)

    def _restore(self, given: Picture, past: Picture | None, cleaned: Picture, count: int) -> None:
        for n, transients in enumerate(self._transients[:count]):
            transients.restore(given.plane(n), past.plane(n) if past else None, cleaned.plane(n))

    def _finish(self, frame: Frame, given: Picture, done: Cleaned, settings: Settings) -> Frame:
        """At the frame's own subsampling and mean level, with clean planes left as they were."""
        (luma,), chroma = done.picture
        span = settings.levels.span
        rows = np.s_[:: luma.size // (2**14 if settings.fast else 2**17) | 1]
        shift, removed = np.ravel(cv2.meanStdDev(frame.luma[rows] - luma[rows]))
        noise = np.sqrt(done.answers.noise.mean(axis=(1, 2)))
        # The noise is at least what was removed, and with a past to compare, hardly more.
        most = removed * (1.05 if done.past and self.frames > 1 else 1.2)
        self._sigma = float(np.clip(noise[0] * span, removed, most / min(self.strength or 1, 1)))
        noisy_luma, noisy_chroma = noise * self.strength > _CLEAN
        if not (noisy_luma or noisy_chroma):
            return frame
        if not settings.fast:  # Shrinking spares bright specks more than the dark around them.
            luma += float(shift)
        planes = frame.chroma
        if planes and noisy_chroma:
            band = None if done.history.fine else done.answers.chroma_bands[0]
            planes = own_chroma(frame, given.chroma, chroma, band, span)
        return frame.with_planes(luma if noisy_luma else frame.luma, *planes)


def _same(frame: Frame, other: Frame) -> bool:
    pairs = list(zip(frame.planes, other.planes))
    glimpses = ((sparse(a, 2**8), sparse(b, 2**8)) for a, b in pairs)
    return all(np.array_equal(*x) for x in glimpses) and all(np.array_equal(*x) for x in pairs)
