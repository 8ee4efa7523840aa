"""Tries each filter on some frames, and advises those that find something that can be seen."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from filters.chain import Chain
from filters.engine.buffers import Array
from filters.frame import Frame, with_facts
from filters.frequency.destripe import Destripe
from filters.frequency.notch import Notch
from filters.scene import is_measured, sparse, visible_span
from filters.spatial.hotpixels import HotPixels
from filters.temporal.deflicker import Deflicker
from filters.temporal.denoise import Denoise
from stream.advice.findings import Finding, Kind
from stream.advice.light import advise_on_data, advise_on_light
from stream.advice.movement import SmallVideo, is_combed
from stream.advice.result import Advice, Exposure
from stream.advice.sampling import FRAMES, sample
from stream.source import Source

AUTO = "auto"
_VISIBLE = 0.8 / 255
"""The least noise or pattern that is worth a filter, as a share of the levels that are shown."""
_FEWEST_STUCK = 3
_STILL_SHARE = 0.4


def advise(frames: Sequence[Frame]) -> Advice:
    """What any run of them needs. Video also gets the filters that follow the light, as that may
    change."""
    advice, *others = map(_advise_on_run, _runs(frames))
    for other in others:
        advice.include(other)
    if "relight" in advice.steps and all(each.subject != "relight" for each in advice.findings):
        advice.findings.append(Finding(Kind.WELL_LIT))
    if not advice.findings:
        advice.add(Kind.NOTHING)
    return advice


def advice_for(
    source: Source,
    span: tuple[float, float],
    judge: Callable[[Sequence[Frame]], Advice] = advise,
) -> Advice | None:
    """None if it has no frames. A combed source is deinterlaced from now on, if it can be."""
    advice = judge(seen) if (seen := sample(source, span)) else None
    if advice and advice.combed and source.deinterlacing is True and source.is_rereadable:
        source.change(deinterlace="all")
        advice = judge(sample(source, span))
        others = (each for each in advice.findings if each.kind is not Kind.COMBED)
        advice.findings = [Finding(Kind.DEINTERLACED), *others]
    return advice


def _runs(frames: Sequence[Frame]) -> list[list[Frame]]:
    """Of one track for each channel."""
    tracks = {frame.channel: frame.track for frame in reversed(frames)}
    runs: list[list[Frame]] = []
    for place in sorted(tracks.items()):
        for index, frame in enumerate(x for x in frames if (x.channel, x.track) == place):
            if frame.gap or not index or frame.layout != runs[-1][-1].layout:
                runs.append([])
            runs[-1].append(frame)
    return runs


def _advise_on_run(run: Sequence[Frame]) -> Advice:
    frames = [with_facts(each) for each in run[:FRAMES]]  # The rest stay packed, and small.
    notch, destripe, hot, denoise = Notch(), Destripe(), HotPixels(), Denoise()
    banding, stuck, stages, cleaned = [], None, [], []
    for frame in frames:
        hot(frame)
        stuck = hot.places if stuck is None else np.intersect1d(stuck, hot.places)
        unstriped = destripe(notched := notch(frame))
        cleaned.append(denoise(unstriped))
        stages.append([sparse(each.luma) for each in (frame, notched, unstriped)])
        banding.append(destripe.found)
    last = frames[-1]
    unit, measured = visible_span(last) * _VISIBLE, is_measured(last)
    banded = 2 * sum(map(bool, banding)) > len(banding)
    stripes = next(filter(None, banding[::-1])) if banded else ""
    advice = Advice(Exposure.of(last), denoise.sigma, notch.found, stripes)

    # In one frame, or on a clean screen, a lone pixel may be a star or a full stop.
    if (
        stuck is not None
        and len(stuck) >= _FEWEST_STUCK
        and len(frames) > 2
        and denoise.sigma > unit
    ):
        advice.add(Kind.SPOTS if measured else Kind.STUCK, len(stuck))
    removed: Array = np.diff(stages, axis=1).swapaxes(0, 1)
    pattern_stays, stripes_stay = (measured and _holds_still(each) for each in removed)
    if any(each.amplitude > unit for each in notch.found):
        advice.add(Kind.STILL_PATTERN if pattern_stays else Kind.PATTERN, notch.found[0].period)
    if banded:
        advice.add(Kind.STILL_STRIPES if stripes_stay else Kind.STRIPES)
    _advise_on_movement(advice, run, frames)

    light = Advice(Exposure.of(cleaned[-1]), 0, [], "")
    if "deflicker" in advice.steps:
        cleaned = list(map(Deflicker(), cleaned))
    gain = advise_on_data(light, cleaned[-1]) if measured else advise_on_light(light, cleaned)
    if denoise.sigma * gain > unit:
        advice.add(Kind.NOISE)
    elif len(frames) > 1 and not measured:
        advice.steps.append("denoise")  # For when the light fails. It passes a clean picture by.
    advice.include(light)
    return advice


def _holds_still(pattern: Array) -> bool:
    """Interference changes from frame to frame, and a specimen does not."""
    return bool(np.square(pattern.mean(axis=0)).mean() > _STILL_SHARE * np.square(pattern).mean())


def _advise_on_movement(advice: Advice, run: Sequence[Frame], first: Sequence[Frame]) -> None:
    if len(run) < 2:
        return
    video = SmallVideo.of(run)
    if is_combed(first):
        advice.add(Kind.COMBED)
    if (swing := video.flicker()) and not is_measured(run[0]):
        advice.add(Kind.FLICKER, swing)
    if video.has_rolling_bands() and "bands" not in advice.banding:
        advice.add(Kind.BANDS)
    if video.is_shaky():
        advice.add(Kind.SHAKY)


class AutoChain(Chain):
    """A chain that gains the advised filters, ahead of its own, once it has seen a source."""

    pending = True
    advice: Advice | None = None

    def adapt(self, frames: Sequence[Frame], stack: object = None) -> Advice:
        """`stack` is accepted for programs that pass it. The frames say all that is needed."""
        self.take(advice := advise(frames))
        return advice

    def take(self, advice: Advice) -> None:
        self.filters[:0], self.pending = Chain.parse(advice.chain).filters, False
        self.advice = advice

    def copy(self) -> Self:
        twin = super().copy()
        twin.pending = self.pending
        return twin

    def __str__(self) -> str:
        return ",".join([AUTO, *map(str, self.filters)]) if self.pending else super().__str__()
