"""What the actions do that choose how a source is shown."""

from dataclasses import replace

from filters.frame import Frame
from stream.convert.look import Look, ShownChannel
from stream.source import Source
from stream.source_options import Projection
from stream.sources.projection import Projected, axes_of
from stream.viewer.actions.opening import reopen
from stream.viewer.viewer import Viewer

_SLIDE = 1080, 1920


def choose_plane(viewer: Viewer, axis: int, index: int) -> None:
    if planes := viewer.playing.planes:
        planes.place = planes.place | {axis: index}


def next_plane(viewer: Viewer) -> None:
    if planes := viewer.playing.planes:
        planes.advance()


def toggle_together(viewer: Viewer) -> None:
    if planes := viewer.playing.planes:
        planes.together = not planes.together
        viewer.display.together = planes.together


def toggle_loop(viewer: Viewer) -> None:
    viewer.session.looping = not viewer.session.looping
    viewer.tour.apply_to(viewer.playing)


def toggle_measured(viewer: Viewer) -> None:
    viewer.playing.change_options(measured=not viewer.playing.is_measured)


def toggle_deinterlacing(viewer: Viewer) -> None:
    if viewer.playing.options.double_rate:
        return reopen(viewer, double_rate=False, deinterlace=False)
    return viewer.playing.change_options(
        deinterlace=False if viewer.playing.is_deinterlaced else "all"
    )


def toggle_double_rate(viewer: Viewer) -> None:
    reopen(viewer, double_rate=not viewer.playing.options.double_rate, deinterlace="all")


def shown_channels(viewer: Viewer) -> set[int]:
    if not (planes := viewer.playing.planes):
        return {0}
    if not planes.together:
        return {planes.place.get(planes.channel_axis, 0)}
    return {n for n in range(planes.channels) if n not in viewer.display.style.hidden}


def toggle_channel(viewer: Viewer, channel: int) -> None:
    if planes := viewer.playing.planes:
        shown = shown_channels(viewer) ^ {channel}
        viewer.display.change(hidden=sorted(set(range(planes.channels)) - shown))
        if not planes.together:
            toggle_together(viewer)


def seen_look(viewer: Viewer) -> Look | None:
    """For an export of measured data or a stack. Levels that the user has not set are left to be
    chosen from the whole file, and a small picture is enlarged for a slide."""
    display, planes = viewer.display, viewer.playing.planes
    if display.frame is None or not (planes or viewer.playing.is_measured):
        return None
    show = (
        ShownChannel(n, display.style.tint_of(n), display.style.levels.get((1, n)))
        for n in sorted(shown_channels(viewer))
    )
    chosen = planes.chosen() if planes else {}
    depth = chosen.get("Z")
    return Look(
        tuple(map(str, show)),
        None if depth is None else depth + 1,
        height=slide_height(display.frame),
        at=tuple(f"{axis}:{n + 1}" for axis, n in chosen.items() if axis not in "CZ"),
    )


def slide_height(frame: Frame) -> int | None:
    """That of a small picture, enlarged a whole number of times to suit a slide."""
    zoom = min(_SLIDE[0] // frame.shape[0], _SLIDE[1] // frame.shape[1])
    return height if zoom > 1 and (height := frame.shape[0] * zoom) >= 16 else None


def projection_of(viewer: Viewer) -> Projection | None:
    source = viewer.player and viewer.player.source
    return source.projection if isinstance(source, Projected) else None


def projections(source: Source) -> dict[str, str]:
    """Those that it has, by their titles. The first is none."""
    axes = source.axes if isinstance(source, Projected) else axes_of(source)
    axes = axes if source.is_rereadable else []
    offered = {"No projection": ""} | {
        f"{title} over {axis.replace('z', 'Z')}": f"{how}-{axis}"
        for axis in axes
        for how, title in (("max", "Maximum"), ("mean", "Mean"), ("focus", "Sharpest"))
    }
    return offered | ({"Mosaic": "mosaic-time"} if "time" in axes else {})


def project(viewer: Viewer, how: str) -> None:
    """Over time, it takes in the marked range."""
    start, duration = viewer.playing.timeline.marked or (0.0, None)
    reopen(
        viewer,
        project=replace(Projection.parse(how), start=start, duration=duration) if how else None,
    )


def mark(viewer: Viewer, end: int) -> None:
    player = viewer.playing
    player.timeline.mark(end, player.number)
