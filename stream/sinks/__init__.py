"""Where frames go."""

from stream.sinks.base import Sink
from stream.sinks.opening import (
    LOSSLESS_SUFFIXES as LOSSLESS_SUFFIXES,
    SUFFIXES as SUFFIXES,
    VIRTUAL_CAMERA as VIRTUAL_CAMERA,
    SinkLike as SinkLike,
    open_sink,
)
from stream.sinks.server import Server

__all__ = ["Server", "Sink", "open_sink"]
