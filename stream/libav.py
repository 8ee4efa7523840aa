"""The one place that imports PyAV.

On Linux, the wheels of PyAV and OpenCV ship parts of libxcb under the same names. If PyAV's load
first, a host program's own OpenCV windows hang for good.
"""

from pathlib import Path
from typing import Any

import cv2  # noqa: F401

# isort: split
import av as av  # noqa: TID251

from filters.errors import LivelensError, Message
from filters.limits import MAX_PIXELS
from stream.messages import message_of

SAFE_OPTIONS = {"max_pixels": str(MAX_PIXELS)}


def open_container(url: str, options: dict[str, str], **more: Any) -> Any:
    """For reading. Tags that are not UTF-8 are no error."""
    if int(av.__version__.partition(".")[0]) < 19:
        more["metadata_errors"] = "replace"
    return av.open(url, options=options, **more)


def open_local(path: Path) -> Any:
    """The whitelist keeps a playlist, or any other file, from naming a network address."""
    return open_container(f"file:{path}", SAFE_OPTIONS | {"protocol_whitelist": "file"})


def reason(error: Exception) -> str:
    """Why it failed, without the file name or address that the full message repeats."""
    if isinstance(error, LookupError):  # A parser's, whose text is a bare key.
        return "a part of it is missing"
    text = str(getattr(error, "strerror", None) or error or type(error).__name__).splitlines()
    return text[0][:1].lower() + text[0][1:] if text else type(error).__name__


def explained(error: Exception) -> Message:
    """Our own errors are worded for users already."""
    return message_of(error if isinstance(error, LivelensError) else reason(error))


def filter_graph(like: Any, *steps: tuple[str, str]) -> Any:
    """FFmpeg's filters, each a name and options, set up for pictures `like` this one."""
    graph = av.filter.Graph()
    facts = (
        f"video_size={like.width}x{like.height}:pix_fmt={like.format.name}:time_base={like.time_base}:"
        f"colorspace={int(like.colorspace)}:range={int(like.color_range)}"
    )
    nodes = (
        graph.add("buffer", facts),
        *(graph.add(*step) for step in steps),
        graph.add("buffersink"),
    )
    graph.link_nodes(*nodes).configure()
    return graph
