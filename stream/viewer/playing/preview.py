"""The screen, as an output of the run. It makes its picture again after an edit."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from filters.chain import Chain
from stream.convert.composition import Composition, Shown, recipe_of
from stream.model import Announcer
from stream.pipeline.outputs import Output, Status
from stream.source import Source
from stream.viewer.playing.replay import Replay


class Preview(Output, Announcer):
    """Only the chain's thread changes it. It announces when the run begins, seeks or ends."""

    def __init__(
        self, source: Source, chain: Chain, show_everywhere: Callable[[Composition], None]
    ) -> None:
        super().__init__()
        self._source, self._chain = source, chain
        # A camera goes on for everyone else while the screen is frozen.
        self._show_edited = self._hold if source.live else show_everywhere
        self.composition: Composition | None = None
        self.pictures = Announcer()
        """Announces each new composition."""
        self._replays: dict[int, Replay] = defaultdict(Replay)
        self._is_frozen = False
        self._cue: object = None
        self._phase: object = None

    def see(self, composition: Composition) -> None:
        shown = composition.shown
        if self._is_frozen:
            return
        if any(each.gap for each in shown.inputs):
            self._replays.clear()
        for n, (frame, stages) in enumerate(zip(shown.inputs, shown.stages)):
            self._replays[n].note(frame, stages, shown.recipe)

    def show(self, composition: Composition) -> None:
        if not self._is_frozen:
            self._hold(composition)

    def _hold(self, composition: Composition) -> None:
        self.composition = composition
        self.pictures.announce()

    def note(self, status: Status, rests: bool) -> None:
        held = self.composition
        self._is_frozen = rests and self._source.live and held is not None
        if status.cue is not self._cue:
            self._cue = status.cue
            self._replays.clear()
        if rests and held and self._replays and held.shown.recipe != recipe_of(self._chain):
            self._show_edited(replace(held, shown=self._filtered_again(held.shown)))
        is_recording, interlaced = status.recording is not None, self._source.interlaced
        phase = status.cue, status.frames > 0, status.ended, status.closed, is_recording, interlaced
        if phase != self._phase:
            self._phase = phase
            self.announce()

    def _filtered_again(self, shown: Shown) -> Shown:
        # The chosen channel goes last, so that the filters tell what they found in it.
        replays = reversed(self._replays.values())
        outputs = [each.again(self._chain, apart=self._source.live) for each in replays]
        return replace(shown, outputs=tuple(outputs[::-1]), recipe=recipe_of(self._chain))
