"""A whole file, or a range of it, through the tuned chain, exactly as `process` does it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filters.chain import Chain
from filters.frame import Frame
from stream.jobs import process
from stream.messages import command_line
from stream.pipeline import Pipeline
from stream.sources import Source
from stream.storage.names import RECORDINGS, free_name, with_ending
from stream.viewer.captures import is_data
from stream.viewer.errands import Errands
from stream.viewer.notices import Notices


def proposed_name(source: Source, frame: Frame) -> Path:
    if source.stack:
        suffix = ".png" if source.count == 1 and not is_data(frame) else ".tif"
    else:
        suffix = ".mkv" if is_data(frame) else ".mp4"
    stem = Path(source.name).stem.replace("%", "")[-80:]
    stem = stem if suffix == ".tif" else stem.removesuffix(".ome")
    return free_name(with_ending(RECORDINGS / f"{stem}{suffix}", "-clean"))


@dataclass(frozen=True)
class Order:
    source: Source
    chain: Chain
    output: Path
    marked: tuple[float, float | None] | None = None
    overwrite: bool = False

    @property
    def options(self) -> dict[str, Any]:
        start, duration = self.marked or (0.0, None)
        asked = self.source.opened_with
        kept = {name: asked[name] for name in ("rate", "deinterlace", "as_time", "series")}
        return kept | {"start": start, "duration": duration, "overwrite": self.overwrite}

    def command(self) -> str:
        def path(name: object) -> str:
            return f".{os.sep}{name}" if str(name).startswith("-") else str(name)

        what, options = self.source.opened_as, self.options
        inputs = what if isinstance(what, list) else [what]
        words = ["livelens", "process", *map(path, inputs), "-o", path(self.output)]
        words += ["--chain", str(self.chain)]
        for name in ("start", "duration", "rate", "series"):
            if options[name]:
                words += ["--fps" if name == "rate" else f"--{name}", f"{options[name]:.15g}"]
        flags = {
            "--as-time": options["as_time"],
            "--deinterlace": options["deinterlace"] == "all",
            "--no-deinterlace": not options["deinterlace"],
            "--overwrite": self.overwrite,
        }
        words += [flag for flag, given in flags.items() if given]
        return command_line(words)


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
