"""What a source needs, judged from its first frames: for `livelens info`, and the preset `auto`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from filters.chain import Chain
from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame
from filters.frequency.destripe import Destripe
from filters.frequency.notch import Interference, Notch
from filters.light.relight import Relight
from filters.registry import catalogue, find
from filters.scene import (
    brightest_channel,
    has_color,
    is_dim,
    is_measured,
    percentiles,
    sparse,
    visible_span,
)
from filters.spatial.hotpixels import HotPixels
from filters.temporal.denoise import Denoise
from filters.tone.whitebalance import WhiteBalance
from stream.source import Source
from stream.sources.stack import StackSource

AUTO = "auto"
FRAMES = 10
"""How many frames advice needs."""
_ORDER = [
    "hotpixels",
    "notch",
    "destripe",
    "denoise",
    "stretch",
    "whitebalance",
    "relight",
    "clahe",
]
_DARK_FRAME = "a dark frame removes only what comes from the camera"


@dataclass(frozen=True)
class Exposure:
    verdict: str
    clipped_black: float
    clipped_white: float
    """Shares of the picture."""

    @classmethod
    def of(cls, frame: Frame) -> Self:
        luma, strongest, white = frame.luma, brightest_channel(frame), frame.peak
        if frame.depth == 16:  # 10-, 12- and 14-bit cameras store their counts in 16 bits.
            top = max(luma.max(), strongest.max())
            white = next((2**bits - 1 for bits in (10, 12, 14) if top < 2**bits), white)
        margin = white / 1e6 if frame.depth == FLOAT else max(0.5, white / 500)
        black, blown = float((luma <= margin).mean()), float((luma >= white - margin).mean())
        dark, middle = percentiles(luma, 1, 50) / white
        bright = percentiles(strongest, 99)[0] / white
        verdicts = {
            "overexposed": blown > 0.15,
            "dark": middle < 0.22 and bright < 0.7,
            "underexposed": black > 0.3,
            "bright": middle > 0.8 and dark > 0.25,
            "low contrast": bright - dark < 0.4,
        }
        return cls(next((word for word, holds in verdicts.items() if holds), "good"), black, blown)


@dataclass
class Advice:
    exposure: Exposure
    noise: float
    interference: list[Interference]
    banding: str
    combed: bool = False
    steps: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    preset: str | None = None
    """One that is made for such pictures, if any."""

    @property
    def chain(self) -> str:
        return ",".join(self.steps) or "none"

    @property
    def summary(self) -> str:
        """The reasons as sentences, with the filters under their titles."""

        def sentence(reason: str) -> str:
            name, colon, rest = reason.partition(":")
            words = find(name).plain_name() + colon + rest if name in catalogue() else reason
            return f"{words[0].upper()}{words[1:]}."

        return " ".join(map(sentence, self.reasons))

    def add(self, step: str, reason: str) -> None:
        self.steps.append(step)
        self.reasons.append(f"{step.partition('=')[0]}: {reason}")

    def include(self, other: "Advice") -> None:
        """What another channel needs, too."""
        known = {each.partition(":")[0] for each in self.reasons}
        self.reasons += [each for each in other.reasons if each.partition(":")[0] not in known]
        steps = {each.partition("=")[0]: each for each in other.steps + self.steps}
        self.steps = [steps[name] for name in _ORDER if name in steps]
        self.preset = self.preset or other.preset


def sample(source: Source, start: float = 0.0) -> list[Frame]:
    """The frames to judge it by: a run from `start` for each channel, in a Z plane that shows
    something."""
    if not (isinstance(source, StackSource) and set(source.stack.axes) & set("CZ")):
        return source.preview(FRAMES, start)
    channels = dict(zip(source.stack.axes, source.stack.shape)).get("C", 1)
    others = dict.fromkeys(set(source.stack.axes) - set("TIQ"), 0) | {"Z": source.telling_depth}
    runs = (source.indices(**others | {"C": channel}) for channel in range(channels))
    later = ([n for n in run if source.time_of(n) >= start - 1e-6] or run for run in runs)
    return list(source.planes([index for run in later for index in run[:FRAMES]]))


def advise(frames: Sequence[Frame]) -> Advice:
    """Each filter is tried on each channel, and is advised if it finds something that can be seen.
    Video also gets those that follow the light, as that may change."""
    tracks = {frame.channel: frame.track for frame in reversed(frames)}
    advice, *others = (
        _advise_on_run([x for x in frames if (x.channel, x.track) == place])
        for place in sorted(tracks.items())
    )
    for other in others:
        advice.include(other)
    if not advice.reasons:
        advice.reasons.append("nothing here needs a filter")
    return advice


def _advise_on_run(frames: Sequence[Frame]) -> Advice:
    notch, destripe, hot, denoise = Notch(), Destripe(), HotPixels(), Denoise()
    banding, stuck, stages = [], None, []
    for frame in frames:
        hot(frame)
        stuck = hot.places if stuck is None else np.intersect1d(stuck, hot.places)
        unstriped = destripe(notched := notch(frame))
        clean = denoise(unstriped)
        stages.append([sparse(each.luma) for each in (frame, notched, unstriped)])
        banding.append(destripe.found)
    last = frames[-1]
    unit = visible_span(last) / 255
    banded = 2 * sum(map(bool, banding)) > len(banding)
    advice = Advice(
        Exposure.of(last),
        denoise.sigma,
        notch.found,
        next(filter(None, banding[::-1])) if banded else "",
    )

    advice.combed = _is_combed(frames)
    if advice.combed:
        advice.reasons.append("moving edges are combed, as in interlaced video: add --deinterlace")
    measured = is_measured(last)
    # In one frame, or on a clean screen, a lone pixel may be a star or a full stop.
    if stuck is not None and len(stuck) >= 3 and len(frames) > 2 and denoise.sigma > unit:
        if measured:
            doubt = f"{len(stuck)} sharp spots may be stuck pixels or may be real, so they stay"
            advice.reasons.append(f"{doubt}; {_DARK_FRAME}")
        else:
            advice.add("hotpixels", f"{len(stuck)} pixels are stuck")
    patterned = any(each.amplitude > 0.7 * unit for each in notch.found)
    findings = {
        "notch": patterned and f"a pattern repeats every {notch.found[0].period:.1f} pixels",
        "destripe": banded and "there are stripes along the rows or columns",
    }
    for (name, found), removed in zip(findings.items(), np.diff(stages, axis=1).swapaxes(0, 1)):
        if found and measured and _holds_still(removed):
            advice.reasons.append(f"{found}, which may be real, so it stays; {_DARK_FRAME}")
        elif found:
            advice.add(name, found)
    light = Advice(Exposure.of(clean), 0, [], "")
    gain = (
        _advise_on_data(light, clean)
        if measured
        else _advise_on_light(light, clean, len(frames) > 1)
    )
    if denoise.sigma * gain > 0.9 * unit:
        advice.add("denoise", "there is visible noise")
    elif len(frames) > 1 and not measured:
        advice.steps.append("denoise")  # For when the light fails. It passes a clean picture by.
    advice.steps += light.steps
    advice.reasons += light.reasons + _beyond_help(light.exposure)
    advice.preset = light.preset
    return advice


def _holds_still(pattern: Array) -> bool:
    """Interference changes from frame to frame, and a specimen does not."""
    return bool(np.square(pattern.mean(axis=0)).mean() > 0.4 * np.square(pattern).mean())


def _is_combed(frames: Sequence[Frame]) -> bool:
    """In interlaced video, a frame's even rows are no nearer in time to its own odd rows than to
    one neighbour's, and are much further from the other's."""

    def misfit(even: Frame, odd: Frame) -> float:
        rows = even.luma[::2]
        return float(np.abs(rows[:-1] + rows[1:] - 2 * odd.luma[1::2][: len(rows) - 1]).sum())

    misfits = [
        (misfit(now, now), misfit(now, last), misfit(last, now))
        for last, now in pairwise(frames)
        if last.shape == now.shape and not now.gap
    ]
    own, *others = np.sum(misfits, axis=0) if len(misfits) > 2 else (0, 0, 0)
    return bool(max(others) > 1.1 * min(others) and own > 0.8 * min(others))


def _advise_on_data(advice: Advice, frame: Frame) -> float:
    """A straight stretch alone keeps the ratios that a scientist reads. Returns about how many
    times more visible it makes the noise."""
    if not (is_dim(frame.whole) or Exposure.of(frame.whole).verdict in ("dark", "low contrast")):
        return 1
    step = "stretch=saturate=0" + (":hold=true" if frame.volume else "")
    advice.add(step, "the picture uses so little of its scale that it looks dark or flat")
    low, middle, high = percentiles(frame.luma, 1, 50, 99.9)
    advice.preset = "fluorescence" if middle - low < 0.5 * (high - middle) else None
    return 3


def _advise_on_light(advice: Advice, frame: Frame, video: bool) -> float:
    """For a picture that people look at. Returns how many times brighter its shadows become."""
    if frame.color.hdr:
        return 1
    balance, relight = WhiteBalance(), Relight()
    lit = relight(balance(frame))
    if balance.cast:
        advice.add("whitebalance", f"the light is {balance.cast}, so most of that tint is removed")
    elif video and has_color(frame):
        advice.steps.append("whitebalance")
    if relight.gain > 1.05 or is_dim(frame):
        advice.add("relight", f"there is too little light, so it makes the {relight.status}")
        advice.preset = "lowlight" if advice.exposure.verdict == "dark" else None
    elif video:
        advice.add("relight", "the light is good now, and will be corrected if it changes")
    if Exposure.of(lit).verdict == "low contrast":
        advice.add("clahe", "the picture is flat")
    return relight.gain


def _beyond_help(exposure: Exposure) -> list[str]:
    remarks = {
        "overexposed": f"{exposure.clipped_white:.0%} is pure white. Unless that is paper or an "
        "empty field, lower the exposure: no filter brings back what was there",
        "underexposed": f"{exposure.clipped_black:.0%} is pure black. Unless it is meant to be, "
        "add light",
    }
    return [remarks[exposure.verdict]] if exposure.verdict in remarks else []


class AutoChain(Chain):
    """A chain that gains the advised filters, ahead of its own, once it has seen a source."""

    pending = True

    def adapt(self, frames: Sequence[Frame], stack: object = None) -> Advice:
        """`stack` is accepted for programs that pass it. The frames say all that is needed."""
        advice = advise(frames)
        self.filters[:0], self.pending = Chain.parse(advice.chain).filters, False
        return advice

    def copy(self) -> Self:
        twin = super().copy()
        twin.pending = self.pending
        return twin

    def __str__(self) -> str:
        return ",".join([AUTO, *map(str, self.filters)]) if self.pending else super().__str__()
