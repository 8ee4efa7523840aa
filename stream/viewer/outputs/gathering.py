"""A focus stack or a mosaic in the making. Its result is never dropped without a word."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from filters.chain import Chain
from filters.gathering.base import Gatherer, Work
from filters.registry import create
from stream.messages import log
from stream.model import Model
from stream.pipeline.editor import Editor, Step, Steps
from stream.pipeline.preparation import changed_values
from stream.sinks import open_sink
from stream.sinks.base import Context
from stream.sinks.pyramid import PyramidSink, is_large
from stream.storage.names import dated_name
from stream.viewer.notices import Notices
from stream.viewer.outputs.captures import is_data
from stream.viewer.picture.display import Display
from stream.viewer.playing.tour import Tour
from stream.viewer.settings.memory import Memory
from stream.viewer.tasks import Tasks

_SETTINGS = {"focusstack": {"mark": True}}


class Gathering(Model):
    def __init__(
        self,
        editor: Editor,
        display: Display,
        tour: Tour,
        tasks: Tasks,
        notices: Notices,
        memory: Memory,
    ) -> None:
        super().__init__()
        self._editor, self._display, self._tour = editor, display, tour
        self._tasks, self._notices, self._memory = tasks, notices, memory
        self.progress = self.trouble = ""
        self.is_saving = False
        self._work: Work | None = None
        self._chain = Chain()
        """The filters that have made the work."""
        self._saved: float = 0
        """The revision that needs no saving."""
        self._before: Steps | None = None
        tasks.watch(self.poll, editor)

    @property
    def step(self) -> Step | None:
        return next((x for x in self._editor.steps if isinstance(x.filter, Gatherer)), None)

    @property
    def name(self) -> str:
        return self.step.filter.name if self.step else ""

    @property
    def is_unsaved(self) -> bool:
        return self._work is not None and self._work.revision > self._saved

    def poll(self) -> None:
        """A work that is replaced, as by another filter or a change of size, is saved."""
        step, work = self.step, None
        if step and isinstance(gatherer := step.filter, Gatherer):
            gatherer.lasts, work = True, gatherer.work
        if work is not self._work:
            if self.is_unsaved:
                self.save()
            self._work, self._saved = work, 0 if self._tour.scene is None else float("inf")
            self._note_chain(step if work else None)
        if (trouble := work.trouble if work else "") and trouble != self.trouble:
            self._notices.tell_audience(trouble)
        self.progress, self.trouble = work.progress if work else "", trouble
        self._display.set_apart(bool(step and self._editor.runs(step)))

    def _note_chain(self, last: Step | None) -> None:
        steps = self._editor.steps[: self._editor.steps.index(last) + 1] if last else ()
        self._chain = Chain(each.copy() for each in steps if each.enabled)
        frame = self._display.frame
        if last and frame and frame.measured and (warning := changed_values(self._chain)):
            log.warning("%s", warning.cause)

    def begin(self, name: str) -> None:
        """Filters that follow the picture would make the frames unlike, so they rest meanwhile."""
        self.close()
        self._before = steps = self._editor.steps
        kept = [each.copy() for each in steps if each.belongs_to_camera]
        self._editor.replace_all(Chain([*kept, create(name, **_SETTINGS.get(name, {}))]))

    def close(self) -> None:
        if step := self.step:
            others = (each for each in self._editor.steps if each is not step)
            steps = others if self._before is None else self._before
            self._editor.replace_all(Chain(each.copy() for each in steps))
        self._before = None
        self.poll()

    def end(self) -> None:
        """The source is let go. Filters that came with the source, or from a command, stay."""
        if self._before is not None:
            self.close()
        elif self.is_unsaved:
            self.save()
        self.start_again()

    def forget(self) -> None:
        """The user has said that the present result need not be saved."""
        self._saved = float("inf")

    def start_again(self) -> None:
        if self.step and isinstance(gatherer := self.step.filter, Gatherer):
            gatherer.start_again()

    def save(self) -> None:
        work, folder, chain = self._work, self._memory.folder, str(self._chain)
        if work is None:
            return

        def write() -> Sequence[Path]:
            frame = replace(work.result(), track=0, channel=0, taken=None)
            suffix = ".ome.tif" if is_large(frame) else ".tif" if is_data(frame) else ".png"
            path = dated_name(work.title, suffix, folder)
            with PyramidSink(path, False) if is_large(frame) else open_sink(path) as sink:
                sink.start(Context.for_still(chain))
                sink.write(frame)
            return sink.written

        def done(paths: Sequence[Path] | None) -> None:
            self.is_saving = False
            self._notices.saved(paths)
            if not paths and work is self._work:
                self._saved = 0

        self.is_saving, self._saved = True, max(self._saved, work.revision)
        self._tasks.run(write, done, "disk")
