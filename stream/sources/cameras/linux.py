"""Reads a Linux camera through V4L2 itself, since OpenCV drops what the driver says."""

import errno
import os
import select
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from linuxpy.video import device, raw

from filters.color import BT601, BT709, BT2020, Color
from filters.errors import LivelensError, UsageError
from filters.frame import Frame, with_facts
from stream.libav import reason
from stream.source_options import Setting, SourceOptions
from stream.sources.cameras import v4l2
from stream.sources.cameras.base import SEE_MODES, Camera, CameraSource, Control, checked
from stream.sources.cameras.buffers import FORMATS, MONO_BITS, BufferReader
from stream.sources.cameras.discovery import list_cameras

_STALL_SECONDS = 30  # Longer than any likely exposure. An unplugged camera fails at once.
_BUFFERS = 6
_LARGEST, _FLUID_RATE, _USUAL_RATE = (1920, 1080), 25, 30


def choose_mode(modes: list[dict[str, Any]], asked: SourceOptions) -> dict[str, Any] | None:
    """What was asked for, and otherwise the largest up to 1080p that moves fluidly."""
    usable = [mode for mode in modes if mode["format"] in FORMATS]
    for wanted in (
        lambda mode: mode["format"] == asked.pixel_format,
        lambda mode: (mode["width"], mode["height"]) == (asked.size or asked.usual_size),
    ):
        usable = list(filter(wanted, usable)) or usable

    def merit(mode: dict[str, Any]) -> tuple[Any, ...]:
        rate, area = max(mode["rates"], default=_USUAL_RATE), mode["width"] * mode["height"]
        fits = mode["width"] <= _LARGEST[0] and mode["height"] <= _LARGEST[1]
        size = -abs(area - asked.size[0] * asked.size[1]) if asked.size else area if fits else -area
        fluid = min(rate, 0.98 * (asked.rate or _FLUID_RATE))
        is_color, rank = mode["format"] not in MONO_BITS, -FORMATS.index(mode["format"])
        return (
            is_color,
            size * bool(asked.size),
            fluid,
            size,
            min(round(rate), asked.rate or _USUAL_RATE),
            rank,
        )

    return max(usable, key=merit, default=None)


class V4l2Camera(CameraSource):
    def __init__(self, camera: Camera, options: SourceOptions) -> None:
        super().__init__(f"camera {camera.index} ({camera.name})", options)
        if options.pixel_format not in (None, *FORMATS):
            raise UsageError(
                f"the pixel format {options.pixel_format} cannot be read",
                "choose one such as MJPG or Y16",
                SEE_MODES,
            )
        self._camera, self._descriptor, self._maps = camera, -1, list[Any]()
        self._start()

    def connect(self) -> None:
        """It may have come back under another number."""
        before = self._camera
        same = [each for each in list_cameras(modes=False) if each.name == before.name]
        if not same:
            raise LivelensError(f"{self.name} is not plugged in")
        self._camera = min(
            same, key=lambda each: (each.port != before.port, each.path != before.path)
        )
        self._start()

    def _start(self) -> None:
        self.device = os.path.realpath(self._camera.path)
        try:
            self.modes = [
                each for each in v4l2.modes(self._camera.path) if each["format"] in FORMATS
            ]
            self._descriptor = descriptor = v4l2.open_device(self._camera.path)
            self._set_mode(choose_mode(self.modes, self.options))
            granted = device.request_buffers(descriptor, v4l2.CAPTURE, raw.Memory.MMAP, _BUFFERS)
            for index in range(granted.count):
                buffer = device.query_buffer(descriptor, v4l2.CAPTURE, raw.Memory.MMAP, index)
                self._maps.append(device.mem_map(descriptor, buffer.length, buffer.m.offset))
                device.enqueue_buffer_raw(descriptor, buffer)
            device.stream_on(descriptor, v4l2.CAPTURE)
        except (OSError, LivelensError) as error:
            self.close()
            if not isinstance(error, OSError):
                raise
            remedy = {
                errno.EBUSY: "close other programs that use it",
                errno.ENOSPC: "its USB port is too slow; try another, or a smaller size",
            }.get(error.errno or 0, "try another mode")
            hint = "" if error.errno == errno.EBUSY else SEE_MODES
            raise LivelensError(f"cannot open {self.name}: {reason(error)}", remedy, hint) from None
        self._settle_in()

    def _set_mode(self, mode: dict[str, Any] | None) -> None:
        asked, descriptor = self.options, self._descriptor
        wanted = (
            raw.v4l2_format(type=v4l2.CAPTURE)
            if mode
            else device.get_raw_format(descriptor, v4l2.CAPTURE)
        )
        got = wanted.fmt.pix
        if mode:
            got.pixelformat = v4l2.format_code(mode["format"])
            got.width, got.height = mode["width"], mode["height"]
        got.width, got.height = asked.size or (got.width, got.height)
        device.set_raw_format(descriptor, wanted)
        self.size, self.pixel_format = (got.width, got.height), v4l2.format_name(got.pixelformat)
        if self.pixel_format not in FORMATS:
            raise LivelensError(
                f"{self.name} gives only {self.pixel_format}, which cannot be read",
                "use its own software",
            )
        self._read = BufferReader(self.pixel_format, *self.size, got.bytesperline, _color(got))
        # Each mode has rates of its own, so the rate comes after it.
        rates = mode["rates"] if mode else []
        self.rate = min(
            (each for each in rates if each > _USUAL_RATE - 1),
            default=max(rates, default=_USUAL_RATE),
        )
        with suppress(OSError):
            device.set_fps(descriptor, v4l2.CAPTURE, asked.rate or self.rate)
        with suppress(OSError, ZeroDivisionError):
            self.rate = float(device.get_fps(descriptor, v4l2.CAPTURE)) or self.rate

    def controls(self) -> dict[str, Control]:
        with suppress(OSError):
            return v4l2.controls(self._camera.path)
        return {}

    def _set(self, name: str, setting: Setting) -> Setting:
        wanted = checked(name, setting, self.controls().get(name))
        try:
            v4l2.set_control(self._camera.path, name, None if setting == "auto" else wanted)
            return setting if setting == "auto" else v4l2.controls(self._camera.path)[name].value
        except OSError as error:
            raise LivelensError(f"the camera refused {name}={setting}: {reason(error)}") from None

    def receive(self) -> Iterator[Frame]:
        heard, expected = time.monotonic(), None
        with suppress(OSError):
            while not self.interrupted.is_set() and time.monotonic() < heard + _STALL_SECONDS:
                if not select.select([self._descriptor], [], [], 0.2)[0]:
                    continue
                try:
                    buffer = device.dequeue_buffer(self._descriptor, v4l2.CAPTURE, raw.Memory.MMAP)
                except BlockingIOError:
                    time.sleep(0.002)
                    continue
                now, stamp = time.monotonic(), buffer.timestamp.secs + buffer.timestamp.usecs / 1e6
                data = np.frombuffer(self._maps[buffer.index][: buffer.bytesused], np.uint8)
                spoiled, number = buffer.flags & raw.BufferFlag.ERROR, buffer.sequence
                device.enqueue_buffer_raw(self._descriptor, buffer)
                frame = None if spoiled else self._read(data)
                if expected is not None:  # Cameras often start with a few bad buffers.
                    self.lost += max(number - expected, 0) + (frame is None)
                if frame or expected is not None:
                    expected = number + 1
                if frame:
                    heard = now
                    yield with_facts(frame, time=stamp if 0 <= now - stamp < 5 else now)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            with suppress(OSError):
                device.stream_off(descriptor, v4l2.CAPTURE)
            while self._maps:
                self._maps.pop().close()
            os.close(descriptor)


def _color(described: Any) -> Color:
    """V4L2's defaults: BT.601 at any size and limited range, unless the colour space says more."""
    space, kinds = described.colorspace, raw.Colorspace
    by_space = {kinds.REC709: BT709, kinds.DCI_P3: BT709, kinds.BT2020: BT2020}.get(space, BT601)
    matrix = {0: by_space, 2: BT709, 4: BT709, 6: BT2020}.get(described.m1.ycbcr_enc, BT601)
    full = described.quantization == raw.Quantization.FULL_RANGE or (
        not described.quantization and space == kinds.JPEG
    )
    return Color(matrix, limited=not full)
