"""The picture as a camera that video calls can choose."""

import re
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import Frame
from stream.convert.composition import Composition
from stream.convert.fit import with_size
from stream.convert.screen import to_bgr
from stream.messages import log
from stream.sinks import loopback
from stream.sinks.broadcast import Broadcast

_LOAD = "sudo modprobe v4l2loopback exclusive_caps=1"
_LOOPBACK_MODULE = Path("/sys/module/v4l2loopback")
_SET_UP = {
    "linux": f"install the package v4l2loopback-dkms, then run '{_LOAD}'",
    "darwin": "install OBS Studio, and start and stop its virtual camera once",
}
_LAST_REPEATS, _LAST_PAUSE = 3, 0.05
"""A caller that reads at its own pace must see the last card."""


def _shape_to_send(height: int, width: int) -> tuple[int, int]:
    if sys.platform == "darwin":  # It pads the rows of other sizes, which then come out green.
        return (720, 1280) if height <= 720 and width <= 1280 else (1080, 1920)
    return height + height % 2, width + width % 2


def _explained(refusal: str) -> LivelensError:
    if re.search(r"permi(ssion|tted)", refusal, re.I):
        remedy = "join the 'video' group, and log in again"
        return LivelensError("may not write to the virtual camera", remedy)
    in_use, close = "the virtual camera is in use", "close the program that feeds it"
    # The last is how OBS's driver says so.
    if re.search(r"busy|in use|output could not be started", refusal, re.I):
        return LivelensError(in_use, close)
    if _LOOPBACK_MODULE.exists():  # With exclusive_caps, one that is fed looks like any camera.
        reload = f"sudo modprobe -r v4l2loopback && {_LOAD}"
        return LivelensError(in_use, f"{close}, or else run '{reload}'")
    remedy = _SET_UP.get(sys.platform, "install OBS Studio")
    return LivelensError("there is no virtual camera driver", remedy)


class VirtualCamera(Broadcast):
    """It keeps its first size, since a call would not follow a change."""

    name = "the virtual camera"

    def __init__(self) -> None:
        super().__init__()
        try:
            import pyvirtualcam
        except ImportError:
            raise LivelensError(
                "the virtual camera needs a library", "run 'pip install pyvirtualcam'"
            ) from None
        self._library = pyvirtualcam
        self._camera: Any = None
        self._last: Array | None = None
        self.device = ""
        """What a calling program lists it as, once it is open."""

    @property
    def shape(self) -> float | None:
        """The width over the height of what it sends."""
        return camera.width / camera.height if (camera := self._camera) else None

    def _open(self, height: int, width: int) -> None:
        rate, library = max(self.context.source.rate, 1), self._library
        if self._camera:
            self._camera.close()
        loopback.free_abandoned()
        try:
            self._camera = library.Camera(width, height, rate, fmt=library.PixelFormat.BGR)
        except (RuntimeError, ValueError, OSError) as error:
            raise _explained(str(error)) from None
        self.device = self._camera.device

    def show(self, composition: Composition) -> None:
        pixels = cv2.cvtColor(composition.pixels(), cv2.COLOR_BGRA2BGR)
        if self._camera is None:
            self._open(*(asked := _shape_to_send(*pixels.shape[:2])))
            if (held := loopback.true_shape(self.device) or asked) != asked:
                self._open(*held)
            log.info("sending to the virtual camera %s", self.device)
        if self.device == self.context.source.device:
            cause = "the picture comes from the virtual camera itself"
            raise LivelensError(cause, "choose a real camera")
        if pixels.shape[:2] != (shape := (self._camera.height, self._camera.width)):
            pixels = to_bgr(with_size(Frame.from_array(pixels[..., ::-1]), shape))
        self._last = pixels
        self._camera.send(pixels)

    def idle(self) -> None:
        """A call that joins late gets a picture only from a camera that goes on sending."""
        super().idle()
        if self._last is not None:
            self._camera.send(self._last)

    def close(self, complete: bool = True) -> None:
        if self._camera is None:
            return
        with suppress(LivelensError, RuntimeError, OSError):  # It may have just failed.
            self.show_card()
            for _ in range(_LAST_REPEATS):
                time.sleep(_LAST_PAUSE)
                self._camera.send(self._last)
        camera, self._camera = self._camera, None
        camera.close()
        loopback.free(self.device)
