"""The window. The state is here, with no Qt in it; the widgets that show it are in `qt`."""

from stream.viewer.entry import view

__all__ = ["view"]
