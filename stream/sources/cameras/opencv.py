"""Reads a camera on Windows and macOS, through OpenCV."""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import cv2

from filters.errors import LivelensError
from filters.frame import Frame
from stream.messages import log
from stream.source_options import Setting, SourceOptions
from stream.sources.cameras.base import Camera, CameraSource, Control, checked
from stream.sources.cameras.discovery import BACKENDS, list_cameras

_SIZES = ((1920, 1080), (1280, 720), (640, 480))
_FIRST_FRAME_SECONDS = 15  # AVFoundation waits only one, and a camera can take several to wake.
_PERMISSION_SECONDS = 30
_PROPERTIES = {
    "exposure": (cv2.CAP_PROP_EXPOSURE, cv2.CAP_PROP_AUTO_EXPOSURE),
    "gain": (cv2.CAP_PROP_GAIN, None),
    "focus": (cv2.CAP_PROP_FOCUS, cv2.CAP_PROP_AUTOFOCUS),
    "white-balance": (cv2.CAP_PROP_TEMPERATURE, cv2.CAP_PROP_AUTO_WB),
}
_DIRECTSHOW = _PROPERTIES | {"white-balance": (cv2.CAP_PROP_WB_TEMPERATURE, cv2.CAP_PROP_AUTO_WB)}
_MISSING = -1
_UNITS = {"exposure": "log2 s", "white-balance": "K"}


class OpenCvCamera(CameraSource):
    """Opens the camera on the calling thread, which macOS requires to be the main one."""

    def __init__(self, camera: Camera, options: SourceOptions, backend: str) -> None:
        super().__init__(
            f"camera {camera.index}" + (f" ({camera.name})" if camera.name else ""), options
        )
        self._camera, self._backend, self.device = camera, backend, camera.name
        self._properties = _DIRECTSHOW if backend == "dshow" else _PROPERTIES
        self._found: set[str] = set()
        """Controls that have given a value. An exposure of -1 is then half a second."""
        self._manual: dict[str, float] = {}
        """What has been set. Media Foundation only ever tells a control's default."""
        self._may_ask = bool(camera.name)
        self._start()

    def connect(self) -> None:
        """It may have come back under another number."""
        if self._camera.name:
            cameras = list_cameras(backend=self._backend)
            if not (same := [each for each in cameras if each.name == self._camera.name]):
                raise LivelensError(f"{self.name} is not plugged in")
            self._camera = min(same, key=lambda each: each.index != self._camera.index)
        self._start()

    def _start(self) -> None:
        # Hardware transforms make Media Foundation take many seconds to open a camera.
        unaccelerated = [cv2.CAP_PROP_HW_ACCELERATION, cv2.VIDEO_ACCELERATION_NONE]
        plain = unaccelerated if self._backend == "msmf" else []
        self._capture: Any = cv2.VideoCapture(self._camera.index, BACKENDS[self._backend], plain)
        if self._backend == "avfoundation" and self._may_ask and not self._capture.isOpened():
            # OpenCV asks for permission, and does not wait for the answer.
            log.info("waiting for permission to use the camera; macOS may be asking for it")
            deadline = time.monotonic() + _PERMISSION_SECONDS
            while time.monotonic() < deadline and not self._capture.isOpened():
                time.sleep(1)
                self._capture = cv2.VideoCapture(self._camera.index, BACKENDS[self._backend], plain)
        self._may_ask = False
        if not self._capture.isOpened():
            raise LivelensError(
                f"cannot open {self.name}",
                "close other programs that use it, and allow this one to use the camera",
            )
        asked = self.options
        wanted = asked.size or asked.usual_size
        for size in [wanted] if wanted else _SIZES:
            self._ask_for(size)
            if self.rate > 0.98 * (asked.rate or 25):
                break
        sizes = dict.fromkeys([self.size, *_SIZES])
        self.modes = [
            {"format": self.pixel_format, "width": w, "height": h, "rates": []} for w, h in sizes
        ]
        self._settle_in()

    def _ask_for(self, size: tuple[int, int]) -> None:
        capture, asked = self._capture, self.options
        width, height = (cv2.CAP_PROP_FRAME_WIDTH, size[0]), (cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        # Media Foundation snaps to the nearest mode after each side, so the way there matters.
        detours = [
            [],
            *([(key, side * scale) for key, side in (width, height)] for scale in (9, 1.3, 0.8, 0)),
        ]
        for detour, sides in product(detours, [(width, height), (height, width)]):
            for key, value in *detour, *sides:
                capture.set(key, float(value))
            if self._backend != "msmf" or all(capture.get(key) == value for key, value in sides):
                break
        capture.set(cv2.CAP_PROP_FPS, float(asked.rate or 30))
        # Only DirectShow lets the camera's own format be chosen, and forgets it unless it is last.
        if self._backend == "dshow":
            name = (asked.pixel_format or "MJPG").replace("YUYV", "YUY2")
            capture.set(
                cv2.CAP_PROP_FOURCC, float(int.from_bytes(name.ljust(4).encode()[:4], "little"))
            )
            code = int(capture.get(cv2.CAP_PROP_FOURCC)) % 2**32
            name = code.to_bytes(4, "little").decode("latin-1").strip()
            self.pixel_format = (
                name.replace("YUY2", "YUYV") if name.isascii() and name.isalnum() else ""
            )
        self.size = int(capture.get(width[0])), int(capture.get(height[0]))
        rate = capture.get(cv2.CAP_PROP_FPS)
        self.rate = rate if rate > 0 else asked.rate or 30.0

    def controls(self) -> dict[str, Control]:
        """OpenCV tells no ranges, and on macOS has no controls."""
        if self._backend == "avfoundation":
            return {}
        found = {}
        for name, (value, auto) in self._properties.items():
            if (held := self._capture.get(value)) == _MISSING and name not in self._found:
                continue
            self._found.add(name)
            has_auto = auto is not None and (name, self._backend) != ("white-balance", "msmf")
            held = self._manual.get(name, held) if self._backend == "msmf" else held
            is_auto = name not in self._manual if has_auto else None
            found[name] = Control(held, auto=is_auto, unit=_UNITS.get(name, ""))
        return found

    def _set(self, name: str, setting: Setting) -> Setting:
        is_unknown = name == "exposure" and name not in self.controls()
        if is_unknown and self._capture.set(cv2.CAP_PROP_EXPOSURE, float(_MISSING)):
            self._found.add(name)  # It was left at half a second.
        wanted = checked(name, setting, self.controls().get(name))
        if setting == "lock" and self._backend == "msmf" and name not in self._manual:
            cause = f"Windows does not tell the present {name}, so it cannot be locked"
            raise LivelensError(cause, "set it by hand", "pass --backend dshow")
        value, auto = self._properties[name]
        if setting == "auto":
            taken = self._capture.set(auto, 1.0)
        else:
            # Media Foundation goes manual with the value, and its switch would overwrite that.
            if auto is not None and self._backend != "msmf":
                self._capture.set(auto, 0.0)
            taken = self._capture.set(value, float(wanted))
        if not taken:
            raise LivelensError(f"the camera refused {name}={setting}")
        if setting == "auto":
            self._manual.pop(name, None)
            return setting
        self._manual[name] = wanted
        return float(self.controls()[name].value)

    def receive(self) -> Iterator[Frame]:
        deadline = time.monotonic() + _FIRST_FRAME_SECONDS
        with suppress(cv2.error):
            while not self.interrupted.is_set() and time.monotonic() < deadline:
                got, data = self._capture.read()
                if not got:
                    time.sleep(0.02)
                    continue
                deadline = (now := time.monotonic()) + 3
                yield Frame.from_array(data[..., 2::-1] if data.ndim == 3 else data, now)

    def close(self) -> None:
        self._capture.release()
