"""Where frames go."""

from stream.sinks.base import Sink
from stream.sinks.opening import LOSSLESS_SUFFIXES, SUFFIXES, VIRTUAL_CAMERA, SinkLike, open_sink

__all__ = ["LOSSLESS_SUFFIXES", "SUFFIXES", "VIRTUAL_CAMERA", "Sink", "SinkLike", "open_sink"]
