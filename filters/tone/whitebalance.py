"""Takes out the colour of the light."""

from functools import partial

import numpy as np

from filters.base import Economy, Filter
from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, read, write
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, greater, lesser
from filters.errors import UsageError
from filters.frame import Frame
from filters.light.cast import cast_in, signals_of
from filters.light.following import Follower
from filters.parameters import Integer, Level, Number, Series

Three = tuple[Line, ...]
_PER_STEP = 0.012, 0.005
"""The warmth and the tint of one step of a slider."""
_BOLDNESS = 1000


class WhiteBalance(Filter):
    """Removes a colour cast, so that white and grey things look white and grey.

    By itself it looks for the cast of a lamp or of the sky, and keeps following it. If it is in
    doubt, or the colour is more likely the subject's own, it changes little or nothing.
    """

    name = "whitebalance"
    title = "Correct the colour"
    main_parameter = "amount warmth tint"
    grey = Series(
        "", Level("0", ""), "The red/green/blue of something that should be grey.", group=3, most=3
    )
    frames = Integer(120, 1, 10_000, "Frames over which the automatic choice is steadied.")
    warmth = Number(0, -100, 100, "Below 0 is bluer, and above 0 yellower.").usually(-100, 100)
    tint = Number(0, -100, 100, "Below 0 is greener, and above 0 pinker.").usually(-100, 100)
    amount = Number(1, 0, 2, "Of the correction. Above 1, it also acts where it is in doubt.")

    def reset(self) -> None:
        self._follower = Follower()
        self._gains = self._found = np.ones(3)
        """All that is applied, and the part that is not the user's own warmth and tint."""

    @property
    def cast(self) -> str:
        """The colour that was taken out of the last frame, if any."""
        red, green, blue = -np.log(self._found)
        tint = 2 * green - red - blue
        if max(abs(red - blue), abs(tint)) < 0.04:
            return ""
        if abs(red - blue) > abs(tint) / 2:
            return "yellow" if red > blue else "blue"
        return "green" if tint > 0 else "pink"

    @property
    def status(self) -> str:
        return (
            "the colours are good"
            if not self.cast
            else "red {:.2f}, green {:.2f}, blue {:.2f}".format(*self._found)
        )

    def apply(self, frame: Frame) -> Frame:
        if not frame.chroma:
            return frame
        if self.grey:
            light = np.array([level.of(frame) for level in self.grey])
            if light.min() <= 0:
                raise UsageError(
                    "whitebalance: grey has a channel at 0; pick a lighter, paler spot"
                )
        else:
            self._follower.sparing = self.economy >= Economy.FEWER_MEASUREMENTS
            estimate = partial(cast_in, boldness=_BOLDNESS ** max(self.amount - 1, 0))
            light = signals_of(self._follower(frame, estimate, self.frames / 30, self.amount))
        light = light**self.amount
        wish = signals_of(np.array([self.warmth, -self.tint]) * _PER_STEP)
        self._found, self._gains = (
            (frame.color.from_rgb[0] @ each / each).clip(0.05, 20) for each in (light, light / wish)
        )
        if np.abs(self._gains - 1).max() < 0.002:
            return frame
        small, color = resize(frame.luma, frame.shapes[1]), frame.color
        out, matrices = empty((3, *small.shape)), (color.to_rgb, self._gains, color.from_rgb)
        numbers = *np.concatenate(matrices, axis=None).tolist(), float(frame.peak)
        _balance(small.shape, (small, *frame.chroma), numbers, out)
        luma = np.add(frame.luma, resize(out[0], frame.shape), out=empty(frame.shape))
        return frame.with_planes(luma, out[1], out[2])


@inline
def _times(m: tuple[float, ...], a: Line, b: Line, c: Line) -> Three:
    return (
        m[0] * a + m[1] * b + m[2] * c,
        m[3] * a + m[4] * b + m[5] * c,
        m[6] * a + m[7] * b + m[8] * c,
    )


@inline
def _unless_blown(before: Line, after: Line, strongest: Line, peak: float) -> Line:
    """A channel that was clipped has already lost the cast, and would take on its opposite."""
    blown = lesser(greater((before / peak - 0.95) * 25, 0), 1)
    return after + blown * (lesser(strongest, before) - after)


@inline
def _balanced(luma: Line, cb: Line, cr: Line, numbers: tuple[float, ...]) -> Three:
    """The change of luma, and the new chroma. `numbers` are to_rgb, gains, from_rgb and white."""
    (red, green, blue), peak = _times(numbers[:9], luma, cb, cr), numbers[21]
    r, g, b = red * numbers[9], green * numbers[10], blue * numbers[11]
    top = greater(greater(r, g), b)
    r, g = _unless_blown(red, r, top, peak), _unless_blown(green, g, top, peak)
    new, cb, cr = _times(numbers[12:21], r, g, _unless_blown(blue, b, top, peak))
    return new - luma, cb, cr


def _balance_plainly(planes: Three, numbers: tuple[float, ...], out: Array) -> None:
    out[:] = _balanced(planes[0], planes[1], planes[2], numbers)


@whole_twin_of(_balance_plainly)
@lean_kernel
def _balance(start: int, stop: int, planes: Three, numbers: tuple[float, ...], out: Array) -> None:
    luma, cb, cr = planes
    for y in range(start, stop):
        for x in range(0, out.shape[2], SIDE):
            lines = _balanced(read(luma, 0, y, x), read(cb, 0, y, x), read(cr, 0, y, x), numbers)
            for n in range(3):
                write(out, n, y, x, lines[n])
