"""Writes a live source's sound into a recording, where its times say that it belongs."""

from collections import deque
from fractions import Fraction
from typing import Any

import numpy as np

from filters.engine.buffers import Array
from stream.libav import av
from stream.sinks.soundtrack import ENCODERS
from stream.sound import RATE, Sound

_DRIFT, _GAP = 0.004, 0.03
"""Seconds out of step: past the first the sound is eased back, past the second it jumps."""


class LiveSound:
    """Listens from the start, since a file is only made at its first frame."""

    def __init__(self, sound: Sound) -> None:
        self._sound, self._written = sound, 0
        self._waiting: deque[tuple[float, Array]] = deque(maxlen=20_000)
        self._output: Any = None
        sound.listeners = [*sound.listeners, self._hear]

    def _hear(self, start: float, samples: Array) -> None:
        self._waiting.append((start, samples))

    def begin(self, output: Any, origin: float) -> None:
        """`origin` is the time of the first frame, on the source's clock."""
        self._output, self._origin = output, origin
        self._layout = "mono" if self._sound.channels == 1 else "stereo"
        encoder = ENCODERS[output.format.name]
        self._stream = output.add_stream(encoder, rate=RATE, layout=self._layout)
        self._stream.bit_rate = 80_000 * self._sound.channels

    def write_until(self, time: float) -> None:
        while self._waiting and self._waiting[0][0] - self._origin < time:
            start, samples = self._waiting.popleft()
            late = round((start - self._origin) * RATE) - self._written
            if abs(late) > _GAP * RATE or not self._written:
                self._pad(late)
                samples = samples[max(-late, 0) :]
            elif abs(late) > _DRIFT * RATE and len(samples) > 100:
                count = len(samples) + np.sign(late) * (len(samples) // 500 + 1)
                places, known = np.linspace(0, len(samples) - 1, count), np.arange(len(samples))
                samples = np.column_stack([np.interp(places, known, each) for each in samples.T])
            self._encode(samples)

    def _pad(self, count: int) -> None:
        for first in range(0, count, RATE):
            self._encode(np.zeros((min(RATE, count - first), self._sound.channels)))

    def _encode(self, samples: Array) -> None:
        if len(samples):
            packed = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
            piece = av.AudioFrame.from_ndarray(packed, "flt", self._layout)
            piece.sample_rate, piece.time_base, piece.pts = RATE, Fraction(1, RATE), self._written
            self._written += len(samples)
            self._mux(piece)

    def _mux(self, piece: Any) -> None:
        # An encoder's lead-in lies before zero, and a muxer would delay the picture to fit it in.
        self._output.mux([packet for packet in self._stream.encode(piece) if packet.pts >= 0])

    def finish(self, time: float) -> None:
        self.stop()
        self.write_until(time)
        self._pad(round(time * RATE) - self._written)
        self._mux(None)

    def stop(self) -> None:
        self._sound.listeners = [each for each in self._sound.listeners if each != self._hear]
