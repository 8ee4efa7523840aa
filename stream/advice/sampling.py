"""Chooses the frames that a source is judged by."""

import math

import numpy as np

from filters.frame import Frame, with_facts
from stream.advice.movement import SmallVideo
from stream.source import Source
from stream.sources.stack import StackSource

FRAMES = 10
"""How many frames advice needs."""
RUN, _MOST_SAMPLES = 24, 2**26
"""Flicker and slow bands show better in a longer run, if that holds no more samples than this."""
_PLACES = 0.45, 0.1, 0.8
"""Where runs begin, as shares of a file. The first speaks for it."""
_BLANK, _FADE, _THIRDS = 0.02, 0.15, 3


def sample(source: Source, span: tuple[float, float] = (0.0, math.inf)) -> list[Frame]:
    """Runs of frames, each of which begins with a gap. A file gives some from all over its `span`,
    and a stack gives one for each channel, in a Z plane that shows something."""
    if isinstance(source, StackSource) and (
        source.stack.tracks > 1 or source.stack.time_axis is None
    ):
        runs = _of_each_channel(source, span[0])
    elif source.seekable and source.duration and source.count != 1:
        runs = _from_all_over(source, span[0], min(span[1], source.duration))
    else:
        runs = [source.preview(FRAMES, span[0])]
    return [with_facts(x, gap=x is run[0]) for run in runs for x in run]


def _of_each_channel(source: StackSource, start: float) -> list[list[Frame]]:
    channels = source.stack.channels
    others = dict.fromkeys(set(source.stack.axes) - set("TIQ"), 0) | {"Z": source.telling_depth}
    runs = (source.indices(**others | {"C": channel}) for channel in range(channels))
    later = ([n for n in run if source.time_of(n) >= start - 1e-6] or run for run in runs)
    return [list(source.planes(run[:FRAMES])) for run in later]


def _from_all_over(source: Source, start: float, end: float) -> list[list[Frame]]:
    """Black and fading parts say nothing of the light, so they count only if there is no other."""
    if not (first := source.preview(1, start)):
        return []
    count = min(max(_MOST_SAMPLES // math.prod(first[0].shape), FRAMES), RUN)
    room = end - start - count / source.rate
    places = _PLACES if room > 0 else (0,)
    runs = [run for at in places if (run := source.preview(count, start + at * max(room, 0)))]
    return list(filter(_is_telling, runs)) or runs or [first]


def _is_telling(run: list[Frame]) -> bool:
    if run[0].measured or len(run) <= 2:
        return True
    video = SmallVideo.of(run)
    first, _, last = (each.mean() for each in np.array_split(video.levels(), _THIRDS))
    return bool(video.brightest.min() > _BLANK and abs(last - first) < _FADE)
