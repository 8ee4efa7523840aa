"""One plane's denoiser, at whichever effort is asked of it from frame to frame."""

import cv2

from filters.engine.buffers import Array
from filters.temporal.denoise.access import Motion
from filters.temporal.denoise.bare import running_mean
from filters.temporal.denoise.coarse import CoarseDenoiser
from filters.temporal.denoise.dark_field import clean_dark_field
from filters.temporal.denoise.estimate import Tuning
from filters.temporal.denoise.kalman import BlockDenoiser
from filters.temporal.denoise.noise import Noise
from filters.temporal.denoise.polish import polish
from filters.temporal.denoise.quick import QuickDenoiser
from filters.temporal.denoise.rest import Rest
from filters.temporal.denoise.still import clean_still

_SETTLED = 0.15
"""The share of the noise's variance that is taken to be in a history that is handed over."""
_NEWS_IN_A_REPEAT = 0.25
_BANDS_PER_CORE = 2


class PlaneDenoiser:
    def __init__(self, shape: tuple[int, ...], tuning: Tuning, share: float) -> None:
        """`share` is the plane's size over the luma's."""
        self._blocks = BlockDenoiser(shape, tuning, _BANDS_PER_CORE * share)
        self._quick = QuickDenoiser(shape, tuning.overstatement, _BANDS_PER_CORE * share)
        self._tuning, self._share = tuning, share
        self._coarse: CoarseDenoiser | None = None
        self._rest = Rest()
        self._last: Array | None = None

    def forget(self) -> None:
        self._last = self._blocks.history = self._quick.history = self._coarse = None
        self._rest = self._rest.void()

    def first(self, plane: Array, noise: Noise, dark: bool) -> Array:
        """A still, or a first frame, with every care. A wholly `dark` field is left for later."""
        self._blocks.remember(plane, 1)
        self._last = plane if dark else clean_still(plane, noise)
        return self._last

    def __call__(
        self, plane: Array, motion: Motion, noise: Noise, frames: int, repeated: bool, effort: str
    ) -> Array:
        if effort == "bare":
            past = plane if self._last is None else self._last
            self.forget()
            self._last = running_mean(plane, past, noise)
            return self._last
        tier, idle = (
            (self._quick, self._blocks) if effort == "fast" else (self._blocks, self._quick)
        )
        rest = self._rest.void() if tier.history is None else self._rest.if_worthwhile(plane)
        if tier.history is None and self._last is not None:
            tier.remember(self._last, _SETTLED)
        idle.history = None
        news = _NEWS_IN_A_REPEAT if repeated else 1.0
        clean = tier(plane, motion, noise, frames, news, rest)
        self._rest = rest.after(plane, clean)
        if effort != "best":
            self._coarse = None
        elif frames > 1 and self._last is not None:
            self._coarse = self._coarse or CoarseDenoiser(plane.shape, self._tuning, self._share)
            clean = self._coarse(plane, clean, motion, noise, frames, news)
            clean = polish(plane, clean, self._last, motion, noise)
        else:
            clean = clean_still(plane, noise)
        self._last = clean
        return clean

    def without_ripples(self, seen: Array, clean: Array, darkness: float, strength: float) -> Array:
        """For luma, so far as it is a dark field."""
        mean = self._quick.history if self._blocks.history is None else self._blocks.history
        if darkness <= 0.01 or mean is None:
            return clean
        round_only = clean_dark_field(mean, seen, strength)
        return cv2.addWeighted(clean, 1 - darkness, round_only, darkness, 0)
