"""Gathers a run's results into what is shown, and makes that again after an edit."""

from collections import defaultdict
from collections.abc import Callable

from filters.base import Filter
from filters.chain import Chain
from stream.model import Announcer
from stream.pipeline.loop import Status, Watcher
from stream.pipeline.overlap import Filtered
from stream.pipeline.playhead import Cue
from stream.source import Source
from stream.viewer.playing.shown import Replay, Shown, recipe_of

Observer = Callable[[Shown], object]


class Preview(Watcher, Announcer):
    """Only the chain's thread changes it. It announces when the run begins, seeks or ends."""

    def __init__(self, source: Source, chain: Chain, blame: Callable[[Filter], object]) -> None:
        super().__init__()
        self._source, self._chain, self._blame = source, chain, blame
        self.wants_stages = not source.live  # Live frames are not worth the memory.
        self.shown: Shown | None = None
        self.newest: Shown | None = None
        """A camera goes on while what is shown is frozen."""
        self.pictures = Announcer()
        """Announces each new one that is shown."""
        self.observers: list[Observer] = []
        self.is_finished = self._is_frozen = False
        self._phase: object = None
        self.restart(Cue(0))

    def restart(self, cue: Cue) -> None:
        self._tracks = cue.tracks
        self._replays: dict[int, Replay] = defaultdict(Replay)
        self._gathered: dict[int, Filtered] = {}

    def see(self, filtered: Filtered) -> None:
        track, recipe = filtered.before.track, recipe_of(self._chain)
        if track not in self._tracks:
            return
        self._gathered[track] = filtered
        if not self._is_frozen:
            self._replays[track].note(filtered, recipe, keep=self.wants_stages)
        if len(self._gathered) == len(self._tracks):
            inputs, outputs, _ = zip(*map(self._gathered.pop, self._tracks))
            self.newest = shown = Shown(inputs, outputs, recipe)
            if not self._is_frozen:
                self._show(shown)
            for observer in self.observers:
                observer(shown)

    def note(self, status: Status, rests: bool) -> None:
        self._is_frozen = rests and self._source.live and self.shown is not None
        is_whole = len(self._replays) == len(self._tracks) and not self._gathered
        if rests and is_whole and self.shown and self.shown.recipe != recipe_of(self._chain):
            self._show_again(self.shown)
        is_recording = status.recording is not None
        phase = status.cue, status.frames > 0, status.ended, is_recording, self._source.interlaced
        if phase != self._phase:
            self._phase = phase
            self.announce()

    def blame(self, culprit: Filter) -> None:
        self._blame(culprit)

    def finish(self) -> None:
        self.is_finished = True
        self.announce()

    def _show(self, shown: Shown) -> None:
        self.shown = shown
        self.pictures.announce()

    def _show_again(self, shown: Shown) -> None:
        # The chosen channel goes last, so that the filters tell what they found in it.
        replays = (self._replays[track] for track in reversed(self._tracks))
        outputs = [each.again(self._chain, apart=self._source.live) for each in replays]
        self._show(Shown(shown.inputs, tuple(outputs[::-1]), recipe_of(self._chain)))
