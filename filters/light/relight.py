"""Exposure and shadows, as a phone's camera sets them."""

import cv2
import numpy as np

from filters.base import Packer
from filters.engine.buffers import Array
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, read, write
from filters.engine.sampling import enlarged, factors, pooled
from filters.engine.twins import twin_of
from filters.engine.vectors import SIDE, greater, lesser, root
from filters.frame import Frame, with_facts
from filters.gamut import Relighting, Relit, finish_line, finish_plainly, slot
from filters.light.following import Follower
from filters.light.meter import MOST_LIFT, TOE, Light, lifted, measure
from filters.parameters import Number
from filters.scene import is_dim
from filters.tone.curves import Stretch

_CALM = 4.0
_EDGE = 0.06
"""A step this large in the raised picture is an edge, across which no gain may spread."""
_LOCAL = 0.6
"""How far a pixel's gain is that of its surroundings, which keeps its contrast with them."""


class Relight(Packer):
    """Brightens a dim picture, and a dark subject against a bright background.

    It meters as a camera does: it favours the centre and what moves, and ignores lamps and windows.
    It keeps following the light, and leaves a well-lit picture alone. The result is for looking at,
    because it does not keep the ratios between levels. Deep data that would look black is first
    spread over the whole scale.
    """

    name = "relight"
    title = "Brighten"
    amount = Number(1, 0, 2, "How much: 0 is none, and above 1 is brighter than natural.")

    def reset(self) -> None:
        self._follower, self._light = Follower(), Light(1, 1, 1, 0)
        self._spread, self._stretch = False, Stretch(saturate=0.02)
        self._last: Array | None = None
        self._movement: Array | float = 0.0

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
        said = ["dim data fill its scale"] * self._spread + said
        return " and ".join(said) or "the light is good"

    def apply(self, frame: Frame) -> Frame:
        if frame.color.hdr:
            return frame
        self._spread = self._spread or (frame.depth > 8 and is_dim(frame.whole))
        if self._spread:
            volume = frame.volume and frame.volume.after([self._stretch])
            frame = with_facts(self._stretch(frame), volume=volume)
        light = self._light = self._meter(frame)
        if self.gain < 1.005:
            return frame
        shoulder = max(light.gain**4 - light.white**-4, 0)
        curve = light.black * frame.peak, 1 / frame.peak, light.gain, shoulder, light.lift
        relit = Relit(frame, (0, 0), self.packing, toe=TOE)
        maps = _surroundings(frame, _EDGE / self.gain)
        return relit.made_by(_relight, maps, tuple(map(float, curve)))

    def _meter(self, frame: Frame) -> Light:
        def estimate(rgb: Array) -> Array:
            luma = rgb @ frame.color.from_rgb[0]
            light = measure(luma, rgb, self._interest(luma))
            return np.array([*np.log(light[:3]), light.black])

        *logs, black = self._follower(frame, estimate, _CALM) * self.amount
        gain, lift, white = np.exp(logs)
        return Light(gain, min(lift, MOST_LIFT), white, black)

    def _interest(self, luma: Array) -> Array:
        """Up to three times the weight, for places that have kept moving for some seconds."""
        logs = np.log(luma.clip(0) + 0.03)
        change, self._last = logs - (logs if self._last is None else self._last), logs
        moves = np.abs(change - np.median(change)) > 0.06
        self._movement = self._movement + 0.03 * (moves - self._movement)
        return 1 + 2 * np.minimum(5 * cv2.blur(self._movement, (5, 5)), 1)


def _surroundings(frame: Frame, edge: float) -> Array:
    """A guided filter: two maps that make the level around a pixel `slope * pixel + offset`."""
    cell = min(2 ** int(np.log2(max(*frame.shape, 80) / 80)), SIDE)
    small = pooled(frame.luma[None], cell)[0] / np.float32(frame.peak)

    def around(plane: Array) -> Array:
        return cv2.blur(plane, (max(small.shape) // 40 | 1,) * 2)

    mean = around(small)
    variance = (around(small * small) - mean * mean).clip(0)
    flat = _LOCAL * edge**2 / (variance + np.float32(edge**2))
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
