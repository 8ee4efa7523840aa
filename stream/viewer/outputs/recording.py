"""The recording that the Record button makes."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from filters.engine.twins import standing_in
from stream.messages import log
from stream.model import Model
from stream.pipeline.compiling import PREPARING, await_kernels
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Outputs
from stream.sinks import open_sink
from stream.storage.names import dated_name, free_name, with_ending
from stream.viewer.notices import Notices
from stream.viewer.outputs.captures import changed_values, is_data
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.playing.shown import Shown
from stream.viewer.settings.memory import Memory
from stream.viewer.tasks import Tasks


class Recording(Model):
    def __init__(
        self, editor: Editor, display: Display, tasks: Tasks, notices: Notices, memory: Memory
    ) -> None:
        super().__init__()
        self._editor, self._display, self._memory = editor, display, memory
        self._tasks, self._notices = tasks, notices
        self.is_on = False
        self.errors: list[BaseException] = []
        """Those that have spoiled a recording."""
        self.stop = lambda: None

    def start(self, player: Player) -> None:
        if self.is_on or (shown := self._display.shown) is None:
            return
        deep = len(shown.outputs) == 1 and is_data(shown.outputs[0])
        chain, stopped = self._editor.effective(), threading.Event()
        started: list[Outputs] = []
        interval, keeps_raw = self._memory.interval, self._memory.raw and player.source.live
        suffix = ".mp4" if not deep else ".tif" if interval else ".mkv"
        raw_suffix = ".tif" if is_data(shown.inputs[0]) else ".mkv"

        def observe(shown: Shown) -> None:
            frame = replace(self._display.compose(shown).to_keep, track=0)
            for recorder in started:
                recorder.put(shown.inputs[0], frame)

        def failed(error: BaseException) -> None:
            log.error("%s", error)
            self.errors.append(error)
            self._tasks.post(stop)

        def begin() -> None:
            if player.source.live and standing_in():
                await_kernels(chain, stopped.is_set, lambda: self._notices.say(PREPARING))
                if stopped.is_set() and standing_in():
                    return log.warning("nothing was recorded: the filters were not ready yet")
            what = "time-lapse" if interval else "recording"
            path = dated_name(what, suffix, self._memory.folder)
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
            player.record(recorder)
            player.watch(observe)
            if player.source.live:  # For the kernels that only a step down would need.
                self._tasks.run(lambda: chain.warm_up(wait=False))

        def finish(until: float) -> Sequence[Path]:
            if not started:
                return ()
            player.loop.reach(until)  # A chain that has stalled is behind the button.
            recorder = started.pop()
            player.record()
            player.unwatch(observe)
            recorder.finish(complete=True)
            recorder.join()
            return recorder.written

        def stop() -> None:
            if not stopped.is_set():
                stopped.set()
                self.is_on, self.stop = False, lambda: None
                self._tasks.run(
                    partial(finish, player.loop.present), self._notices.saved, "recording"
                )

        self.is_on, self.stop = True, stop
        self._tasks.run(begin, lane="recording")
