"""Where frames come from."""

from stream.sources.base import Source
from stream.sources.opening import SourceLike, load_picture, open_file, open_source

__all__ = ["Source", "SourceLike", "load_picture", "open_file", "open_source"]
