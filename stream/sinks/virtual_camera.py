"""The picture as a camera that video calls can choose."""

import re
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import Frame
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


class VirtualCamera(Broadcast):
    """It keeps its first size, since a call would not follow a change."""

    name = "the virtual camera"

    def __init__(self) -> None:
        super().__init__()
        try:
            import pyvirtualcam
        except ImportError:
            raise LivelensError(
                "the virtual camera needs a library; run 'pip install pyvirtualcam'"
            ) from None
        self._library = pyvirtualcam
        self._camera: Any = None
        self._last: Array | None = None
        self.device = ""
        """What a calling program lists it as, once it is open."""

    def _open(self, height: int, width: int) -> Any:
        rate, library = max(self.context.source.rate, 1), self._library
        loopback.free_abandoned()
        try:
            return library.Camera(width, height, rate, fmt=library.PixelFormat.BGR)
        except (RuntimeError, ValueError, OSError) as error:
            if re.search(r"permi(ssion|tted)", str(error), re.I):
                raise LivelensError(
                    "may not write to the virtual camera; join the 'video' group, and log in again"
                ) from None
            # The last is how OBS's driver says so.
            if re.search(r"busy|in use|output could not be started", str(error), re.I):
                raise LivelensError(
                    "the virtual camera is in use; close the program that feeds it"
                ) from None
            if _LOOPBACK_MODULE.exists():
                # With exclusive_caps, one that is being fed looks like an ordinary camera.
                raise LivelensError(
                    "the virtual camera is in use; close the program that "
                    f"feeds it, or else run 'sudo modprobe -r v4l2loopback && {_LOAD}'"
                ) from None
            remedy = _SET_UP.get(sys.platform, "install OBS Studio")
            raise LivelensError(f"there is no virtual camera driver; {remedy}") from None

    def show(self, frame: Frame) -> None:
        pixels = self.pixels(frame)
        if self._camera is None:
            self._camera = self._open(*_shape_to_send(*pixels.shape[:2]))
            self.device = self._camera.device
            log.info("sending to the virtual camera %s", self.device)
        if pixels.shape[:2] != (shape := (self._camera.height, self._camera.width)):
            pixels = to_bgr(with_size(Frame.from_array(pixels[..., ::-1]), shape))
        self._last = pixels
        self._camera.send(pixels)

    def idle(self) -> None:
        """A call that joins late gets a picture only from a camera that goes on sending."""
        super().idle()
        if self._camera is not None:
            self._camera.send(self._last)

    def close(self, complete: bool = True) -> None:
        if self._camera is None:
            return
        with suppress(RuntimeError, OSError):  # It may be closing because it has failed.
            self.show_card()
            for _ in range(_LAST_REPEATS):
                time.sleep(_LAST_PAUSE)
                self._camera.send(self._last)
        camera, self._camera = self._camera, None
        camera.close()
        loopback.free(self.device)
