"""Each exported file's own shapes and calibration, and the traces that go beside it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from filters.chain import Chain
from stream.convert.marks import Mark
from stream.measuring.regions import traced
from stream.messages import log
from stream.source_options import SourceOptions
from stream.sources import open_with
from stream.storage.names import free_name
from stream.viewer.measuring.scale import chosen_in
from stream.viewer.measuring.shapes import Drawn, size_of


class Marked(NamedTuple):
    reading: SourceOptions
    drawn: Drawn
    marks: list[Mark]


def marked(what: object, setup: Mapping[str, object], usual: Marked, chain: Chain) -> Marked:
    """By what is remembered of the file, or else as `usual`, if that fits it."""
    interval = setup.get("frame_interval")
    reading = replace(usual.reading, series=None, pixel_size=None, frame_interval=None)
    with open_with(what, reading) as source:
        first, lacks_times = source.preview(1)[0], source.stack and not source.stack.interval
    size = chosen_in(setup.get("calibrations"), size_of(first))
    if size is None and not first.pixel_size:
        size = usual.reading.pixel_size
    if not (isinstance(interval, float) and interval > 0):
        interval = usual.reading.frame_interval if lacks_times else None
    output, drawn = chain.copy()(first), Drawn.of(setup.get("boxes"))
    drawn = drawn.anchored(output, size_of(first)) if " " in drawn.geometry else drawn
    drawn = next(
        (x for x in (drawn, usual.drawn) if x.all and x.geometry == size_of(first)), Drawn()
    )
    if usual.drawn.all and not drawn.all:
        log.warning("%s has another size than the shapes were drawn on, and gets none", what)
    reading = replace(reading, pixel_size=size, frame_interval=interval)
    return Marked(reading, drawn, list(drawn.marks_on(output).values()))


def save_traces(
    what: object, own: Marked, chain: Chain, span: tuple[float, float | None] | None, beside: Path
) -> list[Path]:
    if not own.drawn.areas:
        return []
    boxes, (start, duration) = own.drawn.wanted, span or (0.0, None)
    *_, (means, _) = traced(what, own.reading, chain.copy(), boxes.places.values(), start, duration)
    table = means.table(boxes, chain)
    for name, doubt in table.doubts.items():
        log.warning("%s, %s: %s", what, name, doubt)
    return [table.save(free_name(beside.with_name(beside.stem.removesuffix(".ome") + ".csv")))]
