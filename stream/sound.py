"""Live sound, on the same clock as a live source's frames."""

import ctypes
import math
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from stream.libav import reason
from stream.messages import log

RATE = 48_000
Listener = Callable[[float, Array], object]
"""Takes the time of the first sample, and float32 samples as (count, channels)."""
_BLOCK = 480
_PATIENCE = 5
_PERMISSIONS = {
    "darwin": "give this program permission in System Settings, Privacy & Security, Microphone",
    "win32": "give desktop apps permission in Settings, Privacy, Microphone, or choose another",
}


class Sound:
    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.listeners: list[Listener] = []

    def send(self, start: float, samples: Array) -> None:
        for listener in self.listeners:
            listener(start, samples)

    def close(self) -> None:
        """Release the device."""


def _start_com() -> None:
    """For this thread. soundcard starts it only on the one that imports it, and fails there if it
    has been started before."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, 0)


def _microphones() -> tuple[Any, list[Any]]:
    """The library, and every input, with those that only echo a loudspeaker last."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import soundcard
        _start_com()
        return soundcard, sorted(
            soundcard.all_microphones(include_loopback=True), key=lambda each: each.isloopback
        )
    except Exception:  # It asserts that there is a sound server.
        raise LivelensError(
            "no microphone can be reached",
            "on Linux, install libpulse0 and start PipeWire or PulseAudio",
        ) from None


def list_microphones() -> list[str]:
    with suppress(LivelensError):
        return [each.name for each in _microphones()[1] if not each.isloopback]
    return []


def _find(name: str) -> Any:
    library, known = _microphones()
    real = [each for each in known if not each.isloopback]
    if name.lower() in ("", "default"):
        with suppress(Exception):
            return library.default_microphone()
        raise LivelensError("there is no microphone", "plug one in", "leave out --microphone")
    for candidates in (real, known):
        exact = [each for each in candidates if name in (each.name, each.id)]
        fitting = exact or [
            each for each in candidates if name.casefold() in f"{each.name} {each.id}".casefold()
        ]
        if len(fitting) > 1:
            raise UsageError(
                f"'{name}' fits several microphones",
                f"choose from {', '.join(each.name for each in fitting)}",
            )
        if fitting:
            return fitting[0]
    remedy = f"choose from {', '.join(each.name for each in real)}" if real else "plug one in"
    raise LivelensError(f"there is no microphone '{name}'", remedy)


class Microphone(Sound):
    """It listens from now until it is closed, and comes back by itself after a fault."""

    def __init__(self, name: str = "") -> None:
        self._device = _find(name)
        self.name = self._device.name
        try:
            super().__init__(min(self._device.channels, 2))
        except AssertionError:
            raise self._unreadable() from None
        self._closing, self._heard = threading.Event(), threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="microphone", daemon=True)
        self._thread.start()
        if not self._heard.wait(_PATIENCE):
            self.close()
            if isinstance(self._error, AssertionError):
                raise self._unreadable()
            cause = f" ({reason(self._error)})" if self._error else ""
            remedy = _PERMISSIONS.get(sys.platform, "choose another")
            raise LivelensError(f"the microphone {self.name} gives no sound{cause}", remedy)
        log.info("microphone: %s", self.name)

    def _unreadable(self) -> LivelensError:
        """On Windows, soundcard asserts that a driver describes its samples in one certain way."""
        return LivelensError(
            f"the driver of the microphone {self.name} gives sound in a form that livelens cannot "
            "read",
            "choose another microphone",
        )

    def _run(self) -> None:
        _start_com()
        while not self._closing.is_set():
            try:
                self._listen()
            except Exception as error:
                if self._heard.is_set() and not (self._error or self._closing.is_set()):
                    words = (
                        "the microphone %s is lost (%s); the recording is silent until it is back"
                    )
                    log.warning(words, self.name, reason(error))
                self._error = error
            self._closing.wait(0.5)

    def _listen(self) -> None:
        with self._device.recorder(RATE, self.channels, _BLOCK) as recorder:
            count, starts = 0, deque[tuple[float, float]]()
            while not self._closing.is_set():
                samples, now = recorder.record(None).astype(np.float32), time.monotonic()
                count, self._error = count + len(samples), None
                # Sound is only ever delivered late, so the promptest block of the last second
                # says when it began. That also follows the drift of the device's own clock.
                starts.append((now, now - count / RATE))
                while starts[0][0] < now - 1:
                    starts.popleft()
                began = min((start for _, start in starts), default=math.inf)
                self._heard.set()
                self.send(began + (count - len(samples)) / RATE, samples)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.5)
