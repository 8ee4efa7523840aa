"""Works round a fault of Linux's virtual camera driver, v4l2loopback, in version 0.12.

With `exclusive_caps`, a device takes no new feeder once it has been written to, until one that has
also asked to stream closes it. pyvirtualcam only writes.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

_DEVICES = Path("/dev")
_DRIVER = b"v4l2 loopback"


def free_abandoned() -> None:
    """Those that offer neither input nor output, which no program is feeding or reading."""
    for path in _DEVICES.glob("video*"):
        free(str(path), only_if_unused=True)


def free(path: str, only_if_unused: bool = False) -> None:
    """Let a device be fed again. Other cameras, and drivers without the fault, are left alone."""
    if sys.platform != "linux":
        return
    from linuxpy.video import device, raw

    with suppress(OSError):
        descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        try:
            told = device.read_capabilities(descriptor)
            can_be_fed = told.capabilities & raw.Capability.VIDEO_OUTPUT
            is_used = told.capabilities & raw.Capability.VIDEO_CAPTURE
            if told.driver == _DRIVER and not (can_be_fed or (only_if_unused and is_used)):
                device.stream_on(descriptor, raw.BufType.VIDEO_OUTPUT)
        finally:
            os.close(descriptor)
