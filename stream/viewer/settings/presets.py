"""Whole chains: the presets that ship with livelens, and the user's own."""

from pathlib import Path

from filters.chain import Chain
from stream.pipeline.editor import Editor
from stream.presets import load_preset, save_preset, shipped
from stream.storage.names import dated_name
from stream.viewer.notices import Notices
from stream.viewer.settings.memory import Memory
from stream.viewer.tasks import Tasks

_MOST_LISTED = 24


class Presets:
    def __init__(self, editor: Editor, tasks: Tasks, notices: Notices, memory: Memory) -> None:
        self._editor, self._tasks, self._notices, self._memory = editor, tasks, notices, memory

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

        self._tasks.run(lambda: load_preset(name), use)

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
        self._tasks.run(work, note, "disk")
