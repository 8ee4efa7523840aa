"""Whole chains: shipped presets, the user's own, and Auto."""

from collections.abc import Sequence
from pathlib import Path

from filters.chain import Chain
from filters.frame import Frame
from stream import advice
from stream.presets import load_preset, save_preset
from stream.sources import open_source
from stream.storage.names import dated_name
from stream.viewer.captures import gather
from stream.viewer.display import Display
from stream.viewer.editor import Editor, Steps
from stream.viewer.errands import Errands
from stream.viewer.notices import Notices
from stream.viewer.player import Player


class Presets:
    def __init__(
        self, editor: Editor, display: Display, errands: Errands, notices: Notices
    ) -> None:
        self._editor, self._display = editor, display
        self._errands, self._notices = errands, notices
        self._chosen: tuple[str, Steps] | None = None

    @property
    def name(self) -> str:
        """Of the preset that the chain is, until it is edited."""
        return self._chosen[0] if self._chosen and self._chosen[1] == self._editor.steps else ""

    def _use(self, name: str, chain: Chain | None) -> None:
        if chain is not None:
            self._editor.replace_look(chain)
            self._chosen = name, self._editor.steps

    def load(self, name: str) -> None:
        """One that is shipped, or a file."""
        self._errands.run(lambda: load_preset(name), lambda got: self._use(Path(name).stem, got))

    def save(self, path: str | None = None) -> None:
        """By default under a dated name. A `path` has been confirmed, and so is replaced."""

        def work() -> list[Path]:
            target = Path(path) if path else dated_name("preset", ".toml")
            named = target if target.suffix else target.with_suffix(".toml")
            return [save_preset(chain, named, overwrite=bool(path) and named == target)]

        chain = self._editor.chain()
        self._errands.run(work, self._notices.saved, "disk")

    def choose_auto(self, player: Player) -> None:
        """From the frames that come next."""
        source, shown, frames = player.source, self._display.shown, list[Frame]()
        calibrated = Chain(step.copy() for step in self._editor.calibration()[0])

        def judge(seen: Sequence[Frame]) -> Chain:
            advised = advice.advise(list(map(calibrated, seen)), source.stack)
            self._notices.say(f"Auto: {'; '.join(advised.reasons)}.")
            return Chain.parse(advised.chain)

        def read_on() -> Chain:
            with open_source(source.opened_as, **source.opened_with) as copy:
                start = player.timeline.time_of(min(player.number, player.timeline.count - 10))
                return judge(copy.preview(advice.FRAMES, start))

        def take(frame: Frame, number: int) -> None:
            frames.append(frame)
            if number == advice.FRAMES:
                self._errands.run(lambda: judge(frames), use)

        def use(chain: Chain | None) -> None:
            self._use(advice.AUTO, chain)

        self._notices.say("Looking at the picture…")
        if shown and (player.planes or not (source.live or source.files)):
            self._errands.run(lambda: judge(shown.inputs[:1]), use)
        elif source.files and source.opened_as is not None:
            self._errands.run(read_on, use)
        else:
            gather(player, advice.FRAMES, take)
