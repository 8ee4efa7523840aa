"""What was found in a source, and what is advised."""

import re
from dataclasses import dataclass, field
from typing import Self

from filters.field import FieldFinder
from filters.frame import FLOAT, Frame
from filters.frequency.notch import Interference
from filters.registry import catalogue, find
from filters.scene import brightest_channel, is_measured, percentiles
from stream.messages import without_options

_ORDER = "hotpixels notch destripe deflicker denoise stretch whitebalance relight clahe"
_CAMERA_DEPTHS = 10, 12, 14
"""Such cameras store their counts in 16 bits."""
_CLIPPED = 1 / 500
"""How near to black or white a level counts as clipped. This and the rest are shares."""
_MUCH_CLIPPED = 0.15
_DARK = 0.22
_BRIGHT = 0.7
_NARROW = 0.4
_DARK_MIDDLE_BRIGHT = 1, 50, 99
"""Percentiles."""


@dataclass(frozen=True)
class Exposure:
    verdict: str
    clipped_black: float
    clipped_white: float
    """Shares of the picture."""

    @classmethod
    def of(cls, frame: Frame) -> Self:
        """Of the picture inside any black bars or mask."""
        inside, white = FieldFinder()(frame), frame.peak
        luma, strongest = map(inside.samples, (frame.luma, brightest_channel(frame)))
        if frame.depth == 16:
            top = max(luma.max(), strongest.max())
            white = next((2**bits - 1 for bits in _CAMERA_DEPTHS if top < 2**bits), white)
        margin = white * (1e-6 if frame.depth == FLOAT else _CLIPPED)
        black, blown = float((luma <= margin).mean()), float((luma >= white - margin).mean())
        dark, middle, _ = percentiles(luma, *_DARK_MIDDLE_BRIGHT) / white
        *_, bright = percentiles(strongest, *_DARK_MIDDLE_BRIGHT) / white
        verdicts = {
            "overexposed": blown > _MUCH_CLIPPED,
            "dark": middle < _DARK and bright < _BRIGHT,
            "underexposed": black > 2 * _MUCH_CLIPPED,
            "bright": middle > 1 - _DARK and dark > _DARK,
            "low contrast": bright - dark < _NARROW,
            "washed out": dark > _NARROW and not is_measured(frame),
        }
        return cls(next((word for word, holds in verdicts.items() if holds), "good"), black, blown)

    @property
    def is_flat(self) -> bool:
        return self.verdict == "low contrast"

    @property
    def is_faint(self) -> bool:
        return self.is_flat or self.verdict == "dark"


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
    shaky: bool = False
    hint: str = ""
    """What could be installed to do better."""

    @property
    def chain(self) -> str:
        return ",".join(self.steps) or "none"

    @property
    def summary(self) -> str:
        """The reasons as sentences, with the filters under their titles."""

        def sentence(reason: str) -> str:
            name, colon, rest = without_options(reason).partition(":")
            subject = find(name).plain_name() if name in catalogue() else name
            words = subject + colon + rest
            return f"{words[0].upper()}{words[1:]}."

        return " ".join(map(sentence, self.reasons))

    def add(self, step: str, reason: str) -> None:
        self.steps.append(step)
        self.reasons.append(f"{step.partition('=')[0]}: {reason}")

    def include(self, other: "Advice") -> None:
        """What another channel, or another part of the file, needs, too."""
        known = set(map(_subject, self.reasons))
        self.reasons += [each for each in other.reasons if _subject(each) not in known]
        steps = {each.partition("=")[0]: each for each in other.steps + self.steps}
        self.steps = [steps[name] for name in _ORDER.split() if name in steps]
        self.preset = self.preset or other.preset
        self.hint = self.hint or other.hint
        self.combed |= other.combed
        self.shaky |= other.shaky


def _subject(reason: str) -> str:
    """The filter that it is about, or else its words with no figures."""
    return re.sub(r"[\d.]+", "", reason.partition(":")[0])
