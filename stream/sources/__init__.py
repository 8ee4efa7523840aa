"""Where frames come from."""

from stream.source import Source
from stream.sources.opening import (
    SourceLike as SourceLike,
    load_picture as load_picture,
    open_file as open_file,
    open_source,
    open_with as open_with,
)

__all__ = ["Source", "open_source"]
