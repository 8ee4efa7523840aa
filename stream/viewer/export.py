"""A whole file, or a range of it, through the tuned chain, exactly as `process` does it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from filters.chain import Chain
from filters.frame import Frame
from filters.registry import create
from stream.convert.look import Look
from stream.jobs import process
from stream.messages import command_line
from stream.pipeline import Pipeline
from stream.sinks import LOSSLESS_SUFFIXES
from stream.sources import Source
from stream.sources.projection import Projected
from stream.storage.names import free_name
from stream.viewer.captures import changed_values, is_data
from stream.viewer.errands import Errands
from stream.viewer.notices import Notices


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

    @property
    def is_for_people(self) -> bool:
        """Whether its format is one for looking at, and not for measuring."""
        return self.output.suffix.lower() not in set(LOSSLESS_SUFFIXES) - {".png"}

    @property
    def warning(self) -> str:
        return changed_values(self.chain) if self.source.measured else ""

    def with_true_values(self) -> Self:
        return replace(self, chain=self.chain.keeping_values())

    @property
    def look(self) -> Look | None:
        """None if the data itself is written."""
        if self.seen and self.is_for_people:
            return replace(self.seen, z_plane=None) if self.project.endswith("z") else self.seen
        return None

    def with_time_stamp(self) -> Self:
        return replace(self, seen=replace(self.seen or Look(), time_stamp=True))

    def with_bar(self) -> Self:
        if self.seen:
            return replace(self, seen=replace(self.seen, scale_bar=self.bar_color))
        return replace(self, chain=Chain([*self.chain, create("scalebar", color=self.bar_color)]))

    @property
    def options(self) -> dict[str, Any]:
        start, duration = self.marked or (0.0, None)
        asked = self.source.opened_with
        kept = {
            name: asked[name] for name in ("rate", "deinterlace", "as_time", "series", "measured")
        }
        own = {"overwrite": self.overwrite, "project": self.project or None, "look": self.look}
        return kept | {"start": start, "duration": duration} | own

    def command(self) -> str:
        def path(name: object) -> str:
            return f".{os.sep}{name}" if str(name).startswith("-") else str(name)

        what, options = self.source.opened_as, self.options
        inputs = what if isinstance(what, list) else [what]
        words = ["livelens", "process", *map(path, inputs), "-o", path(self.output)]
        words += ["--chain", str(self.chain)] + ["--project", self.project] * bool(self.project)
        for name in ("start", "duration", "rate", "series"):
            if options[name]:
                words += ["--fps" if name == "rate" else f"--{name}", f"{options[name]:.15g}"]
        flags = {
            "--as-time": options["as_time"],
            "--deinterlace": options["deinterlace"] == "all",
            "--no-deinterlace": not options["deinterlace"],
            "--measured": options["measured"],
            "--no-measured": options["measured"] is False,
            "--overwrite": self.overwrite,
        }
        words += [flag for flag, given in flags.items() if given]
        return command_line(words + (self.look.flags() if self.look else []))


class _Cancelled(Exception):
    pass


class Export:
    def __init__(self, errands: Errands, notices: Notices) -> None:
        self._errands, self._notices = errands, notices
        self.order: Order | None = None
        """The one in progress."""
        self.share: float | None = None
        self._cancelled = False

    def start(self, order: Order) -> None:
        def progress(pipeline: Pipeline) -> None:
            self.share = pipeline.share_done
            if self._cancelled:
                raise _Cancelled

        def work() -> Sequence[Path]:
            what = order.source.opened_as
            try:
                report = process(
                    what, order.output, order.chain, **order.options, progress=progress
                )
            except _Cancelled:
                self._notices.say("The export is cancelled.")
                return ()
            return report.written

        def done(paths: Sequence[Path] | None) -> None:
            self.order = None
            self._notices.saved(paths)

        if self.order is None:
            self.order, self.share, self._cancelled = order, None, False
            self._errands.run(work, done, "export")

    def cancel(self) -> None:
        self._cancelled = True
