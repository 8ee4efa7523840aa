"""Turns a container's decoded pictures into upright, progressive frames."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from filters.errors import LivelensError
from filters.frame import Frame, with_facts
from filters.geometry.reshape import mirrored, turned
from filters.limits import check_size
from stream.convert.video import from_av
from stream.libav import SAFE_OPTIONS, av, filter_graph
from stream.sources.formats.series import NoPicture

_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
_PLAIN_PICTURES = {"mjpeg", "qoi", "targa", "pcx", "sgi", "dpx", "xwd", "sunrast", "pam", "gif"}


def video_stream(container: Any, name: str) -> Any:
    """The main video stream, checked against the limits."""
    stream = container.streams.best("video")
    if stream is None or container.format.name in _TEXT_FORMATS:
        raise NoPicture(f"{name} holds no video", "give a video or a picture")
    is_picture = container.format.name in ("image2", "fits") or container.format.name.endswith(
        "_pipe"
    )
    if is_picture and stream.codec_context and stream.codec_context.name not in _PLAIN_PICTURES:
        raise LivelensError(f"{name} is in no format that is known", "export it as TIFF or PNG")
    if stream.codec_context is None:
        raise LivelensError(
            f"{name} uses an unknown video codec", "convert it with its own software"
        )
    if stream.codec_context.width or stream.codec_context.height:
        check_size(stream.codec_context.width, stream.codec_context.height, name)
    stream.codec_context.options = SAFE_OPTIONS
    return stream


def decoder_for(stream: Any) -> Any:
    """WebM keeps alpha beside the picture, where only libvpx looks for it."""
    own, tags = stream.codec_context, {key.lower(): value for key, value in stream.metadata.items()}
    if tags.get("alpha_mode") != "1" or own.name not in ("vp8", "vp9"):
        return own
    decoder = av.CodecContext.create("libvpx-vp9" if own.name == "vp9" else "libvpx", "r")
    decoder.options = SAFE_OPTIONS
    return decoder


def extras(container: Any, main: Any) -> dict[str, int]:
    kinds = (
        "further video" if each.type == "video" else each.type
        for each in container.streams
        if each is not main
    )
    return Counter(f"{kind} track" for kind in kinds) + Counter(chapter=len(container.chapters()))


def is_bare(container: Any) -> bool:
    """Whether it is a codec's stream alone, with nothing to give it times."""
    kind = container.format
    untimed = kind.flags & av.format.Flags.no_timestamps.value
    return bool(untimed or kind.name.endswith(("_pipe", "image2", "mpjpeg")))


def nominal_rate(stream: Any) -> float | None:
    """None where FFmpeg offers only its default, or the tick of the container's clock."""
    if is_bare(stream.container):
        stated = stream.codec_context.name != "mjpeg" and stream.codec_context.framerate
        return float(stated or 0) or None
    guess = stream.guessed_rate if (stream.guessed_rate or 0) < 1000 else None
    return float(stream.average_rate or guess or 0) or None


class FrameMaker:
    """Makes upright frames of one stream's pictures."""

    def __init__(self, stream: Any) -> None:
        self._aspect = float(
            stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1
        )
        self._rotation: int | None = None
        self._mirror, self._quarters = False, 0

    def __call__(self, picture: Any, time: float) -> Frame:
        if picture.rotation != self._rotation:
            self._rotation, matrix = picture.rotation, picture.side_data.get("DISPLAYMATRIX")
            a, b, _, c, d = (
                np.frombuffer(bytes(matrix), np.int32)[:5] * 1.0 if matrix else (1, 0, 0, 0, 1)
            )
            self._mirror = bool(a * d < b * c)
            self._quarters = round(np.arctan2(b, a) / (np.pi / 2)) + 2 * self._mirror
        frame = with_facts(from_av(picture, time), aspect=self._aspect)
        return turned(mirrored(frame) if self._mirror else frame, self._quarters)


def deinterlaced(
    pictures: Iterable[Any], always: bool, each_field: bool = False
) -> Iterator[tuple[Any, Any]]:
    """One progressive picture for each, or for `each_field`, with the one that it was made from.
    Those that are not flagged as interlaced pass unchanged, unless `always`."""
    graph: Any = None
    made_for, waiting = None, deque[Any]()
    options = (
        f"mode=send_{'field' if each_field else 'frame'}:deint={'all' if always else 'interlaced'}"
    )

    def through(picture: Any) -> Iterator[tuple[Any, Any]]:
        waiting.extend([picture] * (1 + each_field) * (picture is not None))
        return ((x, waiting.popleft() if waiting else None) for x in _filtered(graph, picture))

    for picture in pictures:
        layout = picture.width, picture.height, picture.format.name
        if graph and layout != made_for:
            yield from through(None)
            graph = None
        if not graph and (picture.interlaced_frame or always) and min(layout[:2]) >= 16:
            steps = [("bwdif", options)]
            if not picture.interlaced_frame:  # Nothing says which field came first.
                steps.insert(0, ("idet", ""))
            graph = filter_graph(picture, *steps)
            made_for = layout
        yield from through(picture) if graph else [(picture, None)]
    if graph:
        yield from through(None)


def _filtered(graph: Any, picture: Any) -> Iterator[Any]:
    graph.push(picture)
    while True:
        try:
            yield graph.pull()
        except (BlockingIOError, EOFError):
            return
