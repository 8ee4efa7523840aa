"""The filter: it measures motion and noise, and hands each plane to a denoiser."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from filters.base import Filter
from filters.engine.jit import run_together
from filters.frame import FLOAT, Frame
from filters.parameters import Choice, Integer, Number
from filters.scene import CutDetector, has_color, visible_span
from filters.temporal.denoise.access import Motion
from filters.temporal.denoise.color_steps import smooth_color_steps
from filters.temporal.denoise.estimate import CHROMA, LUMA
from filters.temporal.denoise.meter import NoiseMeter, with_blotches
from filters.temporal.denoise.motion import MotionEstimator, thumbnail
from filters.temporal.denoise.noise import Noise
from filters.temporal.denoise.plane import PlaneDenoiser
from filters.temporal.denoise.repeats import Novelty, is_copy

_METER_TURNS = (0, 1, 0, 2)
_EASED = {
    1: ("standard", "fast", "colour at fast"),
    2: ("fast", "fast", "fast"),
    3: ("fast", "bare", "fast"),
    4: ("fast", "bare", "fast, without motion"),
    5: ("bare", "bare", "least effort"),
}
"""By economy: for luma; for chroma, which steps down first as the eye minds it least; in words."""
_BLIND = 4
"""From this economy on, motion is not followed."""
_LEARNING = 24
_GLANCE, _RARE_GLANCE = 2, 4
"""Noise that is known is measured once in this many frames; rarely, if time matters more."""
_ROUNDING = 0.2
"""Noise under this many counts is lost in what rounding to whole counts adds."""


class Denoise(Filter):
    """Removes grain and colour speckle, and keeps detail, by averaging frames along their motion.

    It measures the noise itself: its level, its grain and how it grows with brightness. Where
    the past does not match, and on a still, it cleans from the one frame alone.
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
    other_paths = ({"effort": "fast"}, {"effort": "best"})

    def reset(self) -> None:
        self._cuts, self._motion, self._novelty = CutDetector(), MotionEstimator(), Novelty()
        self._meters = [NoiseMeter() for _ in range(3)]
        self._denoisers: list[PlaneDenoiser] = []
        self._last: tuple[Frame, Frame, object] | None = None
        """The last input, its result, and the settings that made it."""
        self._count = self._unmeasured = 0

    @property
    def sigma(self) -> float:
        """The standard deviation of the luma noise last measured, in counts."""
        noise = self._meters[0].noise
        return noise.sigma if noise else 0.0

    @property
    def status(self) -> str:
        if self.economy and self.effort == "auto":
            return f"noise {self.sigma:.3g}; {_EASED[self.economy][2]}, to keep up"
        return f"noise {self.sigma:.3g}"

    def _effort(self, index: int, first: bool) -> str:
        """For one plane."""
        if self.effort != "auto":
            return self.effort
        if self.economy:
            return _EASED[self.economy][bool(index)]
        return "best" if first and not self.hurried else "standard"

    def apply(self, frame: Frame) -> Frame:
        before, result, settings = self._last or (None, frame, None)
        if before and settings is self.values and is_copy(frame, before):
            return frame.with_planes(*result.planes)
        if before is None:
            tunings = LUMA, CHROMA, CHROMA
            self._denoisers = [
                PlaneDenoiser(plane.shape, tuning, plane.size / frame.luma.size)
                for plane, tuning in zip(frame.planes, tunings)
            ]
        small = thumbnail(frame.luma)
        past = None if self._cuts(small) else before
        novelty = self._novelty(frame.luma, past.luma, self.sigma) if past else "jump"
        idle, fast = result is before, self._effort(0, False) in ("fast", "bare")
        reading = self._reading(novelty, rarely=idle or fast)
        economy = self.economy if self.effort == "auto" else 0
        follows = past and (reading or not idle) and economy < _BLIND
        sigma = self.sigma if self._count > 1 else 0.0  # One frame can take texture for noise.
        vectors = self._motion(frame.luma, small, result.luma if follows else None, sigma, fast)
        motions = [
            Motion(vectors, plane.shape[0] / frame.shape[0], plane.shape[1] / frame.shape[1])
            for plane in frame.planes
        ]
        measure = partial(self._measure, frame, past, motions, everything=novelty == "jump")
        if reading == "first":
            measure()
        meanwhile = measure if reading == "meanwhile" else None
        result = self._clean(frame, motions, not before, not past, novelty == "repeat", meanwhile)
        if frame.chroma and economy < 3 and self._color_is_coded(span := visible_span(frame)):
            result = smooth_color_steps(result, span)
        self._last = frame, result, self.values
        return result

    def _rehearse(self, frame: Frame) -> None:
        smooth_color_steps(self(frame), frame.peak)  # Only a codec's noise leads there.

    def _clean(
        self,
        frame: Frame,
        motions: list[Motion],
        first: bool,
        cut: bool,
        repeated: bool,
        meanwhile: Callable[[], None] | None,
    ) -> Frame:
        """`frame` itself, if it shows no noise."""
        planes = list(frame.planes)

        def clean(index: int, noise: Noise | None) -> None:
            seen, denoiser = planes[index], self._denoisers[index]
            effort = self._effort(index, first)
            if cut or noise is None:
                denoiser.forget()
            if noise is None:
                return
            darkness = 0 if index else noise.darkness
            if effort == "best" and cut:
                plane = denoiser.first(seen, noise, darkness == 1)
            else:
                plane = denoiser(seen, motions[index], noise, self.frames, repeated, effort)
            planes[index] = denoiser.without_ripples(seen, plane, darkness, self.strength)

        tasks: list[Callable[[], None]] = [
            partial(clean, index, self._noise(frame, index, first)) for index in range(len(planes))
        ]
        if meanwhile:
            tasks.insert(1, meanwhile)
        run_together(*tasks)
        untouched = all(new is old for new, old in zip(planes, frame.planes))
        return frame if untouched else frame.with_planes(*planes)

    def _reading(self, novelty: str, rarely: bool) -> Literal["first", "meanwhile"] | None:
        """Whether to measure the noise in this frame: first, for its own sake, or while it is
        cleaned, for the next one's."""
        self._unmeasured += 1
        meter = self._meters[0]
        # Readings swing at first, and for good behind a codec.
        swings = self._count < _LEARNING or (meter.noise and meter.noise.jitter)
        interval = _RARE_GLANCE if rarely else 1 if swings else _GLANCE
        urgent = novelty == "jump" or not meter.settled
        if novelty == "repeat" or not (urgent or self._unmeasured >= interval):
            return None
        return "first" if urgent or interval == 1 else "meanwhile"

    def _measure(
        self, frame: Frame, past: Frame | None, motions: list[Motion], everything: bool
    ) -> None:
        self._count, self._unmeasured = self._count + 1, 0
        span, photograph = visible_span(frame), has_color(frame)
        for index, (plane, meter) in enumerate(zip(frame.planes, self._meters)):
            if everything or not meter.settled or index == _METER_TURNS[self._count % 4]:
                meter.measure(
                    plane, past.planes[index] if past else None, motions[index], span, photograph
                )

    def _color_is_coded(self, span: float) -> bool:
        noise = self._meters[1].noise
        return bool(noise and noise.jitter and self.strength * self.sigma > 1.5 * span / 255)

    def _noise(self, frame: Frame, index: int, still: bool) -> Noise | None:
        """What to take out of a plane."""
        luma, noise = self._meters[0].noise, self._meters[index].noise
        if noise is None or self.strength < 0.01:
            return None
        if index and luma and still:
            noise = with_blotches(noise, luma, frame.planes[index].shape[1] / frame.shape[1])
        noise = noise.scaled(self.strength)
        lost = frame.depth != FLOAT and max(noise.sigma**2, noise.jitter) < _ROUNDING**2
        return None if lost else noise
