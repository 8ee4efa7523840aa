"""Finds out, without Qt, whether Qt can start here. If it cannot, it aborts the process."""

import ctypes
import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from filters.errors import LivelensError

_ODD_PACKAGES = {"libglib-2.0": "libglib2.0-0", "libgthread-2.0": "libglib2.0-0"}
_BY_ITSELF = ("offscreen", "minimal", "vnc", "eglfs", "linuxfb")


class NoDisplay(LivelensError):
    """No window can be opened here."""


def check_display() -> str | None:
    """Returns the platform plug-in that Qt should use, or None for its own choice."""
    for name in ("QT_QPA_PLATFORM_PLUGIN_PATH", "QT_QPA_FONTDIR"):
        if "cv2" in Path(os.environ.get(name, "")).parts:  # OpenCV points them at its own Qt 5.
            del os.environ[name]
    spec = find_spec("PySide6")
    if spec is None or spec.origin is None:
        raise NoDisplay("the window needs Qt", "run 'pip install pyside6-essentials'")
    asked = os.environ.get("QT_QPA_PLATFORM", "")
    if sys.platform != "linux" or asked.startswith(_BY_ITSELF):
        return None
    wayland = Path(os.environ.get("XDG_RUNTIME_DIR", ""), os.environ.get("WAYLAND_DISPLAY", ""))
    x11, plugins = os.environ.get("DISPLAY"), Path(spec.origin).parent / "Qt/plugins/platforms"
    if wayland.is_socket() and (asked.startswith("wayland") or not x11):
        _load(*plugins.glob("libqwayland.so"), *plugins.glob("libqwayland-generic.so"))
        return "wayland"
    if not x11:
        raise NoDisplay("there is no display", "use 'record' or 'process'")
    _load(*plugins.glob("libqxcb.so"), "libX11.so.6")
    _connect(x11)
    return "xcb"


def _load(*libraries: object) -> None:
    try:
        for each in libraries:
            ctypes.CDLL(str(each))
    except OSError as error:
        missing = Path(str(error).partition(":")[0]).name
        raise NoDisplay(
            f"the window needs {missing}", f"on Debian or Ubuntu, install {package_of(missing)}"
        ) from None


def package_of(library: str) -> str:
    """By Debian's rule: libxcb-cursor.so.0 is in libxcb-cursor0."""
    name, _, version = library.lower().partition(".so.")
    usual = f"{name}-{version}" if name[-1:].isdigit() else name + version
    return _ODD_PACKAGES.get(name, usual)


@cache
def _connect(display: str) -> None:
    """The connection stays, since a server that loses its last client may start anew."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if not x11.XOpenDisplay(None):
        raise NoDisplay(f"cannot open the display {display}", "check DISPLAY, or use 'record'")
