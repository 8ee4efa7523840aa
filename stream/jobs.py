"""One file in, one file out."""

import os
from collections.abc import Callable
from pathlib import Path

from filters.chain import DEFAULT_CHAIN, Chain
from stream.pipeline import Pipeline, Report, run
from stream.pipeline.preparation import reference_size
from stream.presets import load_chain
from stream.sinks import open_sink
from stream.sinks.files import check_target
from stream.sources import SourceLike, open_source
from stream.sources.decoding import Deinterlacing
from stream.sources.demo import DemoSource


def process(
    source: SourceLike,
    output: str | os.PathLike[str],
    chain: Chain | str = DEFAULT_CHAIN,
    *,
    overwrite: bool = False,
    codec: str | None = None,
    quality: int | None = None,
    interval: float | None = None,
    start: float = 0.0,
    duration: float | None = None,
    compare: bool = False,
    rate: float | None = None,
    deinterlace: Deinterlacing = True,
    as_time: bool = False,
    progress: Callable[[Pipeline], object] | None = None,
    series: int | None = None,
    insecure: bool = False,
) -> Report:
    """Filter every frame of `source` into `output`, keeping its audio and timestamps.

    The options are those of `open_source`, `open_sink` and `run`.
    """
    chain = load_chain(chain)
    if isinstance(source, str | os.PathLike) and output != "-":
        check_target(Path(output), True, [Path(source)])
    sink = open_sink(output, overwrite=overwrite, codec=codec, quality=quality, interval=interval)
    if isinstance(source, str) and source == "demo":
        source = DemoSource(live=False)
    opened = open_source(
        source,
        rate=rate,
        deinterlace=deinterlace,
        as_time=as_time,
        series=series,
        insecure=insecure,
        usual_size=reference_size(chain),
    )
    return run(
        opened, chain, sink, start=start, duration=duration, compare=compare, progress=progress
    )
