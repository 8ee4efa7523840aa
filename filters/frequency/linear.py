"""Filters that multiply the spectrum by a function of the distance from zero frequency."""

from collections.abc import Sequence
from typing import ClassVar, cast

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.parameters import Number
from filters.transfer import (
    Convolver,
    bandpass,
    lowpass,
    order_parameter,
    pad_parameter,
    shape_parameter,
)


class Linear(Filter):
    about_grey: ClassVar[bool] = False
    """Whether the result is signed, and so shown in grey about the middle level."""
    shape = shape_parameter()
    order = order_parameter()
    pad = pad_parameter()

    def gain(self, distance: Array) -> Array:
        """H(D), with D in cycles per pixel."""
        raise NotImplementedError

    @property
    def finest(self) -> float:
        """The width of the narrowest feature of H, which sets how far the filter reaches."""
        raise NotImplementedError

    def reset(self) -> None:
        self._convolver = Convolver()

    def apply(self, frame: Frame) -> Frame:
        return _apply_together([self], frame)

    def run_with(self, others: Sequence[Filter], frame: Frame) -> Frame:
        return _apply_together([self, *others], frame)

    def can_follow(self, other: Filter) -> bool:
        """Whether one transform gives what two would. Cropping between them matters when the
        padding is zeros, or when a sharp cut-off rings beyond the mirrored margin."""
        if not isinstance(other, Linear) or self.pad != other.pad:
            return False
        gentle = all(each.shape != "ideal" and each.order <= 4 for each in (self, other))
        return self.pad == "none" or (self.pad == "reflect" and gentle)


def _apply_together(filters: Sequence[Filter], frame: Frame) -> Frame:
    """Run neighbouring linear filters through one transform pair."""
    group = cast(Sequence[Linear], filters)
    added = 0.0
    for each in group:
        added = added * float(each.gain(np.zeros(1))[0]) + each.about_grey * frame.middle

    def response(u: Array, v: Array) -> Array:
        distance = np.sqrt(u**2 + v**2)
        return np.prod([each.gain(distance) for each in group], axis=0)

    key, reach = tuple(map(str, group)), max(0.75 / each.finest for each in group)
    luma = group[0]._convolver(frame.luma, response, key, group[0].pad, reach, added)
    if any(each.about_grey for each in group):
        return frame.as_grey(luma)
    # Colour follows a change of brightness, but not the ripples that sharpening adds to it.
    level = np.float32(np.prod([each.gain(np.zeros(1))[0] for each in group]))
    return frame.with_planes(luma, *(each if level == 1 else each * level for each in frame.chroma))


def _cutoff(default: float) -> Number:
    return Number(default, 0.0005, 0.75, "Lower reaches coarser detail. D0, in cycles per pixel.")


class Lowpass(Linear):
    """Blurs, by keeping only low frequencies.

    Ideal: D ≤ D0. Butterworth: 1 / (1 + (D/D0)^2n). Gaussian: exp(−D² / 2D0²).
    """

    name = "lowpass"
    title = "Keep coarse detail"
    cutoff = _cutoff(0.1)

    def gain(self, distance: Array) -> Array:
        return lowpass(distance / self.cutoff, self.shape, self.order)

    @property
    def finest(self) -> float:
        return self.cutoff


class Highpass(Lowpass):
    """Shows only detail, on mid-grey, by keeping only high frequencies.

    It is 1 − lowpass.
    """

    name = "highpass"
    title = "Keep fine detail"
    about_grey = True
    cutoff = _cutoff(0.03)

    def gain(self, distance: Array) -> Array:
        return 1 - super().gain(distance)


class Emphasis(Lowpass):
    """Sharpens, by strengthening high frequencies.

    offset + gain·highpass.
    """

    name = "emphasis"
    title = "Boost fine detail"
    cutoff = _cutoff(0.03)
    offset = Number(1, 0, 10, "Lower darkens even areas: the gain at zero frequency.").usually(0, 2)
    boost = Number(1, 0, 20, "The gain that high frequencies get on top.").called("gain")

    def gain(self, distance: Array) -> Array:
        return self.offset + self.boost * (1 - super().gain(distance))


class Bandreject(Linear):
    """Removes texture or ripple of one size, in every direction.

    Ideal: 0 within W/2 of D0. Butterworth: 1 / (1 + (DW / (D² − D0²))^2n).
    Gaussian: 1 − exp(−((D² − D0²) / DW)²).
    """

    name = "bandreject"
    title = "Remove a ripple"
    center = Number(0.15, 0.0005, 0.75, "Lower takes coarser texture. D0, in cycles per pixel.")
    width = Number(0.08, 0.0005, 0.75, "Wider takes more sizes. W, in cycles per pixel.")

    def gain(self, distance: Array) -> Array:
        return 1 - bandpass(distance, self.center, self.width, self.shape, self.order)

    @property
    def finest(self) -> float:
        return min(self.width / 2, self.center**2 / self.width)


class Bandpass(Bandreject):
    """Shows only texture or ripple of one size, on mid-grey.

    It is 1 − bandreject.
    """

    name = "bandpass"
    title = "Keep a ripple"
    about_grey = True

    def gain(self, distance: Array) -> Array:
        return 1 - super().gain(distance)
