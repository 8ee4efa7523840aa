"""Whole chains: shipped presets, the user's own, and Auto."""

from collections.abc import Callable
from pathlib import Path

from filters.chain import Chain
from filters.frame import Frame
from stream.advice import AUTO, RUN, Advice, advice_for
from stream.pipeline.editor import Editor
from stream.pipeline.pipeline import checked_span
from stream.presets import load_preset, save_preset, shipped
from stream.sources import open_source
from stream.storage.names import dated_name
from stream.viewer.captures import gather
from stream.viewer.display import Display
from stream.viewer.errands import Errands
from stream.viewer.memory import Memory
from stream.viewer.notices import Notices
from stream.viewer.player import Player

_MOST_LISTED = 24


class Presets:
    def __init__(
        self, editor: Editor, display: Display, errands: Errands, notices: Notices, memory: Memory
    ) -> None:
        self._editor, self._display, self._memory = editor, display, memory
        self._errands, self._notices = errands, notices
        self.looking_at: Player | None = None
        """While Auto is at work."""
        self.combed = False
        """Whether Auto has found that the source must be deinterlaced."""

    def saved(self) -> list[Path]:
        """Those that were saved or loaded, the latest first, and any in the output folder."""
        beside = sorted(self._memory.folder.absolute().glob("*.toml"), reverse=True)
        paths = dict.fromkeys([*map(Path, self._memory.presets), *beside])
        return [each for each in paths if each.is_file()][:_MOST_LISTED]

    def load(self, name: str) -> None:
        """One that is shipped, or a file."""

        def use(chain: Chain | None) -> None:
            if chain is not None:
                self._editor.replace_look(chain, Path(name).stem)
                if name not in shipped():
                    self._memory.note_preset(Path(name))

        self._errands.run(lambda: load_preset(name), use)

    def save(self, path: str | None = None) -> None:
        """By default under a dated name. A `path` has been confirmed, and so is replaced."""

        def work() -> Path:
            target = Path(path) if path else dated_name("preset", ".toml", self._memory.folder)
            named = target if target.suffix else target.with_suffix(".toml")
            return save_preset(chain, named, overwrite=bool(path) and named == target)

        def note(written: Path | None) -> None:
            if written:
                self._memory.note_preset(written)
                self._editor.call(steps, written.stem)
                self._notices.saved([written])

        chain, steps = self._editor.chain(), self._editor.steps
        self._errands.run(work, note, "disk")

    def choose_auto(
        self, player: Player, then: Callable[[Advice], object] = lambda advised: None
    ) -> None:
        """From all over a file or its marked range, or else from the frames that come next."""
        source, shown, frames = player.source, self._display.shown, list[Frame]()
        start, duration = player.timeline.marked or (0.0, None)

        def read_through() -> Advice | None:
            with open_source(source.opened_as, **source.opened_with) as copy:
                advised = advice_for(copy, checked_span(start, duration), self._editor.advise)
                self.combed = copy.opened_with["deinterlace"] != source.opened_with["deinterlace"]
                return advised

        def take(frame: Frame, number: int) -> None:
            frames.append(frame)
            if number == RUN:
                self._errands.run(lambda: self._editor.advise(frames), use)

        def use(advised: Advice | None) -> None:
            self.looking_at = None
            if advised and not player.stopping:  # Another source has its own filters.
                self._editor.replace_look(Chain.parse(advised.chain), AUTO)
                self._notices.say(advised.summary)
                then(advised)

        self.looking_at, self.combed = player, False
        if source.is_rereadable:
            self._errands.run(read_through, use)
        elif shown and not source.live:
            self._errands.run(lambda: self._editor.advise(shown.inputs), use)
        else:
            gather(player, RUN, take)
