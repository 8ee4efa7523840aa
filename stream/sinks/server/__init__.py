"""The picture in a browser, or as a stream for other programs."""

from stream.sinks.server.sink import Server

__all__ = ["Server"]
