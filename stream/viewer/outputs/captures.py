"""Snapshots and calibration frames."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from filters.frame import Frame
from filters.parameters import Reference
from filters.scene import is_deep, is_measured
from filters.temporal.average import Average
from stream import calibration
from stream.convert.composition import chain_of
from stream.messages import log
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.pipeline.preparation import changed_values
from stream.sinks import open_sink
from stream.sinks.base import Context
from stream.sinks.rounding import Rounding
from stream.sinks.tiff import TiffSink
from stream.storage.names import dated_name
from stream.viewer.notices import Notices
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.settings.memory import Memory
from stream.viewer.tasks import Tasks


class Calibration(NamedTuple):
    filter: str
    parameter: str
    instruction: str


CALIBRATIONS = {
    "dark": Calibration(
        "flatfield",
        "dark",
        "Cover the lens, or switch off the lamp, so that no light reaches the camera. Keep the "
        "exposure and gain that you will work with. Hot pixels and glow are then removed.",
    ),
    "flat": Calibration(
        "flatfield",
        "flat",
        "Show the camera an empty, evenly lit field: a clean part of the slide, or a white sheet. "
        "No part should be pure white. Shading and dust are then removed.",
    ),
    "background": Calibration(
        "subtract",
        "reference",
        "Clear the view of whatever you want to watch, and keep the camera still. Only what "
        "differs from this background is then shown.",
    ),
}


def is_data(frame: Frame) -> bool:
    """Whether it must be stored with no loss, and at its own depth."""
    return is_deep(frame) or is_measured(frame)


class Captures(Model):
    def __init__(
        self, editor: Editor, display: Display, tasks: Tasks, notices: Notices, memory: Memory
    ) -> None:
        super().__init__()
        self._editor, self._display, self._memory = editor, display, memory
        self._tasks, self._notices = tasks, notices
        self.progress = ""

    def _name(self, what: str, suffix: str) -> Path:
        return dated_name(what, suffix, self._memory.folder)

    def snapshot(self, player: Player, for_people: bool = False, **style: Any) -> None:
        """The output's own values, unless it is `for_people`, with those changes of style."""
        if (composition := self._display.composition) is None:
            return
        shown, own = composition.shown, player.source.description
        chain = chain_of(shown.recipe)
        channel = shown.outputs[0].channel
        own = replace(own, channels=own.channels[channel : channel + 1], labels=(), display="")
        if for_people or len(shown.outputs) > 1 or not chain.keeps_values:
            own = replace(own.with_new_values(), channels=())
        context = Context.for_still(str(chain), own)
        if player.is_measured and not for_people and (warning := changed_values(chain)):
            log.warning("%s", warning)

        def save() -> Sequence[Path]:
            styled = replace(composition, style=replace(composition.style, **style))
            seen = styled.picture if for_people else composition.to_keep
            frame = replace(seen, track=0, channel=0, taken=None)
            path = self._name("snapshot", ".tif" if is_data(frame) and not for_people else ".png")
            with open_sink(path) as sink:
                sink.start(context)
                sink.write(Rounding(sink)(shown.inputs[0], frame))
            return sink.written

        self._tasks.run(save, self._notices.saved, "disk")

    def _note_progress(self, player: Player, words: str) -> None:
        self.progress = "" if player.loop.stopping else words

    def calibrate(self, player: Player, what: str) -> None:
        """Average the next frames, store the result, and hand it to a filter."""
        average, (owner, parameter, _) = Average(mode="stack"), CALIBRATIONS[what]

        def store(mean: Frame) -> Reference:
            stored = calibration.store(mean, sink := TiffSink(self._name(what, ".tif"), False))
            return Reference(str(sink.written[0]), stored)

        def use(reference: Reference | None) -> None:
            self.progress = ""
            if reference:
                self._editor.configure(owner, {parameter: reference})
                self._notices.saved([Path(reference.path)])

        def take(frame: Frame, number: int) -> None:
            mean = average(replace(frame, gap=False, track=0))
            words = f"Taking the {what} frame: {number} of {count}. Hold still."
            self._tasks.post(self._note_progress, player, words)
            if number == count:
                self._tasks.post(self._tasks.run, lambda: store(mean), use, "disk")

        count, shown = calibration.FRAMES, self._display.shown
        if player.source.seekable:
            left = player.timeline.count - player.number - 2
            count = 0 if player.paused else min(count, left)
        if count > 1 and not player.status.ended:
            self.progress = f"Taking the {what} frame"
            player.gather(count, take)
        elif shown:
            count = 1
            # Divided by itself, a picture would be blank.
            frame = shown.inputs[0]
            take(calibration.shading_of(frame) if what == "flat" else frame, 1)
