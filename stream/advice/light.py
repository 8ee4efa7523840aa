"""Advice on brightness and colour. Its figures come from measuring the result."""

import numpy as np

from filters.chain import Chain
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.light.meter import is_scenery
from filters.light.relight import Relight
from filters.light.tone import TOE
from filters.scene import is_dim, is_grey, models, percentiles
from filters.scene.shared import Scene
from filters.scene.thumbnail import WHOLE_FRAME, Thumbnail
from filters.tone.whitebalance import WhiteBalance
from stream.advice.findings import Finding, Kind
from stream.advice.result import Advice, Exposure

_STRETCH_GAIN = 3
"""About how many times more visible a stretch makes the noise."""
_LOW_MIDDLE_HIGH = 1, 50, 99.9
_TOO_DARK_TO_BE_MEANT = 0.07
_NOTICEABLE_GAIN = 1.1
_BLACK = 0.002
_MOST = 0.65


def advise_on_data(advice: Advice, frame: Frame) -> float:
    """A straight stretch alone keeps the ratios that a scientist reads. Returns about how many
    times more visible it makes the noise."""
    _note_what_no_filter_mends(advice)
    if not (is_dim(frame.whole) or Exposure.of(frame.whole).is_faint):
        return 1
    advice.add(Kind.FAINT, settings="=saturate=0" + (":hold=true" if frame.volume else ""))
    low, middle, high = percentiles(frame.luma, *_LOW_MIDDLE_HIGH)
    advice.preset = "fluorescence" if middle - low < (high - middle) / 2 else None
    return _STRETCH_GAIN


def advise_on_light(advice: Advice, run: list[Frame]) -> float:
    """For a picture that people look at. Returns how many times brighter its shadows become."""
    frame, video = run[-1], len(run) > 1
    if frame.color.hdr:
        return 1
    advice.lacks_models = not models.are_installed()
    balance, relight = WhiteBalance(), Relight()
    *_, lit = map(Chain([balance, relight]), run)
    scene = Scene.of(frame)
    if balance.cast:
        is_gone = _tint_removed(scene, Thumbnail.of(lit)) > _MOST
        advice.add(Kind.TINT_REMOVED if is_gone else Kind.TINT_REDUCED, balance.cast)
    elif video and not is_grey(frame):
        advice.steps.append("whitebalance")

    if raised := _raised(relight, scene, Thumbnail.of(lit), video):
        advice.add(*raised)
    elif video:
        advice.steps.append("relight")
    else:
        lit = frame
    gain = relight.gain if "relight" in advice.steps else 1
    if not is_scenery(scene.thumbnail, scene.field):
        return gain
    if advice.exposure.verdict == "dark" and raised:
        advice.preset = "lowlight"
    # A camera that is starting, or a room that is dim for now, is flat for no longer than that.
    passing = video and (relight.found.gain > _NOTICEABLE_GAIN or not Exposure.of(run[0]).is_flat)
    if Exposure.of(lit).is_flat and not passing:
        advice.add(Kind.FLAT)
    _note_what_no_filter_mends(advice)
    return gain


def _tint_removed(before: Scene, after: Thumbnail) -> float:
    """As a share, from the palest of the brighter parts, which are likeliest to be grey."""
    small, inside = before.thumbnail, before.field.inside
    levels = np.where(inside & (small.strongest < 1), small.luma, 0)
    bright = levels >= np.median(levels[inside])
    logs = [np.log(each.rgb[bright] + TOE) for each in (small, after)]
    was, left = (each - each.mean(axis=1, keepdims=True) for each in logs)
    colourful = np.abs(left).sum(axis=1)
    was, left = (each[colourful <= np.median(colourful)].mean(axis=0) for each in (was, left))
    return float(1 - abs(left @ was) / (was @ was + 1e-9))


def _raised(relight: Relight, before: Scene, after: Thumbnail, video: bool) -> Finding | None:
    """Why it brightens the picture, and by how much; nothing if that would not be noticed."""
    levels, inside = before.thumbnail.luma.clip(0), before.field.inside

    def gain_of(part: Array) -> float:
        return float(after.luma[part].mean() / max(levels[part].mean(), _BLACK))

    if is_dim(before.frame):
        return Finding(Kind.DIM, relight.status)
    if relight.person_gain > 1:
        person = before.people.within(WHOLE_FRAME, levels.shape)
        if person.any() and (gain := gain_of(person)) > _NOTICEABLE_GAIN * gain_of(inside):
            return Finding(Kind.DARK_FACE, gain)
    # Video is lifted until it can be seen. A still whose highlights are bright was exposed so.
    wanting = relight.found.lack > _NOTICEABLE_GAIN or levels[inside].mean() < _TOO_DARK_TO_BE_MEANT
    if (video or wanting or relight.person_gain > 1) and gain_of(inside) > _NOTICEABLE_GAIN:
        return Finding(Kind.DARK, gain_of(inside))
    if (shadows := relight.found.shadows) > _NOTICEABLE_GAIN:
        return Finding(Kind.SHADOW, shadows)
    return None


def _note_what_no_filter_mends(advice: Advice) -> None:
    exposure = advice.exposure
    if exposure.verdict == "overexposed":
        advice.add(Kind.BLOWN, exposure.clipped_white)
    elif exposure.verdict == "underexposed":
        advice.add(Kind.CRUSHED, exposure.clipped_black)
    elif exposure.verdict in ("bright", "washed out"):
        advice.add(Kind.PALE)
