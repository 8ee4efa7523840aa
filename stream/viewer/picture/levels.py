"""The levels of black and of white, where the user has set none."""

from collections import defaultdict

from filters.frame import Frame, Whole
from filters.scene import is_measured, shown_range
from stream.convert.look import Span
from stream.convert.visible import DimRange, file_levels
from stream.viewer.picture.composition import Levels

Frames = dict[tuple[int, int], Frame]
"""By side and channel."""
_SLACK = 0.15


class AutomaticLevels:
    """A file of measured data gets one range, by the rule of an export. That needs a `survey` of
    the file, which is slow. Until then, and for all other sources, they `follow` the picture."""

    def __init__(self) -> None:
        self._followers: dict[object, DimRange] = defaultdict(lambda: DimRange(follows=True))
        self._surveyed: dict[tuple[int, int], tuple[Whole | None, Span]] = {}

    def follow(self, frames: Frames) -> Levels:
        spans = {
            key: self._of_file(key, frame) or self._followers[key, frame.measured](frame)
            for key, frame in frames.items()
        }
        return {key: span for key, span in spans.items() if span}

    def _of_file(self, key: tuple[int, int], frame: Frame) -> Span | None:
        """A frame that the survey has missed may outgrow it."""
        if not (_has_file_levels(frame) and key in self._surveyed):
            return None
        low, high = self._surveyed[key][1]
        dark, bright = map(float, shown_range(frame))
        slack = _SLACK * (high - low)
        return dark if dark < low - slack else low, bright if bright > high + slack else high

    def unsurveyed(self, frames: Frames) -> Frames:
        known = {key: volume for key, (volume, _) in self._surveyed.items()}
        return {
            key: frame
            for key, frame in frames.items()
            if _has_file_levels(frame) and frame.volume is not known.get(key)
        }

    def survey(self, frames: Frames) -> None:
        """One other thread may do this."""
        for key, frame in self.unsurveyed(frames).items():
            self._surveyed = self._surveyed | {key: (frame.volume, file_levels(frame, quick=True))}


def _has_file_levels(frame: Frame) -> bool:
    return frame.volume is not None and is_measured(frame)
