"""Exposure and shadows, as a phone's camera sets them."""

import cv2
import numpy as np

from filters.base import Economy, Packer
from filters.engine.buffers import Array
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, read, write
from filters.engine.sampling import enlarged, factors, pooled
from filters.engine.twins import twin_of
from filters.engine.vectors import SIDE, greater, lesser, root
from filters.frame import Frame, with_facts
from filters.gamut import Relighting, Relit, finish_line, finish_plainly, slot
from filters.light.following import Follower
from filters.light.meter import MOST_LIFT, UNCHANGED, Light, lifted, measure, measure_spot
from filters.light.subject import Movement
from filters.light.thumbnail import TOE, Thumbnail
from filters.parameters import Number, Series
from filters.scene import is_dim
from filters.tone.curves import Stretch

_CALM, _EAGER = 4.0, 0.35
"""Time constants in seconds: the usual one, and that for a person who is found in shadow."""
_EDGE = 0.06
"""A step this large in the raised picture is an edge, across which no gain may spread."""
_LOCAL = 0.6
"""How far a pixel's gain is that of its surroundings, which keeps its contrast with them."""


class Relight(Packer):
    """Brightens a dim picture, and a dark subject against a bright background.

    It meters as a camera does: it favours the centre and what moves, and ignores lamps, windows
    and black bars. It keeps following the light, but lets a fade be. It leaves a well-lit picture
    alone, and a dark sky or a dark field dark. The result is for looking at, because it does not
    keep the ratios between levels. Deep data that would look black is first spread over the whole
    scale.
    """

    name = "relight"
    title = "Brighten"
    main_parameter = "amount exposure shadows"
    amount = Number(1, 0, 2, "How much: 0 is none, and above 1 is brighter than natural.")
    exposure = Number(0, -3, 3, "Added to the automatic choice, in stops.").usually(-2, 2)
    shadows = Number(0, -100, 100, "Above 0 lifts the shadows more, and below 0 less.").usually(
        -100, 100
    )
    spot = Series(
        "",
        Number(0.5, 0, 1, ""),
        "A place to expose for, as x/y in shares of the picture. In the window, click it.",
        group=2,
        most=2,
    )

    def reset(self) -> None:
        self._follower, self._light = Follower(), UNCHANGED
        self._spread, self._stretch = False, Stretch(saturate=0.02)
        self._movement, self._is_eager = Movement(), False
        self.found = UNCHANGED
        """What the meter asks for, before the user's word."""

    @property
    def gain(self) -> float:
        """How many times brighter the darkest parts of the last frame became."""
        return self._light.gain * self._light.lift

    @property
    def status(self) -> str:
        said = [
            f"{part} {amount:.1f} times brighter"
            for part, amount in (("picture", self._light.gain), ("shadows", self._light.lift))
            if amount > 1.05
        ]
        if self._light.gain < 0.95:
            said.insert(0, f"picture {1 / self._light.gain:.1f} times darker")
        said = ["dim data fill its scale"] * self._spread + said
        return " and ".join(said) or "the light is good"

    def apply(self, frame: Frame) -> Frame:
        self._spread = self._spread or (frame.depth > 8 and is_dim(frame.whole))
        if self._spread:
            volume = frame.volume and frame.volume.after([self._stretch])
            frame = with_facts(self._stretch(frame), volume=volume)
        self.found = UNCHANGED if frame.color.hdr else self._meter(frame)
        light = self._light = self._as_wished(self.found)
        if max(abs(light.gain - 1), abs(light.lift - 1)) < 0.003:
            return frame
        shoulder = max(light.gain**4 - light.white**-4, 0)
        curve = light.black * frame.peak, 1 / frame.peak, light.gain, shoulder, light.lift
        relit = Relit(frame, (0, 0), self.packing, toe=TOE)
        maps = _surroundings(frame, _EDGE / self.gain, _LOCAL * (1 - light.ground))
        return relit.made_by(_relight, maps, tuple(map(float, curve)))

    def at_once(self, frame: Frame) -> Frame:
        """What it would settle on, given all that it has seen move."""
        self._follower = Follower()
        return self(with_facts(frame, gap=False))

    def _meter(self, frame: Frame) -> Light:
        def estimate(small: Thumbnail) -> Array:
            moving = self._movement(small.luma)
            light = measure_spot(small, *self.spot) if self.spot else measure(small, moving)
            last = self.found
            if self._follower.fading and light.gain * light.lift > last.gain * last.lift:
                light = last
            self._is_eager = light.backlit > last.backlit + 0.05
            return np.array([*np.log(light[:3]), *light[3:]])

        self._follower.sparing = self.economy >= Economy.FEWER_MEASUREMENTS
        followed = self._follower(frame, estimate, _EAGER if self._is_eager else _CALM, self.spot)
        return Light(*np.exp(followed[:3]), *followed[3:])

    def _as_wished(self, light: Light) -> Light:
        stops = self.exposure + max(self.amount - 1, 0)
        gain = light.gain**self.amount * 2 ** (stops / 2.2)
        lift = light.lift**self.amount * 4 ** (self.shadows / 100)
        # The curve could fold over with more lift, so the rest comes as gain.
        gain *= max(lift / MOST_LIFT, 1) ** (0.5 * (self.shadows > 0))
        white = 1 if stops > 0 else light.white**self.amount
        return Light(gain, min(lift, MOST_LIFT), white, light.black * self.amount, *light[4:])


def _surroundings(frame: Frame, edge: float, share: float) -> Array:
    """A guided filter: two maps that make the level around a pixel `slope * pixel + offset`."""
    cell = min(2 ** int(np.log2(max(*frame.shape, 80) / 80)), SIDE)
    small = pooled(frame.luma[None], cell)[0] / np.float32(frame.peak)

    def around(plane: Array) -> Array:
        return cv2.blur(plane, (max(small.shape) // 40 | 1,) * 2)

    mean = around(small)
    variance = (around(small * small) - mean * mean).clip(0)
    flat = share * edge**2 / (variance + np.float32(edge**2))
    return np.array([1 - around(flat), around(flat * mean) * frame.peak], np.float32)


@inline
def _raised(luma: Line, slope: Line, offset: Line, curve: tuple[float, ...]) -> Line:
    black, scale, gain, shoulder, lift = curve
    level = greater((slope * luma + offset - black) * scale, 1e-6)
    square = level * level
    exposed = lesser(gain * level / root(root(1 + shoulder * square * square)), 1)
    return lesser(greater(luma - black, 0) * lifted(exposed, lift) / level, 1 / scale)


def _relight_plainly(
    start: int, stop: int, color: Relighting, maps: Array, curve: tuple[float, ...]
) -> None:
    slope, offset = enlarged(maps, color.old[0].shape)[:, start:stop]
    finish_plainly(start, stop, color, _raised(color.old[0][start:stop], slope, offset, curve))


@twin_of(_relight_plainly)
@lean_kernel
def _relight(
    start: int, stop: int, color: Relighting, maps: Array, curve: tuple[float, ...]
) -> None:
    old, new = color.old[0], color.new[0]
    cell = factors(maps.shape, old.shape)
    for y in range(start, stop):
        for x in range(0, old.shape[1], SIDE):
            slope, offset = enlarged_at(maps, 0, y, x, *cell), enlarged_at(maps, 1, y, x, *cell)
            write(new, 0, slot(new, y), x, _raised(read(old, 0, y, x), slope, offset, curve))
        finish_line(y, color)
