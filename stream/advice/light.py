"""Advice on brightness and colour. Its words come from measuring the result."""

import numpy as np

from filters.engine.buffers import Array
from filters.field import FieldFinder
from filters.frame import Frame
from filters.light.relight import Relight
from filters.light.thumbnail import Thumbnail
from filters.scene import has_color, is_dim, percentiles
from filters.tone.whitebalance import WhiteBalance
from stream.advice.result import Advice, Exposure

_TOO_DARK_TO_BE_MEANT = 0.07
_SHARES = {0.65: "most of that tint is removed", 0.4: "about half of that tint is removed"}


def advise_on_data(advice: Advice, frame: Frame) -> float:
    """A straight stretch alone keeps the ratios that a scientist reads. Returns about how many
    times more visible it makes the noise."""
    advice.reasons += _beyond_help(advice.exposure)
    if not (is_dim(frame.whole) or Exposure.of(frame.whole).verdict in ("dark", "low contrast")):
        return 1
    step = "stretch=saturate=0" + (":hold=true" if frame.volume else "")
    advice.add(step, "the picture uses so little of its scale that it looks dark or flat")
    low, middle, high = percentiles(frame.luma, 1, 50, 99.9)
    advice.preset = "fluorescence" if middle - low < 0.5 * (high - middle) else None
    return 3


def advise_on_light(advice: Advice, run: list[Frame]) -> float:
    """For a picture that people look at. Returns how many times brighter its shadows become."""
    frame, video = run[-1], len(run) > 1
    if frame.color.hdr:
        return 1
    balance, relight = WhiteBalance(), Relight()
    for each in run:
        balanced = balance(each)
        relight(balanced)
    lit, field = relight.at_once(balanced), FieldFinder()(frame)
    before, neutral, after = (Thumbnail.of(each, field) for each in (frame, balanced, lit))
    if balance.cast:
        advice.add(
            "whitebalance", f"the light looks {balance.cast}, so {_removed(before, neutral)}"
        )
    elif video and has_color(frame):
        advice.steps.append("whitebalance")

    light, levels = relight.found, before.luma[before.inside]
    # Video is lifted until it can be seen. A still whose highlights are bright was exposed so.
    wanting = light.lack > 1.2 or light.backlit > 0.2 or levels.mean() < _TOO_DARK_TO_BE_MEANT
    if is_dim(frame):
        advice.add("relight", f"there is too little light, so it makes the {relight.status}")
    elif relight.gain > 1.05 and (video or wanting):
        advice.add("relight", _raised(relight, before, after))
    elif video:
        advice.steps.append("relight")
    else:
        lit = balanced
    if light.ground > 0.5:
        return light.gain
    if advice.exposure.verdict == "dark" and "relight" in advice.steps:
        advice.preset = "lowlight"
    if Exposure.of(lit).verdict == "low contrast":
        advice.add("clahe", "the picture is flat")
    advice.reasons += _beyond_help(advice.exposure)
    return relight.gain if "relight" in advice.steps else 1


def _removed(before: Thumbnail, after: Thumbnail) -> str:
    """From the colour of the palest of the brighter parts, which are likeliest to be grey."""
    levels = np.where(before.inside & (before.rgb.max(axis=2) < 0.98), before.luma, 0)
    bright = levels >= np.quantile(levels[before.inside], 0.6)
    logs = [np.log(each.rgb[bright] + 0.02) for each in (before, after)]
    was, left = (each - each.mean(axis=1, keepdims=True) for each in logs)
    palest = np.abs(left).sum(axis=1) <= np.quantile(np.abs(left).sum(axis=1), 0.4)
    was, left = was[palest].mean(axis=0), left[palest].mean(axis=0)
    share = 1 - abs(left @ was) / (was @ was + 1e-9)
    return next(
        (words for least, words in _SHARES.items() if share > least), "that tint is reduced"
    )


def _raised(relight: Relight, before: Thumbnail, after: Thumbnail) -> str:
    def times(where: Array) -> str:
        gain = after.luma[where].mean() / max(before.luma[where].mean(), 1e-6)
        return f"{gain:.1f} times brighter"

    light, inside = relight.found, before.inside
    if light.ground > 0.5:
        return f"the ground stays dark, and faint things get {light.gain:.1f} times the contrast"
    if light.backlit > 0.5 and light.lack < 1.5:
        shadows = inside & (before.luma <= np.quantile(before.luma[inside], 0.1))
        return f"someone seems dark against the light, so the shadows become {times(shadows)}"
    return f"there is too little light, so the picture becomes {times(inside)}"


def _beyond_help(exposure: Exposure) -> list[str]:
    remarks = {
        "overexposed": f"{exposure.clipped_white:.0%} is pure white. Unless that is paper or an "
        "empty field, lower the exposure: no filter brings back what was there",
        "underexposed": f"{exposure.clipped_black:.0%} is pure black. Unless it is meant to be, "
        "add light",
    }
    return [remarks[exposure.verdict]] if exposure.verdict in remarks else []
