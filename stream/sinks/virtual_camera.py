"""The picture as a camera that video calls can choose."""

import re
import sys
from typing import Any

from filters.errors import LivelensError
from filters.frame import Frame
from stream.convert.fit import with_size
from stream.convert.screen import to_bgr
from stream.convert.visible import DimRange
from stream.messages import log
from stream.sinks.base import Sink

_SET_UP = {
    "linux": "install v4l2loopback-dkms, then run 'sudo modprobe v4l2loopback exclusive_caps=1'",
    "darwin": "install OBS Studio, and start and stop its virtual camera once",
}


class VirtualCamera(Sink):
    name = "the virtual camera"

    def __init__(self) -> None:
        try:
            import pyvirtualcam
        except ImportError:
            raise LivelensError(
                "the virtual camera needs an extra; run 'pip install pyvirtualcam'"
            ) from None
        self._library, self._range = pyvirtualcam, DimRange(follows=True)
        self._camera: Any = None

    def write(self, frame: Frame) -> None:
        if self._camera is None:
            height, width = (side + side % 2 for side in frame.shape)
            try:
                self._camera = self._library.Camera(
                    width, height, self.context.source.rate, fmt=self._library.PixelFormat.BGR
                )
            except (RuntimeError, ValueError, OSError) as error:
                if re.search(r"permi(ssion|tted)", str(error), re.I):
                    raise LivelensError(
                        "may not write to the virtual camera; "
                        "join the 'video' group, and log in again"
                    ) from None
                if re.search(r"busy|in use", str(error), re.I):
                    raise LivelensError(
                        "the virtual camera is in use; close the program that feeds it"
                    ) from None
                remedy = _SET_UP.get(sys.platform, "install OBS Studio")
                raise LivelensError(f"there is no virtual camera driver; {remedy}") from None
            log.info("sending to the virtual camera %s", self._camera.device)
        shape = self._camera.height, self._camera.width
        self._camera.send(to_bgr(with_size(frame, shape), span=self._range(frame)))

    def close(self, complete: bool = True) -> None:
        camera, self._camera = self._camera, None
        if camera is not None:
            camera.close()
