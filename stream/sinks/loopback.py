"""Works round two faults of Linux's virtual camera driver, v4l2loopback.

In version 0.12, with `exclusive_caps`, a device takes no new feeder once it has been written to,
until one that has also asked to stream closes it. pyvirtualcam only writes. And while a call reads
a device, it accepts any format but keeps the old one.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

from filters.errors import LivelensError

_DEVICES = Path("/dev")
_DRIVER = b"v4l2 loopback"


def true_shape(path: str) -> tuple[int, int] | None:
    """The height and width that a device holds, where it tells."""
    if sys.platform != "linux":
        return None
    from linuxpy.video import device, raw

    for kind in raw.BufType.VIDEO_OUTPUT, raw.BufType.VIDEO_CAPTURE:
        with suppress(OSError), Path(path).open("r+b", buffering=0) as file:
            held = device.get_raw_format(file.fileno(), kind).fmt.pix
            if held.pixelformat != raw.PixelFormat.YUV420:  # Which is what pyvirtualcam writes.
                cause = "a call holds the virtual camera in another program's format"
                raise LivelensError(cause, "switch the call's camera off, and try again")
            return held.height, held.width
    return None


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
