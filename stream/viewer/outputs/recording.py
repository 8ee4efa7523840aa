"""The recording that the Record button makes."""

import threading
from functools import partial
from pathlib import Path

from filters.chain import Chain
from filters.engine.twins import standing_in
from stream.convert.composition import Shown
from stream.messages import log
from stream.model import Model
from stream.pipeline.compiling import PREPARING, await_kernels
from stream.pipeline.editor import Editor
from stream.pipeline.loop import RunLoop
from stream.pipeline.writer import Takes, Writer
from stream.sinks import open_sink
from stream.storage.names import dated_name, free_name, with_ending
from stream.viewer.notices import Notices
from stream.viewer.outputs.captures import is_data
from stream.viewer.playing.player import Player
from stream.viewer.settings.memory import Memory
from stream.viewer.tasks import Tasks


class Recording(Model):
    def __init__(self, editor: Editor, tasks: Tasks, notices: Notices, memory: Memory) -> None:
        super().__init__()
        self._editor, self._memory, self._tasks, self._notices = editor, memory, tasks, notices
        self.is_on = False
        self.errors: list[BaseException] = []
        """Those that have spoiled a recording."""
        self._writers: list[Writer] = []
        """Only the tasks of the lane "recording" use them."""

    def start(self, player: Player, shown: Shown) -> None:
        self.is_on, self._loop, self._stopped = True, player.loop, threading.Event()
        begin = partial(self._begin, player, shown, self._editor.effective(), self._stopped)
        self._tasks.run(begin, lane="recording")

    def stop(self) -> None:
        """A chain that has stalled is behind the button, and what waits for it is recorded."""
        if self.is_on:
            self.is_on = False
            self._stopped.set()
            finish = partial(self._finish, self._loop, self._loop.present)
            self._tasks.run(finish, self._notices.saved, "recording")

    def _begin(self, player: Player, shown: Shown, chain: Chain, stopped: threading.Event) -> None:
        if player.source.live and standing_in():
            await_kernels(chain, stopped.is_set, lambda: self._notices.say(PREPARING))
            if stopped.is_set() and standing_in():
                return log.warning("nothing was recorded: the filters were not ready yet")
        try:
            writers = self._open(shown, with_raw=self._memory.raw and player.source.live)
            player.loop.attach(*writers, chain=chain)
        except Exception as error:
            return self._fail(error)
        self._writers.extend(writers)
        log.info("recording to %s", writers[0].sink.name)
        self._notices.say(f"Recording to {writers[0].sink.name}")
        if player.source.live:  # For the kernels that only a step down would need.
            self._tasks.run(lambda: chain.warm_up(wait=False))

    def _open(self, shown: Shown, with_raw: bool) -> list[Writer]:
        interval = self._memory.interval or None
        keeps_data = len(shown.outputs) == 1 and is_data(shown.outputs[0])
        suffix = ".mp4" if not keeps_data else ".tif" if interval else ".mkv"
        path = dated_name("time-lapse" if interval else "recording", suffix, self._memory.folder)
        takes = Takes.SHOWN_RESULTS if keeps_data else Takes.PICTURES
        writers = [Writer(open_sink(path, interval=interval), takes, self._fail)]
        if with_raw:
            suffix = ".tif" if is_data(shown.inputs[0]) else ".mkv"
            raw = free_name(with_ending(path, "-raw").with_suffix(suffix))
            writers.append(Writer(open_sink(raw), Takes.INPUTS, self._fail))
        return writers

    def _finish(self, loop: RunLoop, last_time: float) -> list[Path]:
        writers = self._writers.copy()
        self._writers.clear()
        loop.detach(*writers, after=last_time)
        for each in writers:
            each.join()
        return [path for each in writers for path in each.sink.written]

    def _fail(self, error: BaseException) -> None:
        log.error("%s", error)
        self.errors.append(error)
        self._tasks.post(self.stop)
