"""The one table of keys: it binds them, and the help page lists it.

Only lower-case letters, digits and unshifted punctuation are bound, as Qt loses the rest.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from stream.sources.base import Source
from stream.sources.cameras import CameraSource

if TYPE_CHECKING:
    from stream.viewer.app import Viewer


class Binding(NamedTuple):
    keys: tuple[str, ...]
    help: str
    act: Callable[["Viewer", int], object]
    """Given the viewer, and which of `keys` was pressed."""
    when: str = ""
    """The kind of source or mode that it is for, if not all."""

    @property
    def label(self) -> str:
        return f"{self.keys[0]}-{self.keys[-1]}" if len(self.keys) > 3 else " ".join(self.keys)


def _sign(index: int) -> int:
    return 1 if index else -1


BINDINGS = (
    Binding(tuple("123456789"), "switch a filter on or off", lambda v, n: v.editor.toggle(n)),
    Binding(("0",), "bypass all filters", lambda v, _: v.editor.toggle_bypass()),
    Binding(("k", "j"), "select a filter: up, down", lambda v, n: v.editor.select_filter(_sign(n))),
    Binding(
        ("i", "u"), "select a parameter: up, down", lambda v, n: v.editor.select_parameter(_sign(n))
    ),
    Binding(("-", "=", "+"), "lower or raise it", lambda v, n: v.editor.nudge(_sign(n))),
    Binding(("enter",), "type its value", lambda v, _: v.ask_value()),
    Binding(("backspace",), "restore its default", lambda v, _: v.editor.restore_default()),
    Binding(("a",), "add a filter", lambda v, _: v.ask_filter()),
    Binding(("x",), "remove the selected filter", lambda v, _: v.editor.remove()),
    Binding((";", "'"), "move it earlier or later", lambda v, n: v.editor.move(_sign(n))),
    Binding(
        ("/",),
        "restart averages and locks",
        lambda v, _: v.player.submit(lambda chain: chain.reset()),
    ),
    Binding(("w",), "save the chain as a preset", lambda v, _: v.captures.save_preset()),
    Binding(("c",), "compare: wipe, side by side", lambda v, _: v.picture.next_comparison()),
    Binding(("f",), "spectrum", lambda v, _: v.toggle("spectrum")),
    Binding(("g",), "histogram", lambda v, _: v.toggle("histogram")),
    Binding(("m",), "focus meter", lambda v, _: v.toggle("focus")),
    Binding(
        ("z", "o"), "zoom in, out; drag to pan", lambda v, n: v.picture.magnify(0.5 if n else 2)
    ),
    Binding(("v",), "full screen", lambda v, _: v.window.toggle_full_screen()),
    Binding(("t",), "hide or show the overlay", lambda v, _: v.toggle("overlay")),
    Binding(("s",), "snapshot", lambda v, _: v.captures.snapshot()),
    Binding(("r",), "start or stop recording", lambda v, _: v.captures.toggle_recording()),
    Binding(
        ("d",),
        "take a dark frame",
        lambda v, _: v.captures.take_reference("dark", "flatfield", "dark"),
    ),
    Binding(
        ("e",),
        "take a flat (empty) frame",
        lambda v, _: v.captures.take_reference("flat", "flatfield", "flat"),
    ),
    Binding(
        ("b",),
        "take a background to subtract",
        lambda v, _: v.captures.take_reference("background", "subtract", "reference"),
    ),
    Binding(("space",), "pause", lambda v, _: v.player.submit(lambda _: v.player.toggle_pause())),
    Binding(
        (",", "."),
        "step a frame back, on",
        lambda v, n: v.player.submit(lambda _: v.player.step(_sign(n))),
        "files",
    ),
    Binding(("[", "]"), "seek back, on", lambda v, n: v.skip(_sign(n)), "files"),
    Binding(
        ("l",), "loop", lambda v, _: setattr(v.player, "looping", not v.player.looping), "files"
    ),
    Binding(("y",), "next channel or Z plane", lambda v, _: v.next_track(), "stacks"),
    Binding(
        ("[", "]"), "shorter, longer exposure", lambda v, n: v.change_exposure(_sign(n)), "cameras"
    ),
    Binding(("l",), "lock or free the automatics", lambda v, _: v.toggle_camera_lock(), "cameras"),
    Binding(("p", "n"), "previous, next scene", lambda v, n: v.change_scene(_sign(n)), "tour"),
    Binding(("h",), "this help", lambda v, _: v.toggle("help")),
    Binding(("q", "esc"), "quit", lambda v, _: v.player.stop()),
)


def bindings_for(source: Source, tour: bool) -> list[Binding]:
    applies = {
        "": True,
        "files": source.seekable,
        "stacks": source.stack is not None and source.stack.tracks > 1,
        "cameras": isinstance(source, CameraSource),
        "tour": tour,
    }
    return [binding for binding in BINDINGS if applies[binding.when]]
