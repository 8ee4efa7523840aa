"""The filter: it chooses the effort, and fits the steps' result to the frame."""

from collections.abc import Callable

import cv2
import numpy as np

from filters.base import Economy, Staged
from filters.engine.later import Later
from filters.frame import Frame
from filters.parameters import Choice, Integer, Number
from filters.scene import is_measured, sparse
from filters.syntax import figure
from filters.temporal.denoise.deblock import deblocked
from filters.temporal.denoise.doubt import with_benefit_of_the_doubt
from filters.temporal.denoise.history import Finer, History
from filters.temporal.denoise.lean import clean_leanly
from filters.temporal.denoise.levels import LevelMeter, with_wild_samples, within_reach
from filters.temporal.denoise.picture import Picture, own_chroma
from filters.temporal.denoise.quantizer import Quantizer
from filters.temporal.denoise.refine import refine
from filters.temporal.denoise.steps import Decisions, Settings, clean, decide
from filters.temporal.denoise.transients import Transients

_CLEAN = 0.25 / 255
"""A plane with less noise than this share of the range is passed on untouched."""
_LARGE = 900 * 720
"""From so many pixels on, deciding at half size loses little."""
_FINEST_STEP, _FINEST_STEP_IF_FAST = 5, 10
"""Of a codec, in counts: about a JPEG quality of 80, and of 55. Finer ones are not deblocked."""


class Denoise(Staged):
    """Removes grain and colour speckle, and keeps detail, by averaging frames along their motion.

    A small network, trained on simulated cameras and microscopes, judges place by place what is
    noise. Where the past does not match, and on a still, it cleans from the one frame alone.
    """

    name = "denoise"
    title = "Remove grain"
    keeps_scene = True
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
    color = Number(1, 0, 8, "Multiplies the strength for colour alone; old tapes need more.")

    def reset(self) -> None:
        self._levels = LevelMeter()
        self._quantizer = Quantizer()
        self._sigma = 0.0
        self._usual_effort = "standard"
        self._history: History | None = None
        self._transients = Transients(), Transients(), Transients()
        self._last: tuple[Frame, Later[Frame], object] | None = None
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
        return f"noise {figure(self.sigma, 3)}"

    def begin(self, frame: Frame) -> Callable[[], Frame]:
        if self._last and self._last[2] is self.values and _same(frame, self._last[0]):
            repeated = self._last[1]
            return lambda: frame.with_planes(*repeated().planes)
        large = frame.luma.size >= _LARGE
        self._usual_effort = "fast" if large and not is_measured(frame) else "standard"
        result = self._begin(frame, self._chosen_effort())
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

    def _begin(self, frame: Frame, effort: str) -> Later[Frame]:
        lean = self._gives_up(Economy.LEAN_CLEANING)
        halvings = 2 if lean else int(effort == "fast")
        levels = self._levels(self.scene_of(frame))
        settings = Settings(halvings, self.frames, self.strength, levels, self.color)
        tamed = within_reach(frame, levels)
        decided = decide(Picture.of(tamed), self._history, settings)
        span, restores = settings.levels.span, is_measured(frame) and not self.cleans_less
        # The first frame after a cut is as good as a still.
        like_still = self.effort == "auto" and not (decided.past or halvings or self.hurried)
        step = 0 if lean else self._coarse_step(frame, decided)
        cleaning = Later(lambda: (clean_leanly if lean else clean)(decided, span))
        finer = Later[Finer](lambda: cleaning()[1])
        self._history = decided.history._replace(finer=finer)
        transients = self._transients[: len(frame.planes)] if restores else ()

        def finish() -> Frame:
            finer()
            picture, given, past = cleaning()[0], decided.sizes[0], decided.past
            if effort == "best" or like_still:
                mean, noise = decided.history.mean, decided.answers.noise
                picture = refine(mean, picture, decided.gate.left, noise, span)
            if step:
                (luma, chroma), (for_luma, for_chroma) = picture, settings.strengths
                chroma = deblocked(chroma, step, for_chroma) if frame.chroma else chroma
                picture = Picture(deblocked(luma, step, for_luma), chroma)
            for n, each in enumerate(transients):
                each.restore(given.plane(n), past.plane(n) if past else None, picture.plane(n))
            fitted = self._fitted(tamed, picture, decided, settings, bool(step))
            if not past:
                fitted = with_benefit_of_the_doubt(tamed, fitted, span, settings.strength)
            return with_wild_samples(frame, tamed, fitted)

        return Later(finish)

    def _coarse_step(self, frame: Frame, decided: Decisions) -> float:
        step = self._quantizer(frame, continues=bool(decided.past))
        finest = _FINEST_STEP_IF_FAST if decided.history.halvings else _FINEST_STEP
        return step if step >= finest else 0

    def _fitted(
        self, frame: Frame, picture: Picture, decided: Decisions, settings: Settings, blocky: bool
    ) -> Frame:
        """At the frame's own subsampling and mean level, with clean planes left as they were."""
        (luma,), chroma = picture
        halvings, frames, strength, (_, span), _ = settings
        rows = np.s_[:: luma.size // (2**14 if halvings else 2**17) | 1]
        shift, removed = np.ravel(cv2.meanStdDev(frame.luma[rows] - luma[rows]))
        noise = np.sqrt(decided.answers.noise.mean(axis=(1, 2)))
        # The noise is at least what was removed, and with a past to compare, hardly more.
        most = removed * (1.05 if decided.past and frames > 1 else 1.2)
        self._sigma = float(np.clip(noise[0] * span, removed, most / min(strength or 1, 1)))
        noisy_luma, noisy_chroma = (
            each > 0 if blocky else each * level > _CLEAN
            for each, level in zip(settings.strengths, noise)
        )
        if not (noisy_luma or noisy_chroma):
            return frame
        if not halvings:  # Shrinking spares bright specks more than the dark around them.
            luma += float(shift)
        planes = frame.chroma
        if planes and noisy_chroma:
            band = decided.answers.chroma_bands[0] if halvings < 2 else None
            planes = own_chroma(frame, decided.sizes[0].chroma, chroma, band, span)
        return frame.with_planes(luma if noisy_luma else frame.luma, *planes)


def _same(frame: Frame, other: Frame) -> bool:
    pairs = list(zip(frame.planes, other.planes))
    glimpses = ((sparse(a, 2**8), sparse(b, 2**8)) for a, b in pairs)
    return all(np.array_equal(*x) for x in glimpses) and all(np.array_equal(*x) for x in pairs)
