"""OpenCV's window, with its traps avoided."""

import ctypes
import os
import sys
from collections import deque
from pathlib import Path
from typing import NamedTuple

import cv2

from filters.engine.buffers import Array
from filters.errors import LivelensError
from stream import libav

_PACKAGES = "libsm6 libice6 libxext6 libx11-6"
_EVENTS = {
    cv2.EVENT_LBUTTONDOWN: "press",
    cv2.EVENT_LBUTTONUP: "release",
    cv2.EVENT_MOUSEMOVE: "move",
}
_KEY_NAMES = {8: "backspace", 10: "enter", 13: "enter", 27: "esc", 32: "space", 127: "backspace"}


class NoDisplay(LivelensError):
    """No window can be opened here."""


class Pointer(NamedTuple):
    action: str
    x: int
    y: int


def screen_size() -> tuple[int, int]:
    """Width and height. Raises NoDisplay where Qt would abort the process, or hang."""
    if sys.platform != "linux":
        return 1920, 1080
    if not os.environ.get("DISPLAY"):
        raise NoDisplay(
            "there is no display; use 'record' or 'process', or on Wayland turn on XWayland"
        )
    if libav.spoils_window:
        raise LivelensError(
            "PyAV was imported before OpenCV, which hangs windows; import cv2 first"
        )
    try:
        x11 = ctypes.CDLL("libX11.so.6")
        for plugin in Path(cv2.__file__).parent.glob("qt/plugins/platforms/libqxcb.so"):
            ctypes.CDLL(str(plugin))
            os.environ["QT_QPA_PLATFORM"] = "xcb"  # The only one that the wheel has.
    except OSError as error:
        missing = str(error).partition(":")[0]
        raise NoDisplay(f"the window needs {missing}; on Debian, install {_PACKAGES}") from None
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if not (display := ctypes.c_void_p(x11.XOpenDisplay(None))):
        raise NoDisplay(
            f"cannot open the display {os.environ['DISPLAY']}; check DISPLAY, or use 'record'"
        )
    size = x11.XDisplayWidth(display, 0), x11.XDisplayHeight(display, 0)
    x11.XCloseDisplay(display)
    return size


class Window:
    """Pictures are drawn at the window's own size, so that text stays sharp."""

    _NAME = "livelens"

    def __init__(self, title: str) -> None:
        self._screen = screen_size()
        self.pointer_events: deque[Pointer] = deque()
        self._seen = self._full = False
        try:
            cv2.namedWindow(
                self._NAME, cv2.WINDOW_NORMAL | cv2.WINDOW_FREERATIO | cv2.WINDOW_GUI_NORMAL
            )
        except cv2.error:
            raise NoDisplay(
                "this OpenCV has no windows; install opencv-python, not -headless"
            ) from None
        cv2.setWindowTitle(self._NAME, f"livelens - {title}".encode("ascii", "replace").decode())
        cv2.setMouseCallback(self._NAME, self._on_mouse)
        self.fit(16 / 9, 540)

    def _on_mouse(self, event: int, x: int, y: int, *_: object) -> None:
        event = cv2.EVENT_LBUTTONDOWN if event == cv2.EVENT_LBUTTONDBLCLK else event
        if event in _EVENTS:
            self.pointer_events.append(Pointer(_EVENTS[event], x, y))

    def fit(self, ratio: float, height: int) -> None:
        """Suit a picture of that shape: large enough for the overlay, and within the screen."""
        most = [
            min(0.9 * side, max(2 / 3 * side, usual))
            for side, usual in zip(self._screen, (1280, 720))
        ]
        height = round(min(max(height, self._screen[1] / 2, 600), most[1], most[0] / ratio))
        self._size = (
            round(max(height * ratio, min(640, most[0]))),
            max(height, round(min(360, most[1]))),
        )
        cv2.resizeWindow(self._NAME, *self._size)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        try:
            width, height = cv2.getWindowImageRect(self._NAME)[2:]
        except cv2.error:
            return self._size
        return (width, height) if min(width, height) >= 32 else self._size

    @property
    def closed(self) -> bool:
        """Some back ends always say "invisible", so it must have been seen first."""
        try:
            visible = cv2.getWindowProperty(self._NAME, cv2.WND_PROP_VISIBLE) >= 1
        except cv2.error:
            visible = False
        self._seen |= visible
        return self._seen and not visible

    def show(self, canvas: Array) -> None:
        cv2.imshow(self._NAME, canvas)

    def key(self) -> str | None:
        """Let the window work for a moment, and return the name of any key that was pressed."""
        code = cv2.waitKey(1)
        return _KEY_NAMES.get(code) or (chr(code).lower() if 32 < code < 127 else None)

    def toggle_full_screen(self) -> None:
        self._full = not self._full
        mode = cv2.WINDOW_FULLSCREEN if self._full else cv2.WINDOW_NORMAL
        cv2.setWindowProperty(self._NAME, cv2.WND_PROP_FULLSCREEN, mode)

    def close(self) -> None:
        if not self.closed:
            cv2.destroyWindow(self._NAME)
            cv2.waitKey(1)
