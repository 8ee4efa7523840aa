"""How the picture is to be shown, and the thread that draws it so."""

from dataclasses import replace
from typing import Any

from filters.frame import Frame
from stream.convert.look import Span
from stream.description import Description
from stream.model import Model
from stream.viewer.picture.composition import Composition, ScreenLook
from stream.viewer.picture.levels import AutomaticLevels
from stream.viewer.picture.painter import Drawing, Painter, Subject
from stream.viewer.picture.viewport import COMPARISONS, Point, Viewport
from stream.viewer.playing.preview import Preview
from stream.viewer.playing.shown import Shown
from stream.viewer.tasks import Tasks


class Display(Model):
    """It announces a change of look or of format. Its `painter` announces every new drawing."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.look, self.viewport, self.wipe = ScreenLook(), Viewport(), 0.5
        self.needs_input = False
        """Whether the input needs levels, even if it is not on the screen."""
        self._preview: Preview | None = None
        self._levels = AutomaticLevels()
        self._format: object = None
        self.painter = Painter(self._subject)
        self.listen(self.painter.wake)
        tasks.watch(self._note_format, self.painter)

    def begin(self, preview: Preview, description: Description) -> None:
        """For a new source."""
        self._preview, self._levels = preview, AutomaticLevels()
        self.look, self._format = ScreenLook(description), None
        preview.pictures.listen(self.painter.wake)
        self.fit()
        self.announce()

    def _subject(self) -> Subject | None:
        levels, shown = self._levels, self.shown
        if shown is None:
            return None
        return Subject(shown, self.look, self.viewport, levels, self.needs_input)

    def _note_format(self) -> None:
        shown, frame = self.shown, self.frame
        found = shown and frame and (frame.shape, frame.depth, frame.measured, shown.recipe)
        if found != self._format:
            self._format = found
            self.announce()

    @property
    def shown(self) -> Shown | None:
        return self._preview.shown if self._preview else None

    @property
    def frame(self) -> Frame | None:
        """The output."""
        return shown.outputs[0] if (shown := self.shown) else None

    @property
    def drawing(self) -> Drawing | None:
        return self.painter.drawing

    def compose(self, shown: Shown) -> Composition:
        """With the look and the levels that the screen has. Any thread may ask."""
        drawn = drawing.composition if (drawing := self.drawing) else None
        if drawn and drawn.shown is shown and drawn.look == self.look:
            return drawn
        return Composition(shown, self.look, drawn.automatic if drawn else {})

    @property
    def bar_color(self) -> str | None:
        return self.compose(shown).bar_color if (shown := self.shown) else None

    def adopt(self, stored: dict[str, Any]) -> None:
        self.change(**ScreenLook.sound_part(stored))

    def change(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        self._view(mirrored=self.look.mirrored)

    def tint(self, channel: int, name: str) -> None:
        self.change(tints={**self.look.tints, str(channel): name})

    def set_levels(self, side: int, span: Span | None) -> None:
        """Of the chosen channel. None makes them automatic."""
        if frame := self.frame:
            levels = {**self.look.levels, (side, frame.channel): span}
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
