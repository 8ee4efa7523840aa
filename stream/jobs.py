"""One file in, one file out."""

import hashlib
import inspect
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filters.chain import DEFAULT_CHAIN, Chain
from filters.errors import UsageError
from stream.convert.look import Look
from stream.messages import redact
from stream.pipeline import Pipeline, Report, run
from stream.pipeline.pipeline import checked_span
from stream.pipeline.preparation import reference_size
from stream.presets import load_chain
from stream.sinks import Sink, open_sink
from stream.sinks.pyramid import PyramidSink, sink_for_mosaic
from stream.sinks.recording import FileSink
from stream.source_options import Projection, SourceOptions, taking_source_options
from stream.sources import SourceLike, open_with
from stream.sources.demo import DemoSource
from stream.sources.pictures import natural_order, sequence_files
from stream.sources.projection import Projected
from stream.storage.owner import check_targets

_SHAPING = "codec quality interval start duration compare rate deinterlace as_time series project"
"""The options of `process` that decide what it writes, in the order of the released digest."""


class _Unchosen(str):
    """The default chain, which can be told from the same words when they are given."""


UNCHOSEN = _Unchosen(DEFAULT_CHAIN)


def usual_chain(project: str | Projection | None) -> str:
    """A stacked or stitched picture is clean already, and is wanted as it is."""
    projection = Projection.parse(project) if isinstance(project, str) and project else project
    return "none" if isinstance(projection, Projection) and projection.gathers else DEFAULT_CHAIN


def _fitting_the_mosaic(sink: Sink, source: Projected, chain: Chain) -> Sink:
    """This stitches it, since only then is its size known."""
    with ExitStack() as closing:
        closing.callback(source.release)
        if isinstance(sink, FileSink):
            sink.check(source.files)
            sink = sink_for_mosaic(sink, source.frame(0))
        mosaic, is_filtered = source.frame(0), any(map(chain.runs, chain))
        if mosaic.atlas and (is_filtered or not isinstance(sink, PyramidSink)):
            cause = "the mosaic is {1}x{0}, too large for filters, and for any format but TIFF"
            raise UsageError(cause.format(*mosaic.atlas.shape), "write a .tif, with no filters")
        closing.pop_all()
    return sink


def work_digest(source: object, chain: Chain, options: dict[str, Any]) -> str:
    """The same for the same input, wherever it lies, with the same chain and `process` options."""
    paths: list[Any] = source if isinstance(source, list) else [source]
    if not all(isinstance(each, str | os.PathLike) for each in paths) or paths == ["-"]:
        return ""
    usual, bare = inspect.signature(process).parameters, chain.copy()
    asked = [options.get(name, usual[name].default) for name in _SHAPING.split()]
    digest = hashlib.sha256(repr([float(x) if isinstance(x, int) else x for x in asked]).encode())
    for name in "measured", "look":  # Only if they are given, or earlier digests would change.
        if options.get(name) is not None:
            digest.update(f"{name}={options[name]}".encode())
    later = [options.get(name) for name in ("pixel_size", "frame_interval", "double_rate")]
    if any(later := [*later, getattr(options.get("look"), "shapes", ())]):
        digest.update(repr([each or None for each in later]).encode())
    for each in bare:  # Pictures count by what they hold, and not by their names.
        paths = [*paths, *each.files().values()]
        each.set(**dict.fromkeys(each.files(), "picture"))
    digest.update(str(bare).encode(errors="replace"))
    for path in (
        Path(each).expanduser() if str(each)[:2] == "~/" else Path(each) for each in paths
    ):
        for file in [path] if path.is_file() else natural_order(sequence_files(path)):
            digest.update(_samples_of(file))
        digest.update(b"" if path.exists() else redact(str(path)).encode(errors="replace"))
    return digest.hexdigest()[:12]


def _samples_of(path: Path) -> bytes:
    """Its size, and 16 pieces from all over it; a small file whole."""
    with suppress(OSError), path.open("rb") as file:
        size, pieces = path.stat().st_size, []
        for place in range(16):
            file.seek(max(size - 2**14, 0) * place // 15)
            pieces.append(file.read(2**14))
        return str(size).encode() + b"".join(pieces)
    return b""


@taking_source_options
def process(
    source: SourceLike,
    output: str | os.PathLike[str],
    chain: Chain | str = UNCHOSEN,
    *,
    overwrite: bool = False,
    codec: str | None = None,
    quality: int | None = None,
    interval: float | None = None,
    start: float = 0.0,
    duration: float | None = None,
    compare: bool = False,
    progress: Callable[[Pipeline], object] | None = None,
    look: Look | None = None,
    **reading: Any,
) -> Report:
    """Filter every frame of `source` into `output`, keeping its audio and timestamps.

    The options are those of `open_source`, `open_sink` and `run`. The filters work on the
    projection, if one is asked for; one over time takes in the frames from `start`, for `duration`.
    The projections focus and mosaic get no filters, unless some are named.
    With a `look`, the output holds 8-bit colour pictures for people to see, in place of the data.
    """
    given, options = locals() | reading, SourceOptions(**reading)
    chain = load_chain(usual_chain(options.project) if chain is UNCHOSEN else chain)
    work = work_digest(source, chain, given)
    if isinstance(source, str | os.PathLike) and output != "-":
        check_targets([Path(output)], True, [Path(source)])
    sink = open_sink(output, overwrite=overwrite, codec=codec, quality=quality, interval=interval)
    if isinstance(source, str) and source == "demo":
        source = DemoSource(live=False)
    checked_span(start, duration)
    if isinstance(options.project, str) and options.project:
        projection = replace(Projection.parse(options.project), start=start, duration=duration)
        options = replace(options, project=projection)
    opened = open_with(source, replace(options, usual_size=reference_size(chain)))
    if isinstance(opened, Projected) and opened.projection.over == "time":
        start, duration = 0.0, None
    opened.work = work
    if isinstance(opened, Projected) and opened.projection.how == "mosaic" and not look:
        sink = _fitting_the_mosaic(sink, opened, chain)
    return run(
        opened,
        chain,
        sink,
        start=start,
        duration=duration,
        compare=compare,
        progress=progress,
        look=look,
    )
