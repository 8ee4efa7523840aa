"""A USB webcam, faked where the program meets the kernel: at ioctl, on a real file's descriptor.

The structures are laid out here from linux/videodev2.h, apart from the library that reads them.
Run as a script, it is the livelens command with this camera plugged in.
"""

import errno
import fcntl
import os
import struct
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

RED = (200, 30, 30)
WEBCAM = {
    "YUYV": {(640, 480): [30, 15], (1280, 720): [10], (1920, 1080): [5]},
    "MJPG": {
        (640, 480): [60, 30],
        (1280, 720): [60, 30],
        (1920, 1080): [30, 5],
        (3840, 2160): [30],
    },
}
EXPOSURE, AUTO_EXPOSURE = 0x9A0902, 0x9A0901
TEMPERATURE, AUTO_WHITE, GAIN = 0x98091A, 0x98090C, 0x980913
_ROOM, _PADDING = 2**23, 64


class Webcam(ExitStack):
    def __init__(self, modes=WEBCAM):
        super().__init__()
        self.modes, self.name, self.size = modes, next(iter(modes)), (640, 480)
        self.rate, self.sequence, self.queued, self.due = 5, 0, [], 0
        self.faults, self.wakes_after, self.plugged, self.busy = {}, 0, True, False
        self.controls = {
            EXPOSURE: [3, 2047, 250], AUTO_EXPOSURE: [0, 3, 3], TEMPERATURE: [2000, 6500, 4000],
            AUTO_WHITE: [0, 1, 1], GAIN: [0, 255, 0],
        }  # fmt: skip

    def __enter__(self):
        Path("dev").mkdir(exist_ok=True)
        self.path = Path("dev/video0").absolute()
        with self.path.open("wb") as file:
            file.truncate(4 * _ROOM)
        real = fcntl.ioctl

        def ioctl(descriptor, request, *arguments):
            if not os.path.samestat(os.fstat(descriptor), self.path.stat()):
                return real(descriptor, request, *arguments)
            if not self.plugged:
                raise OSError(errno.ENODEV, "No such device")
            return self._answer(descriptor, int(request) & 255, memoryview(arguments[0]).cast("B"))

        self.enter_context(mock.patch("fcntl.ioctl", ioctl))
        self.enter_context(mock.patch("stream.sources.cameras.discovery.DEVICES", self.path.parent))
        return self

    def _answer(self, descriptor, number, data):
        def get(offset, count=1, kind="I"):
            return struct.unpack_from(f"<{count}{kind}", data, offset)

        def put(offset, layout, *values):
            struct.pack_into(f"<{layout}", data, offset, *values)

        def code(offset):
            return bytes(data[offset : offset + 4]).decode().strip()

        try:
            match number:
                case 0:  # QUERYCAP
                    put(16, "32s32s4xII", b"Fake Webcam", b"usb-1", 0x84000001, 0x4000001)
                case 2:  # ENUM_FMT
                    put(44, "4s", list(self.modes)[get(0)[0]].ljust(4).encode())
                case 74:  # ENUM_FRAMESIZES
                    put(8, "3I", 1, *list(self.modes[code(4)])[get(0)[0]])
                case 75:  # ENUM_FRAMEINTERVALS
                    put(16, "3I", 1, 1, self.modes[code(4)][get(8, 2)][get(0)[0]])
                case 4 | 5:  # G_FMT, S_FMT
                    if number == 5:
                        self._set_format(code(16), get(8, 2))
                    name = self.name.ljust(4).encode()
                    put(8, "2I4s4I", *self.size, name, 1, self._stride, _ROOM, 8)
                case 21 | 22:  # G_PARM, S_PARM
                    if number == 22:
                        wanted = get(16)[0] / get(12)[0]
                        self.rate = min(
                            self.modes[self.name][self.size], key=lambda r: abs(r - wanted)
                        )
                    put(12, "2I", 1, self.rate)
                case 8:  # REQBUFS
                    put(0, "I", min(get(0)[0], 4))
                    self.queued = []
                case 9:  # QUERYBUF
                    put(64, "QI", get(0)[0] * _ROOM, _ROOM)
                case 15:  # QBUF
                    self.queued.append(get(0)[0])
                case 18:  # STREAMON
                    self.due, self._data = time.monotonic() + self.wakes_after, self._picture()
                case 17:  # DQBUF
                    self._deliver(descriptor, put)
                case 36:  # QUERYCTRL
                    put(40, "3i", *self.controls[get(0)[0]][:2], 1)
                case 27:  # G_CTRL
                    put(4, "i", self.controls[get(0)[0]][2])
                case 28:  # S_CTRL
                    self._set_control(get(0)[0], get(4, kind="i")[0])
        except (KeyError, IndexError):
            raise OSError(errno.EINVAL, "Invalid argument") from None
        return 0

    def _set_format(self, name, size):
        if self.busy:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self.name = name if name in self.modes else self.name
        self.size = min(self.modes[self.name], key=lambda each: abs(each[0] - size[0]))
        self.rate = min(self.modes[self.name][self.size])

    def _set_control(self, control, value):
        manual = {EXPOSURE: (AUTO_EXPOSURE, 1), TEMPERATURE: (AUTO_WHITE, 0)}.get(control)
        if manual and self.controls[manual[0]][2] != manual[1]:
            raise OSError(errno.EACCES, "Permission denied")
        self.controls[control][2] = value

    @property
    def _stride(self):
        size = {"MJPG": 0, "RGGB": 1, "NV12": 1}.get(self.name, 2)
        return size and size * self.size[0] + _PADDING

    def _picture(self):
        width, height = self.size
        if self.name == "MJPG":
            _, jpeg = cv2.imencode(".jpg", np.full((height, width, 3), RED[::-1], np.uint8))
            return jpeg.tobytes()
        mosaic = np.tile([RED[:2], RED[1:]], (height // 2, width // 2))
        rows = {
            "YUYV": np.tile(np.uint8([85, 103, 85, 203]), (height, width // 2)),  # In BT.601.
            "NV12": np.vstack(
                [
                    np.full((height, width), 85, "u1"),
                    np.tile(np.uint8([103, 203]), (height // 2, width // 2)),
                ]
            ),
            "Y10": np.tile(np.arange(width, dtype="<u2"), (height, 1)),
            "RGGB": np.uint8(mosaic),
            "RG12": np.uint16(mosaic * 16),
        }[self.name].view(np.uint8)
        return np.pad(rows, [(0, 0), (0, _PADDING)], constant_values=255).tobytes()

    def _deliver(self, descriptor, put):
        if time.monotonic() < self.due:
            raise BlockingIOError(errno.EAGAIN, "Try again")
        fault, index = self.faults.get(self.sequence), self.queued.pop(0)
        self.sequence += 3 if fault == "skip" else 0
        data = self._data[: {"empty": 0, "cut": len(self._data) // 2}.get(fault)]
        os.pwrite(descriptor, data, index * _ROOM)
        put(0, "5I4x2q", index, 1, len(data), 0x2000, 1, *divmod(int(self.due * 1e6), 10**6))
        put(56, "I", self.sequence)
        self.sequence += 1
        self.due = max(self.due + 1 / self.rate, time.monotonic() - 0.1)


if __name__ == "__main__":
    from stream.cli import main

    with Webcam():
        main()
