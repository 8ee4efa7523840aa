"""How the picture is to be shown, and the thread that draws it so."""

from dataclasses import replace
from typing import Any

from filters.frame import Frame
from stream.convert.composition import Composition, Shown
from stream.convert.look import Span, Style
from stream.model import Model
from stream.viewer.picture.painter import Drawing, Painter
from stream.viewer.picture.viewport import COMPARISONS, Point, Viewport
from stream.viewer.playing.player import Player
from stream.viewer.tasks import Tasks

_STORED = {"bar": str, "tints": dict, "hidden": list}


class Display(Model):
    """It announces a change of look or of format. Its `painter` announces every new drawing."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.style, self.viewport, self.wipe = Style(), Viewport(), 0.5
        self.grid = self.crosshair = False
        self.together: bool | None = None
        """Whether the user wants the channels shown together, if they have said."""
        self._player: Player | None = None
        self._format: object = None
        self.painter = Painter(lambda: (self.composition, self.viewport))
        self.listen(self.painter.wake)
        tasks.watch(self._note_format, self.painter)

    def begin(self, player: Player) -> None:
        """For a new source."""
        self._player, self._format = player, None
        self.style = Style(player.source.description, player.source.channels)
        player.preview.pictures.listen(self.painter.wake)
        self.fit()
        self.announce()

    def _note_format(self) -> None:
        found = None
        if shown := self.shown:
            frame, size = shown.outputs[0], shown.inputs[0].shape
            found = size, frame.shape, frame.depth, frame.measured, frame.pixel_size, shown.recipe
        if found != self._format:
            self._format = found
            self.announce()

    @property
    def composition(self) -> Composition | None:
        """A new style holds here at once, though the loop may be busy. Any thread may ask."""
        held = self._player.preview.composition if self._player else None
        return held and replace(held, style=self.style)

    @property
    def shown(self) -> Shown | None:
        return composition.shown if (composition := self.composition) else None

    @property
    def frame(self) -> Frame | None:
        """The output."""
        return shown.outputs[0] if (shown := self.shown) else None

    @property
    def drawing(self) -> Drawing | None:
        return self.painter.drawing

    @property
    def bar_color(self) -> str | None:
        return composition.bar_color if (composition := self.composition) else None

    @property
    def stored(self) -> dict[str, Any]:
        own = {"mirrored": self.viewport.mirrored, "together": self.together}
        own |= {"grid": self.grid, "crosshair": self.crosshair}
        return own | {name: getattr(self.style, name) for name in _STORED}

    def adopt(self, stored: dict[str, Any]) -> None:
        """Whatever is missing or damaged there is plain."""
        sound = {name: each for name, each in stored.items() if type(each) is _STORED.get(name)}
        self.change(**{name: getattr(Style(), name) for name in _STORED} | sound)
        self.together = each if isinstance(each := stored.get("together"), bool) else None
        self.grid, self.crosshair = (stored.get(name) is True for name in ("grid", "crosshair"))
        self.mirror(stored.get("mirrored") is True)

    def change(self, **changes: Any) -> None:
        self.style = replace(self.style, **changes)
        if self._player:
            self._player.restyle(self.style)

    def mirror(self, mirrored: bool) -> None:
        self._view(mirrored=mirrored)

    def set_apart(self, apart: bool) -> None:
        if apart != self.viewport.apart:
            self._view(apart=apart, zoom=None, centre=(0.5, 0.5))

    def tint(self, channel: int, name: str) -> None:
        self.change(tints={**self.style.tints, str(channel): name})

    def set_levels(self, side: int, span: Span | None) -> None:
        """Of the chosen channel. None makes them automatic."""
        if frame := self.frame:
            levels = {**self.style.levels, (side, frame.channel): span}
            self.change(levels={key: each for key, each in levels.items() if each})

    def _view(self, **changes: Any) -> None:
        self.viewport = replace(self.viewport, **changes)

    def resize(self, width: int, height: int) -> None:
        self._view(size=(max(width, 1), max(height, 1)))

    def fit(self) -> None:
        self._view(zoom=None, centre=(0.5, 0.5))

    def actual_size(self) -> None:
        self._view(zoom=1.0)

    def magnify(self, factor: float, about: Point | None) -> None:
        if frame := self.frame:
            self.viewport = self.viewport.magnified(frame, factor, about)

    def pan(self, right: float, down: float) -> None:
        if frame := self.frame:
            self.viewport = self.viewport.panned(frame, right, down)

    def compare(self, how: str | None = None) -> None:
        """By default, in the next way."""
        following = COMPARISONS[(COMPARISONS.index(self.viewport.comparison) + 1) % 3]
        self._view(comparison=how or following)

    def toggle_comparison(self, how: str) -> None:
        self.compare("off" if self.viewport.comparison == how else how)
