"""A whole file, or a range of it, through the tuned chain, exactly as `process` does it."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from filters.chain import Chain
from filters.errors import LivelensError
from filters.frame import Frame
from filters.registry import create
from stream.batch import run_batch
from stream.batch.plan import Outcome, plan
from stream.convert.look import Look
from stream.convert.marks import Mark
from stream.jobs import process
from stream.messages import as_sentence, command_line
from stream.model import Model
from stream.option import as_word, words_for
from stream.pipeline import Pipeline
from stream.pipeline.preparation import changed_values
from stream.sinks import LOSSLESS_SUFFIXES
from stream.source_options import SourceOptions
from stream.sources import Source
from stream.sources.projection import Projected
from stream.storage.names import free_name
from stream.viewer.measuring.shapes import Drawn
from stream.viewer.notices import Notices
from stream.viewer.outputs.captures import is_data
from stream.viewer.outputs.each_file import Marked, marked, save_traces
from stream.viewer.playing.file_list import FileList
from stream.viewer.settings.memory import Setup
from stream.viewer.tasks import Tasks, attempt

_NOT_COMPARABLE = (
    "Each file got a range of its own, so their brightness can no longer be compared. To keep it, "
    "export TIFF with filters that keep the values, or set black and white in the histogram."
)


def proposed_name(source: Source, frame: Frame, folder: Path, project: str) -> Path:
    source = source.whole if isinstance(source, Projected) else source
    long_axes = sum(size > 1 for size in source.stack.shape) if source.stack else 1
    if long_axes <= bool(project):
        suffix = ".tif" if is_data(frame) else ".png"
    else:
        suffix = ".tif" if source.stack else ".mkv" if is_data(frame) else ".mp4"
    stem = Path(source.name).stem.replace("%", "")[-80:]
    if stem.lower().endswith(".ome"):
        stem, suffix = stem[:-4], ".ome.tif"
    return free_name(folder / f"{stem}-{project or 'clean'}{suffix}")


@dataclass(frozen=True)
class Order:
    source: Source
    reading: SourceOptions
    is_measured: bool
    chain: Chain
    name_for: Callable[[str], Path]
    """Proposes an output, given the projection."""
    output: Path
    project: str = ""
    marked: tuple[float, float | None] | None = None
    range_words: str = ""
    bar_color: str | None = None
    """Of the scale bar that can be drawn in."""
    overwrite: bool = False
    seen: Look | None = None
    """How measured data now looks on the screen."""
    height: int = 0
    """Of the filtered picture."""
    codec: str | None = None
    quality: int | None = None
    rate: float | None = None
    drawn: Drawn = field(default_factory=Drawn)
    marks: Sequence[Mark] = ()
    """Those shapes, as they lie on the picture."""
    draws_shapes: bool = False
    traces: bool = False
    slide_height: int | None = None
    setups: Mapping[Path, Setup] = field(default_factory=dict)
    """What is remembered of each file of the list."""

    @property
    def others_have_areas(self) -> bool:
        return any(Drawn.of(each.get("boxes")).areas for each in self.setups.values())

    @property
    def is_one_picture(self) -> bool:
        """Or one for each channel."""
        source = self.source.whole if isinstance(self.source, Projected) else self.source
        sizes = source.stack.sizes if source.stack else {"T": 2}
        return sum(size > 1 for axis, size in sizes.items() if axis != "C") <= bool(self.project)

    @property
    def is_for_people(self) -> bool:
        """Whether its format is one for looking at, and not for measuring."""
        return self.output.suffix.lower() not in set(LOSSLESS_SUFFIXES) - {".png"}

    @property
    def warning(self) -> str:
        warning = self.is_measured and changed_values(self.chain)
        return as_sentence(warning.plain) if warning else ""

    def with_true_values(self) -> Self:
        return replace(self, chain=self.chain.keeping_values())

    @property
    def look(self) -> Look | None:
        """None if the data itself is written."""
        if self.seen and self.is_for_people:
            shapes = tuple(map(str, self.marks)) if self.draws_shapes else ()
            z_plane = None if self.project.endswith("z") else self.seen.z_plane
            return replace(self.seen, z_plane=z_plane, shapes=shapes)
        return None

    def with_shapes(self) -> Self:
        return replace(self, seen=self.seen or Look(height=self.slide_height), draws_shapes=True)

    def with_time_stamp(self) -> Self:
        return replace(self, seen=replace(self.seen or Look(), time_stamp=True))

    def with_height(self, height: int) -> Self:
        if self.look:
            return replace(self, seen=replace(self.seen or Look(), height=height))
        return replace(self, chain=Chain([*self.chain, create("scale", -1, height)]))

    def with_bar(self) -> Self:
        if self.seen:
            return replace(self, seen=replace(self.seen, scale_bar=self.bar_color))
        return replace(self, chain=Chain([*self.chain, create("scalebar", color=self.bar_color)]))

    @property
    def options(self) -> dict[str, Any]:
        start, duration = self.marked or (0.0, None)
        own = {"overwrite": self.overwrite, "codec": self.codec, "quality": self.quality}
        return own | vars(self._reading) | {"start": start, "duration": duration, "look": self.look}

    @property
    def _reading(self) -> SourceOptions:
        return replace(
            self.reading, project=self.project or None, rate=self.rate or self.reading.rate
        )

    def for_file(self, path: Path) -> Self:
        """With that file's own shapes and calibration. One that cannot be read fails later."""
        with suppress(LivelensError, IndexError):
            own = marked(path, self.setups.get(path, {}), self._marked, self.chain)
            return replace(self, reading=own.reading, drawn=own.drawn, marks=own.marks)
        return self

    @property
    def _marked(self) -> Marked:
        return Marked(self._reading, self.drawn, list(self.marks))

    def save_traces(self, what: object, beside: Path) -> list[Path]:
        return (
            save_traces(what, self._marked, self.chain, self.marked, beside) if self.traces else []
        )

    def command(self) -> str:
        def path(name: object) -> str:
            return f".{os.sep}{name}" if str(name).startswith("-") else str(name)

        what, options = self.source.opened_as, self.options
        inputs = what if isinstance(what, list) else [what]
        words = ["livelens", "process", *map(path, inputs), "-o", path(self.output)]
        words += ["--chain", str(self.chain), *words_for(self._reading)]
        for name in "start", "duration", "codec", "quality":
            if options[name] or (name, options[name]) == ("quality", 0):
                words += [f"--{name}", as_word(options[name])]
        words += ["--overwrite"] * self.overwrite
        return command_line(words + (self.look.flags() if self.look else []))


class _Cancelled(Exception):
    pass


class Export(Model):
    def __init__(self, tasks: Tasks, notices: Notices) -> None:
        super().__init__()
        self._tasks, self._notices = tasks, notices
        self.order: Order | None = None
        """The one in progress."""
        self.share: float | None = None
        self._cancelled = False

    def _advance(self, share: float | None) -> None:
        self._tasks.post(setattr, self, "share", share)
        if self._cancelled:
            raise _Cancelled

    def start(self, order: Order) -> None:
        def progress(pipeline: Pipeline) -> None:
            self._advance(pipeline.share_done)

        def work() -> Sequence[Path]:
            what = order.source.opened_as
            try:
                report = process(
                    what, order.output, order.chain, **order.options, progress=progress
                )
            except _Cancelled:
                self._notices.say("The export is cancelled.")
                return ()
            return [*report.written, *order.save_traces(what, order.output)]

        self._run(order, work)

    def start_all(self, order: Order, files: FileList, suffix: str) -> None:
        """Into the folder that is the order's `output`. With no `suffix`, each keeps its format."""
        one = replace(order, output=Path(f"one{suffix or '.tif'}"), marked=None)
        paths, outcomes = files.paths, dict[Path, Outcome]()
        ending = order.project and f"-{order.project}"

        def note(outcome: Outcome) -> None:
            outcomes[Path(outcome.job.source)] = outcome
            self._tasks.post(setattr, files, "outcomes", outcomes.copy())

        def progress(pipeline: Pipeline) -> None:
            self._advance((len(outcomes) + (pipeline.share_done or 0)) / len(paths))

        def work() -> Sequence[Path]:
            tables = list[Path]()
            for job in plan(paths, order.output, suffix or None, note, ending):
                own = one.for_file(Path(job.source))
                options = own.options | {"series": None}
                (outcome,) = run_batch([job], str(order.chain), options, progress=progress)
                if self._cancelled and not outcome.written:
                    self._notices.say("The export is cancelled. Finished files are kept.")
                    break
                if outcome.written:
                    tables += attempt(own.save_traces, job.source, job.output) or []
                note(outcome)
            self._tasks.post(sum_up)
            return [path for each in outcomes.values() for path in each.written] + tables

        def sum_up() -> None:
            if files.is_in_trouble:
                self._notices.say(f"{files.summary}. The list of files says which, and why.", True)
            if sum(each.own_range for each in outcomes.values()) > 1:
                self._notices.say(_NOT_COMPARABLE, warning=True)

        files.outcomes = {}
        self._run(order, work)

    def _run(self, order: Order, work: Callable[[], Sequence[Path]]) -> None:
        def done(paths: Sequence[Path] | None) -> None:
            self.order = None
            self._notices.saved(paths)

        if self.order is None:
            self.order, self.share, self._cancelled = order, None, False
            self._tasks.run(work, done, "export")

    def cancel(self) -> None:
        self._cancelled = True
