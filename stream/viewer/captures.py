"""What the window saves: snapshots, recordings and calibration frames."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from filters.chain import Chain
from filters.engine.twins import standing_in
from filters.frame import Frame
from filters.parameters import Reference
from filters.scene import is_deep, is_measured
from filters.temporal.average import Average
from stream import calibration
from stream.messages import log
from stream.pipeline.compiling import PREPARING, await_kernels
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Outputs
from stream.sinks import open_sink
from stream.sinks.base import Context
from stream.sinks.rounding import Rounding
from stream.sinks.tiff import TiffSink
from stream.storage.names import dated_name, free_name, with_ending
from stream.viewer.display import Display
from stream.viewer.errands import Errands
from stream.viewer.memory import Memory
from stream.viewer.notices import Notices
from stream.viewer.player import Player
from stream.viewer.shown import Shown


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


def changed_values(chain: Chain) -> str:
    """What to say of measured data, if anything."""
    names = " and ".join(dict.fromkeys(f"“{x.plain_name()}”" for x in chain.changing_values()))
    return names and f"This is measured data, and its values are changed by {names}."


def gather(player: Player, count: int, take: Callable[[Frame, int], object]) -> None:
    """Call `take` with each of the next inputs and its number from 1, on the chain's thread."""
    numbers = iter(range(1, count + 1))

    def observe(shown: Shown) -> None:
        if (number := next(numbers)) == count:
            player.unwatch(observe)
        take(shown.inputs[0], number)

    player.watch(observe)


class Captures:
    def __init__(
        self, editor: Editor, display: Display, errands: Errands, notices: Notices, memory: Memory
    ) -> None:
        self._editor, self._display, self._memory = editor, display, memory
        self._errands, self._notices = errands, notices
        self.progress = ""
        self.recording = False
        self.error: BaseException | None = None
        """What spoiled a recording."""
        self.stop_recording: Callable[[], None] = lambda: None

    def _name(self, what: str, suffix: str) -> Path:
        return dated_name(what, suffix, self._memory.folder)

    def snapshot(self, player: Player, for_people: bool = False) -> None:
        """The output's own values, unless it is `for_people`."""
        if (shown := self._display.shown) is None:
            return
        chain, own = shown.chain(), player.source.description
        channel = shown.outputs[0].channel
        own = replace(own, channels=own.channels[channel : channel + 1], labels=(), display="")
        if for_people or len(shown.outputs) > 1 or not chain.keeps_values:
            own = replace(own.with_new_values(), channels=())
        context = Context.for_still(str(chain), own)

        def save() -> Sequence[Path]:
            seen = self._display.for_people(shown) if for_people else self._display.as_seen(shown)
            frame = replace(seen, track=0, channel=0, taken=None)
            path = self._name("snapshot", ".tif" if is_data(frame) else ".png")
            with open_sink(path) as sink:
                sink.start(context)
                sink.write(Rounding(sink)(shown.inputs[0], frame))
            return sink.written

        self._errands.run(save, self._notices.saved, "disk")

    def start_recording(self, player: Player) -> None:
        if self.recording or (shown := self._display.shown) is None:
            return
        deep = len(shown.outputs) == 1 and is_data(shown.outputs[0])
        self.recording, chain = True, self._editor.effective()
        started: list[Outputs] = []
        interval, keeps_raw = self._memory.interval, self._memory.raw and player.source.live
        suffix = ".mp4" if not deep else ".tif" if interval else ".mkv"
        raw_suffix = ".tif" if is_data(shown.inputs[0]) else ".mkv"

        def observe(shown: Shown) -> None:
            frame = replace(self._display.as_seen(shown), track=0)
            for recorder in started:
                recorder.put(shown.inputs[0], frame)

        def failed(error: BaseException) -> None:
            log.error("%s", error)
            self.error = error
            self._errands.post(lambda: stop() if self.stop_recording is stop else None)

        def stopped() -> bool:
            return self.stop_recording is not stop or player.stopping

        def begin() -> None:
            if player.source.live and standing_in():
                await_kernels(chain, stopped, lambda: self._notices.say(PREPARING))
                if stopped() and standing_in():
                    return log.warning("nothing was recorded: the filters were not ready yet")
            path = self._name("time-lapse" if interval else "recording", suffix)
            raw = free_name(with_ending(path, "-raw").with_suffix(raw_suffix))
            try:
                sink = open_sink(path, interval=interval or None)
                recorder = Outputs(sink, raw if keeps_raw else None)
                recorder.start(player.context, chain, failed)
            except Exception as error:
                return failed(error)
            started.append(recorder)
            log.info("recording to %s", path)
            self._notices.say(f"Recording to {path}")
            if player.source.measured and (words := changed_values(chain)):
                self._notices.say(words, warning=True)
            player.recorder = recorder
            player.watch(observe)
            if player.source.live:  # For the kernels that only a step down would need.
                self._errands.run(lambda: chain.warm_up(wait=False))

        def finish() -> Sequence[Path]:
            if not started:
                return ()
            recorder = started.pop()
            player.recorder = None
            player.unwatch(observe)
            recorder.finish(complete=True)
            recorder.join()
            return recorder.written

        def stop() -> None:
            self.recording, self.stop_recording = False, lambda: None
            self._errands.run(finish, self._notices.saved, "recording")

        self.stop_recording = stop
        self._errands.run(begin, lane="recording")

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
            self.progress = f"Taking the {what} frame: {number} of {count}. Hold still."
            if number == count:
                self._errands.post(lambda: self._errands.run(lambda: store(mean), use, "disk"))

        count, shown = calibration.FRAMES, self._display.shown
        if player.source.seekable:
            left = player.timeline.count - player.number - 2
            count = 0 if player.paused else min(count, left)
        if count > 1 and not player.ended:
            self.progress = f"Taking the {what} frame"
            gather(player, count, take)
        elif shown:
            count = 1
            # Divided by itself, a picture would be blank.
            frame = shown.inputs[0]
            take(calibration.shading_of(frame) if what == "flat" else frame, 1)
