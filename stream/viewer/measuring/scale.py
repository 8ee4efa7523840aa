"""The size of a pixel, as the user has calibrated it: by name, for each mode of a source."""

import math
import re
from typing import Any

from filters.errors import UsageError
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.viewer.measuring.shapes import size_of
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.tasks import Tasks

LENGTHS = {"nm": 1e-3, "µm": 1, "μm": 1, "um": 1, "mm": 1e3, "cm": 1e4, "m": 1e6, "in": 25_400}
TIMES = {"ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600}
_NUMBER = r"(\d+[.,]?\d*|[.,]\d+)"
_AMOUNT = re.compile(rf"{_NUMBER}\s*([^\W\d_]*)\s*(?:(?:/|per)\s*{_NUMBER}?\s*(?:px|pixels?)?)?")
_UNNAMED = "Calibrated"


def parse_amount(text: str, units: dict[str, float], usual: str = "") -> float:
    """From `5 mm`, or `5 mm / 356` for one of so many pixels. With no unit, it is the `usual`."""
    found, example = _AMOUNT.fullmatch(text.strip().lower()), "5 mm" if "mm" in units else "30 s"
    if found and (unit := units.get(found[2] or usual)):
        amount, count = (float((each or "1").replace(",", ".")) for each in (found[1], found[3]))
        if count and 1e-6 <= (size := amount * unit / count) <= 1e9:
            return size
    raise UsageError(
        f"{text!r} is not understood", f"give a number and its unit, such as {example}"
    )


class Scale(Model):
    def __init__(self, display: Display, editor: Editor, tasks: Tasks) -> None:
        super().__init__()
        self._display, self._editor = display, editor
        self._player: Player | None = None
        self._applied: float | None = None
        self.adopt(None)
        tasks.watch(self._apply, self, display)

    def adopt(self, stored: Any) -> None:
        """For a new source. Whatever is damaged is left out."""
        self.stored = {mode: each for mode, each in _items(stored) if sizes_in(each)}

    def begin(self, player: Player) -> None:
        self._player, self._applied = player, None

    @property
    def mode(self) -> str:
        if not ((player := self._player) and (shown := self._display.shown)):
            return ""
        binning = player.options.binning
        return size_of(shown.inputs[0]) + (f" binned {binning}" if binning else "")

    @property
    def sizes(self) -> dict[str, float]:
        """In micrometres, by name."""
        return sizes_in(self.stored.get(self.mode))

    @property
    def chosen(self) -> str | None:
        return next((x for x in self.sizes if x == self.stored[self.mode].get("chosen")), None)

    def _keep(self, sizes: dict[str, float], chosen: str | None) -> None:
        self.stored = self.stored | {self.mode: {"sizes": sizes, "chosen": chosen}}
        step = self._editor.first("scalebar")
        if chosen and step and step.values["size"]:  # It would overrule the calibration.
            if step.values["draw"]:
                self._editor.change(step.filter, {"size": 0})
            else:
                self._editor.remove(step.filter)
        self._apply()

    def add(self, name: str, size: float) -> None:
        name = " ".join(name.split()) or _UNNAMED
        self._keep(self.sizes | {name: size}, name)
        self._display.change(bar="auto")

    def toggle(self, name: str) -> None:
        self._keep(self.sizes, None if name == self.chosen else name)

    def remove(self, name: str) -> None:
        sizes = {each: size for each, size in self.sizes.items() if each != name}
        self._keep(sizes, self.chosen if self.chosen in sizes else None)

    def _apply(self) -> None:
        if (
            self._player
            and self.mode
            and (size := self.sizes.get(self.chosen or "")) != self._applied
        ):
            self._applied = size
            self._player.change_options(pixel_size=size)


def _items(stored: Any) -> list[tuple[str, Any]]:
    return list(stored.items()) if isinstance(stored, dict) else []


def sizes_in(mode: Any) -> dict[str, float]:
    sizes = _items(dict(_items(mode)).get("sizes"))
    return {name: x for name, x in sizes if type(x) in (int, float) and 0 < x < math.inf}


def chosen_in(stored: Any, mode: str) -> float | None:
    own = dict(_items(dict(_items(stored)).get(mode)))
    return sizes_in(own).get(str(own.get("chosen")))
