"""Applies one tone curve to the room, and another to the people in it."""

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, read, write
from filters.engine.sampling import enlarged, factors, pooled
from filters.engine.twins import twin_of, whole_twin_of
from filters.engine.vectors import SIDE, greater, lesser
from filters.frame import Frame
from filters.gamut import Relighting, Relit, finish_line, finish_plainly, slot
from filters.light.tone import Numbers, Tone, gain_at, is_at_work
from filters.packing import Packing

_MAP_WIDTH = 224
"""The outline of people is fitted on a picture that is at least this wide."""
_REACH = 0.012
"""How far the mask may be from the true outline, as a share of the picture's longer side."""
_EDGE = 0.03
"""A step of this share of white is an edge that the outline should follow."""
_COLOUR_TOE = 0.5
"""The share of the toe that colour allows for. With all of it, skin turns pale."""
_OUTSIDE, _INSIDE = 0.35, 0.85
"""The values of the fitted mask between which the person's tone comes in. A rim that stays dark
shows far less than a glow beside it would."""
_NOWHERE = np.empty((2, 0, 0), np.float32)
_NO_SPANS = np.zeros((1, 2), np.intp)


def lifted(
    frame: Frame,
    packing: Packing | None,
    room: Tone,
    person: Tone | None = None,
    mask: Array | None = None,
) -> Frame:
    """`mask` is the share that each place has of the `person`'s tone, on any grid."""
    room = Tone() if room.is_neutral else room
    maps, spans = (_NOWHERE, _NO_SPANS) if mask is None else _fitted(mask, frame)
    tones = (tuple(map(np.float32, each.numbers)) for each in (room, person or room))
    relit = Relit(frame, (0, 0), packing, toe=_COLOUR_TOE * room.toe + 1e-6)
    return relit.made_by(_lift, _excess(frame), maps, spans, *tones, np.float32(frame.peak))


def _fitted(mask: Array, frame: Frame) -> tuple[Array, Array]:
    """A guided filter (He and Sun, 2015): two maps that make the mask at a pixel `slope * luma +
    offset`, so that its edge is the picture's own. Also their `_spans`."""
    longer = max(*frame.shape, _MAP_WIDTH)
    cell = min(2 ** int(np.log2(longer / _MAP_WIDTH)), SIDE)
    luma = pooled(frame.luma[None], cell)[0] / np.float32(frame.peak)
    mask = resize(mask, luma.shape)

    def around(plane: Array) -> Array:
        return cv2.blur(plane, (_window(plane),) * 2)

    level, share = around(luma), around(mask)
    variance = around(luma * luma) - level * level
    slope = (around(luma * mask) - level * share) / (variance + np.float32(_EDGE**2))
    maps = np.array([around(slope) / frame.peak, around(share - slope * level)], np.float32)
    return maps, _spans(mask)


def _spans(mask: Array) -> Array:
    """For each row, the first column near a person, and the one after the last."""
    on_mask = (mask > _OUTSIDE / 2).view(np.uint8)
    near = cv2.dilate(on_mask, np.ones((2 * _window(on_mask),) * 2)) > 0
    ends = near.argmax(axis=1), near.shape[1] - near[:, ::-1].argmax(axis=1)
    return np.column_stack(ends) * near.any(axis=1)[:, None]


def _window(plane: Array) -> int:
    return int(_REACH * max(plane.shape)) * 2 + 1


def _excess(frame: Frame) -> Array:
    """By how much the strongest of red, green and blue exceeds the luma, at the chroma's size."""
    if not frame.chroma:
        return _NOWHERE
    out = empty((1, *frame.shapes[1]))
    weights = tuple(frame.color.to_rgb[[0, 1, 1, 2], [2, 1, 2, 1]].astype(np.float32))
    _find_excess(frame.shapes[1], *frame.chroma, weights, out)
    return out


@inline
def _excess_of(cb: Line, cr: Line, weights: tuple[float, ...]) -> Line:
    red_cr, green_cb, green_cr, blue_cb = weights
    return greater(greater(red_cr * cr, blue_cb * cb), green_cb * cb + green_cr * cr)


def _find_excess_plainly(cb: Array, cr: Array, weights: tuple[float, ...], out: Array) -> None:
    out[0] = _excess_of(cb, cr, weights)


@whole_twin_of(_find_excess_plainly)
@lean_kernel
def _find_excess(
    start: int, stop: int, cb: Array, cr: Array, weights: tuple[float, ...], out: Array
) -> None:
    for y in range(start, stop):
        for x in range(0, out.shape[2], SIDE):
            write(out, 0, y, x, _excess_of(read(cb, 0, y, x), read(cr, 0, y, x), weights))


@inline
def _blended(gain: Line, level: Line, share: Line, person: Numbers) -> Line:
    share = lesser(greater((share - _OUTSIDE) * (1 / (_INSIDE - _OUTSIDE)), 0), 1)
    return gain + share * greater(gain_at(level, person) - gain, 0)


def _lift_plainly(
    start: int,
    stop: int,
    color: Relighting,
    excess: Array,
    maps: Array,
    spans: Array,
    room: Numbers,
    person: Numbers,
    peak: float,
) -> None:
    shape, luma = color.old[0].shape, color.old[0][start:stop]
    level = (luma + enlarged(excess, shape)[0, start:stop] if excess.size else luma) / peak
    gain = gain_at(level, room)
    if maps.size:
        slope, offset = enlarged(maps, shape)[:, start:stop]
        gain = _blended(gain, level, slope * luma + offset, person)
    finish_plainly(start, stop, color, greater(luma, 0) * gain)


@twin_of(_lift_plainly)
@lean_kernel
def _lift(
    start: int,
    stop: int,
    color: Relighting,
    excess: Array,
    maps: Array,
    spans: Array,
    room: Numbers,
    person: Numbers,
    peak: float,
) -> None:
    old, new = color.old[0], color.new[0]
    down, across = factors(maps.shape, old.shape) if maps.size else old.shape
    scale, lifts_room = 1 / peak, is_at_work(room)
    for y in range(start, stop):
        left, right = spans[y // down, 0] * across - SIDE, spans[y // down, 1] * across
        for x in range(0, old.shape[1], SIDE):
            luma = strongest = read(old, 0, y, x)
            result, is_near_person = greater(luma, 0), left < x < right
            if lifts_room or is_near_person:
                if excess.size:
                    strongest = luma + enlarged_at(excess, 0, y, x, color.down, color.across)
                level = strongest * scale
                gain = gain_at(level, room) if lifts_room else 0 * level + 1
                if is_near_person:
                    share = enlarged_at(maps, 0, y, x, down, across) * luma
                    share = share + enlarged_at(maps, 1, y, x, down, across)
                    gain = _blended(gain, level, share, person)
                result = result * gain
            write(new, 0, slot(new, y), x, result)
        finish_line(y, color)
