"""What was found in a source, and what is advised."""

from dataclasses import dataclass, field
from typing import Self

from filters.field import FieldFinder
from filters.frame import FLOAT, Frame
from filters.frequency.notch import Interference
from filters.scene import brightest_channel, is_measured, percentiles
from stream.advice.findings import WITHOUT_MODELS, Finding, Kind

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
    steps: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    preset: str | None = None
    """One that is made for such pictures, if any."""
    lacks_models: bool = False

    def has(self, kind: Kind) -> bool:
        return any(each.kind is kind for each in self.findings)

    def add(self, kind: Kind, amount: float | str = 0, settings: str = "") -> None:
        """A finding, and the filter that answers it."""
        self.findings.append(Finding(kind, amount))
        if kind.answer:
            self.steps.append(kind.answer + settings)

    def include(self, other: "Advice") -> None:
        """What another channel, or another part of the file, needs, too."""
        known = {each.subject for each in self.findings}
        self.findings += [each for each in other.findings if each.subject not in known]
        steps = {each.partition("=")[0]: each for each in other.steps + self.steps}
        self.steps = [steps[name] for name in _ORDER.split() if name in steps]
        self.preset = self.preset or other.preset
        self.lacks_models |= other.lacks_models

    @property
    def chain(self) -> str:
        return ",".join(self.steps) or "none"

    @property
    def combed(self) -> bool:
        return self.has(Kind.COMBED)

    @property
    def shaky(self) -> bool:
        return self.has(Kind.SHAKY)

    @property
    def reasons(self) -> list[str]:
        return [each.reason for each in self.findings]

    @property
    def choice(self) -> str:
        """For the command line."""
        return f"auto chose the chain {self.chain} ({'; '.join(self.reasons)})"

    @property
    def hint(self) -> str:
        return str(WITHOUT_MODELS) if self.lacks_models else ""

    @property
    def summary(self) -> str:
        """For the window and the page."""
        return " ".join(each.sentence for each in self.findings)
