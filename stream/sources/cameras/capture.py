"""Reads a camera."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError, suggest
from filters.frame import Frame
from stream.convert.video import from_av
from stream.libav import av
from stream.messages import log
from stream.sources.cameras import v4l2
from stream.sources.cameras.controls import CONTROLS, apply_setting, parse_setting
from stream.sources.cameras.discovery import BACKENDS, NATIVE_BACKEND, Camera, list_cameras
from stream.sources.live import LiveSource

_STALL_SECONDS = 30  # Longer than any likely exposure. An unplugged camera fails at once.
_POLL_NANOSECONDS = 200_000_000
_MONO_BITS = {"GREY": 8, "Y10": 10, "Y12": 12, "Y16": 16}
# Formats that are decoded here, as OpenCV would first convert them to 8-bit BGR.
_DECODED = {"MJPG": None, "YUYV": "yuyv422", "UYVY": "uyvy422", "NV12": "nv12", "YU12": "yuv420p"}


@dataclass
class CameraSettings:
    size: tuple[int, int] | None = None
    """Width and height."""
    rate: float | None = None
    pixel_format: str | None = None
    backend: str | None = None
    controls: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.controls = {name: parse_setting(name, given) for name, given in self.controls.items()}
        if self.backend and self.backend not in BACKENDS:
            raise UsageError(
                f"unknown back end '{self.backend}'; {suggest(self.backend, BACKENDS)}"
            )
        if self.pixel_format:
            self.pixel_format = self.pixel_format.strip().upper().replace("MJPEG", "MJPG")
            if not (len(self.pixel_format) <= 4 and self.pixel_format.isascii()):
                raise UsageError(
                    "a pixel format is a code such as MJPG or Y16; see 'livelens cameras'"
                )


class CameraSource(LiveSource):
    """Opens the camera on the calling thread, which macOS requires to be the main one."""

    def __init__(self, camera: Camera, settings: CameraSettings) -> None:
        super().__init__()
        self._camera, self._settings = camera, settings
        self.name = f"camera {camera.index}" + (f" ({camera.name})" if camera.name else "")
        self._backend = settings.backend or NATIVE_BACKEND
        self._capture: Any = None
        self.connect()

    def connect(self) -> None:
        if self._capture is not None:  # It may have come back under another number.
            cameras = list_cameras(modes=False, backend=self._backend)
            same = [each for each in cameras if each.name == self._camera.name]
            same.sort(
                key=lambda each: (each.port != self._camera.port, each.path != self._camera.path)
            )
            if self._camera.name and not same:
                raise LivelensError(f"{self.name} is not plugged in")
            self._camera = same[0] if same else self._camera
        # Without this, Windows takes many seconds to open a camera.
        os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
        device = self._camera.path or self._camera.index
        self._capture = cv2.VideoCapture(device, BACKENDS[self._backend])
        if not self._capture.isOpened():
            raise LivelensError(f"cannot open {self.name}; close other programs that use it")
        self._choose_mode()
        for name, setting in self._settings.controls.items():
            try:
                log.info("%s is %s", name, self.set_control(name, setting))
            except LivelensError as error:
                log.warning("%s", error)

    def set_control(self, name: str, setting: int | str) -> int | str:
        """Returns what the camera then holds, which is set again after a reconnection."""
        held = apply_setting(self._camera.path, self._capture, name, setting)
        self._settings.controls[name] = held
        return held

    def lock_automatics(self, locked: bool) -> list[str]:
        """Hold, or free, every control that allows it. Returns their names."""
        done = []
        for name in CONTROLS:
            with suppress(LivelensError):
                self.set_control(name, "lock" if locked else "auto")
                done.append(name)
        return done

    def _choose_mode(self) -> None:
        asked, capture = self._settings, self._capture
        code = asked.pixel_format or self._fastest_format()
        steps = [(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*code.ljust(4)))] if code else []
        sizes = zip((cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT), asked.size or ())
        rates = [(cv2.CAP_PROP_FPS, asked.rate)] if asked.rate else []
        # V4L2 wants the format first; DirectShow forgets it unless it comes last.
        for setting in (*steps, *sizes, *rates, *steps * (self._backend == "dshow")):
            capture.set(*setting)

        self._format = v4l2.fourcc_name(int(capture.get(cv2.CAP_PROP_FOURCC)) % 2**32)
        self._size = (
            int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)),
            int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT)),
        )
        self.rate = rate if (rate := capture.get(cv2.CAP_PROP_FPS)) > 0 else 30.0
        self._raw = self._format in _MONO_BITS or (
            self._backend == "v4l2" and self._format in _DECODED
        )
        if self._raw:
            capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        self._jpeg = av.CodecContext.create("mjpeg", "r")
        self.details = {"pixel_format": self._format}
        log.info("%s: %dx%d, %.4g fps, %s", self.name, *self._size, self.rate, self._format)
        if asked.size not in (None, self._size):
            log.warning(
                "the camera did not take the size %dx%d; see 'livelens cameras'", *asked.size
            )
        if asked.rate and abs(asked.rate - self.rate) > 0.02 * asked.rate:
            log.warning("the camera did not take %g fps; see 'livelens cameras'", asked.rate)
        if asked.pixel_format not in (None, self._format):
            log.warning(
                "the camera did not take the format %s; see 'livelens cameras'", asked.pixel_format
            )

    def _fastest_format(self) -> str | None:
        """Of those that we decode: deep mono if there is no colour, else raw unless it is slow."""
        if not self._camera.path:
            return None
        modes = v4l2.modes(self._camera.path)
        size = self._settings.size
        modes = [mode for mode in modes if size in (None, (mode["width"], mode["height"]))]
        order = ["YUYV", "UYVY", "NV12", "YU12", "MJPG", "Y16", "Y12", "Y10", "GREY"]
        usable = [mode for mode in modes if mode["format"] in order]

        def merit(mode: dict[str, Any]) -> tuple[bool, float, int]:
            rate = min(max(mode["rates"], default=0), self._settings.rate or 30)
            return mode["format"] in _DECODED, rate, -order.index(mode["format"])

        return max(usable, key=merit)["format"] if usable else None

    def receive(self) -> Iterator[Frame]:
        with suppress(cv2.error):
            while self._wait():
                when = time.monotonic()
                stamp = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
                when = stamp if 0 <= when - stamp < 5 else when  # V4L2 stamps with the same clock.
                got, data = self._capture.retrieve()
                if got and (frame := self._decode(data)):
                    yield replace(frame, time=when)

    def _wait(self) -> bool:
        if self._backend != "v4l2":
            return not self.interrupted.is_set() and self._capture.grab()
        deadline = time.monotonic() + _STALL_SECONDS
        while not self.interrupted.is_set() and time.monotonic() < deadline:
            if cv2.VideoCapture.waitAny([self._capture], _POLL_NANOSECONDS)[0]:
                return True
            if not os.access(self._camera.path, os.F_OK):
                break
        return False

    def _decode(self, data: Array) -> Frame | None:
        """None for a frame that was damaged on the wire."""
        width, height = self._size
        if not self._raw or (self._format in _MONO_BITS and data.shape == (height, width, 3)):
            return Frame.from_array(
                cv2.cvtColor(data, cv2.COLOR_BGR2RGB) if data.ndim == 3 else data
            )
        with suppress(av.FFmpegError, ValueError, IndexError):
            if bits := _MONO_BITS.get(self._format):
                samples = data.ravel().view(np.uint8 if bits == 8 else "<u2")
                return Frame.from_array(samples.reshape(height, -1)[:, :width].copy())
            decoder = self._jpeg
            if name := _DECODED[self._format]:
                decoder = av.CodecContext.create("rawvideo", "r")
                decoder.width, decoder.height, decoder.pix_fmt = width, height, name
            return from_av(decoder.decode(av.Packet(data.tobytes()))[0])
        return None

    def close(self) -> None:
        self._capture.release()
