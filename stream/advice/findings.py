"""What Auto can find, and the words in which each finding is told."""

from enum import Enum
from typing import NamedTuple

from filters.errors import Message
from filters.registry import find
from stream.messages import as_sentence

_DARK_FRAME = "a dark frame removes only what comes from the camera"
_MAINS = "set the camera's power-line frequency (anti-flicker) to that of your mains, 50 or 60 Hz"
_PATTERN = "a pattern repeats every {:.1f} pixels"
_STRIPES = "there are stripes along the rows or columns"
_COMBED = "moving edges are combed, as in interlaced video"
WITHOUT_MODELS = Message(
    "with two small models, a person's face would decide the light", hint="run 'livelens models'"
)


class Kind(Enum):
    """Each has the filter that answers it, if any, and its words, into which a value goes."""

    NOTHING = "", "nothing here needs a filter"
    STUCK = "hotpixels", "{} pixels are stuck"
    SPOTS = "", "{} sharp spots may be stuck pixels or may be real, so they stay", _DARK_FRAME
    PATTERN = "notch", _PATTERN
    STILL_PATTERN = "", f"{_PATTERN}, which may be real, so it stays", _DARK_FRAME
    STRIPES = "destripe", _STRIPES
    STILL_STRIPES = "", f"{_STRIPES}, which may be real, so it stays", _DARK_FRAME
    COMBED = "", _COMBED, "", "add --deinterlace"
    DEINTERLACED = "", f"{_COMBED}, so it is deinterlaced"
    SHAKY = "", "the picture shakes, and can be steadied", "", "add --chain stabilize"
    FLICKER = "deflicker", "the brightness swings by {:.0%}"
    BANDS = "", "a lamp leaves slowly rolling bands", _MAINS
    NOISE = "denoise", "there is visible noise"
    FAINT = "stretch", "the picture uses so little of its scale that it looks dark or flat"
    TINT_REMOVED = "whitebalance", "the light looks {}, so most of that tint is removed"
    TINT_REDUCED = "whitebalance", "the light looks {}, so that tint is reduced"
    WELL_LIT = "relight", "nothing is changed now, but it will follow the light"
    DIM = "relight", "there is too little light, so it makes the {}"
    DARK = "relight", "there is too little light, so the picture becomes {:.1f} times brighter"
    DARK_FACE = "relight", "a face lacks light, so the person becomes {:.1f} times brighter"
    SHADOW = "relight", "the middle is in deep shadow, which becomes up to {:.1f} times brighter"
    FLAT = "clahe", "the picture is flat"
    BLOWN = (
        "",
        (
            "{:.0%} is pure white. Unless that is paper or an empty field, lower the exposure: no "
            "filter brings back what was there"
        ),
    )
    CRUSHED = "", "{:.0%} is pure black. Unless it is meant to be, add light"
    PALE = (
        "",
        (
            "the picture is washed out, with nothing dark in it. Unless it is a page or an empty "
            "field, lower the exposure, or shade the lens"
        ),
    )

    def __init__(self, answer: str, *words: str) -> None:
        self.answer, self.message = answer, Message(*words)


class Finding(NamedTuple):
    kind: Kind
    amount: float | str = 0

    @property
    def subject(self) -> object:
        """Of several findings about the same thing, only one is told."""
        return self.kind.answer or self.kind

    def _message(self, filter_name: str) -> Message:
        words = self.kind.message.cause.format(self.amount)
        return self.kind.message._replace(cause=f"{filter_name}: {words}" if filter_name else words)

    @property
    def reason(self) -> str:
        """For the command line."""
        return str(self._message(self.kind.answer))

    @property
    def sentence(self) -> str:
        """For the window and the page, where a filter goes by its title."""
        title = self.kind.answer and find(self.kind.answer).plain_name()
        return as_sentence(self._message(title).plain)
