"""Holds the picture still."""

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.engine.fourier import fast_size_within
from filters.frame import Frame
from filters.parameters import Choice, Integer
from filters.registration import find_shift, ramp, spectrum_of, translate, window
from filters.scene import shrink

_VIEW = 384
_SMALLEST_SIDE = 16
_REFERENCE_FRAMES = 32
_UNLIKE = 0.3
_PATIENCE = 5


class Stabilize(Filter):
    """Steadies a shaky or drifting picture.

    It cancels shifts of the whole picture, to a fraction of a pixel. It does not undo rotation.
    """

    name = "stabilize"
    title = "Steady the picture"
    keeps_values = True
    temporal = True
    mode = Choice(
        ["smooth", "lock"], "smooth removes shake and follows pans; lock holds the first view."
    )
    frames = Integer(20, 2, 1000, "More is steadier, and slower to follow a pan.")

    def reset(self) -> None:
        self._mode = self.mode
        self._reference: Array | None = None
        self._count = self._misses = 0
        self.shift, self._pace = np.zeros(2), np.zeros(2)

    @property
    def status(self) -> str:
        return f"x {self.shift[1]:+.1f} y {self.shift[0]:+.1f} px"

    def apply(self, frame: Frame) -> Frame:
        if min(frame.shape) < _SMALLEST_SIDE:
            return frame
        if self.mode != self._mode or self._misses >= _PATIENCE:
            self.reset()
        factor = max(1, round(min(frame.shape) / _VIEW))
        small = shrink(frame.luma, factor) if factor > 1 else frame.luma
        if self._reference is None:
            self._reference, self._count = spectrum_of(_view(small, np.zeros(2))), 1
            return frame
        if self.mode == "lock":
            self._lock(self._reference, small, factor)
        else:
            self._follow(self._reference, small, factor, np.array(frame.shape) / 10)
        chroma = (translate(plane, self.shift / frame.subsampling) for plane in frame.chroma)
        alpha = None if frame.alpha is None else translate(frame.alpha, self.shift)
        result = frame.with_planes(translate(frame.luma, self.shift), *chroma, alpha=alpha)
        down, right = -self.shift
        return result.moved_from(frame, [[1, 0, right], [0, 1, down]], steadies=True)

    def _lock(self, reference: Array, small: Array, factor: int) -> None:
        # The window biases a shift towards zero, so the view is moved until little is left.
        shift = self.shift / factor
        for _ in range(2):
            whole = np.rint(shift)
            view = _view(small, whole)
            spectrum = spectrum_of(view)
            rest, likeness = find_shift(reference, spectrum, view.shape)
            shift = whole + rest
            if np.abs(rest).max() < 1:
                break
        if likeness < _UNLIKE or (np.abs(shift) > np.array(small.shape) / 2).any():
            self._misses += 1
            return
        self.shift, self._misses = shift * factor, 0
        if self._count < _REFERENCE_FRAMES:  # Averaging takes the noise out of the reference.
            self._count += 1
            reference += (spectrum * ramp(view.shape, rest) - reference) / self._count

    def _follow(self, reference: Array, small: Array, factor: int, most: Array) -> None:
        view = _view(small, np.zeros(2))
        self._reference = spectrum_of(view)
        step, likeness = find_shift(reference, self._reference, view.shape)
        if likeness < _UNLIKE:
            self.shift, self._pace = np.zeros(2), np.zeros(2)
            return
        # An alpha-beta filter, which does not lag behind a steady pan.
        rate = 2 / (self.frames + 1)
        error = self.shift + step * factor - self._pace
        self._pace = self._pace + rate**2 / (2 - rate) * error
        self.shift = ((1 - rate) * error).clip(-most, most)


def _view(plane: Array, shift: Array) -> Array:
    """The middle of `plane`, moved by whole pixels, at a size that transforms quickly."""
    shape = tuple(fast_size_within(min(side, 512)) for side in plane.shape)
    return window(plane, (np.subtract(plane.shape, shape) // 2 + shift).astype(int), shape)
