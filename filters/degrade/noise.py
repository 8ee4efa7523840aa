"""Noise models."""

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.frame import Frame
from filters.parameters import Choice, Integer, Level, Number

_KINDS = (
    "gaussian",
    "erlang",
    "exponential",
    "uniform",
    "impulse",
    "poisson",
    "periodic",
    "banding",
)


class Noise(Filter):
    """Adds noise or stripes, to try other filters on.

    It acts on luma: different in each frame, and the same in each run. Erlang noise has mean b/a
    and variance b/a²; exponential 1/a and 1/a²; uniform lies between a and b. Where `a` and `b` are
    auto, the deviation is `amount`.
    """

    name = "noise"
    title = "Add noise"
    kind = Choice(_KINDS, "The model. Impulse turns pixels black or white; banding offsets rows.")
    amount = Level(
        "5%", "The deviation (poisson: at mid-grey), amplitude, or share of impulses."
    ).usually(0, 25)
    a = Level("auto", "The rate of erlang and exponential; the low end of uniform.", signed=True)
    b = Level("auto", "The shape of erlang; the high end of uniform.", signed=True)
    period = Number(9.3, 2, 4096, "Of periodic noise, in pixels.")
    angle = Number(30, 0, 180, "Of periodic noise; 0 gives vertical stripes.")
    roll = Number(0.1, -0.5, 0.5, "How far periodic noise moves per frame, in periods.")
    seed = Integer(0, 0, 2**31 - 1, "Chooses the random sequence.").usually(0, 100)

    def reset(self) -> None:
        self._count = 0

    def apply(self, frame: Frame) -> Frame:
        random = np.random.Generator(np.random.SFC64([self.seed, frame.track, self._count]))
        self._count += 1
        luma, amount = frame.luma, self.amount.of(frame)
        if self.kind == "impulse":
            draw, share = random.random(luma.shape, np.float32), min(amount / frame.peak, 1)
            out = np.where(draw < share, np.float32(frame.peak) * (draw < share / 2), luma)
        elif self.kind == "poisson":
            photon = max(amount**2 / (frame.peak / 2), 1e-9 * frame.peak)
            out = random.poisson((luma / photon).clip(0, 1e15)) * photon
        else:
            out = np.add(luma, self._additive(frame, amount, random), out=empty(luma.shape))
        return frame.with_luma(out.clip(-1e12, 1e12, out=out))

    def _additive(self, frame: Frame, amount: float, random: np.random.Generator) -> Array:
        (height, width), out = frame.shape, empty(frame.shape)
        a, b = self.a.of(frame), self.b.of(frame)
        if self.kind == "banding":
            return random.normal(0, amount, (height, 1)).astype(np.float32)
        if self.kind == "periodic":
            turn = 2 * np.pi / self.period * np.exp(1j * np.radians(self.angle))
            down = turn.imag * np.arange(height) + 2 * np.pi * self.roll * self._count
            across = turn.real * np.arange(width)
            np.add.outer(
                *((part % (2 * np.pi)).astype(np.float32) for part in (down, across)), out=out
            )
            np.cos(out, out=out)
        elif self.kind == "uniform":
            low, high = (
                -amount * 3**0.5 if self.a.auto else a,
                amount * 3**0.5 if self.b.auto else b,
            )
            return np.float32(low) + np.float32(high - low) * random.random(None, np.float32, out)
        elif self.kind == "gaussian":
            random.standard_normal(None, np.float32, out)
        else:
            shape = 1 if self.kind == "exponential" else 2 if self.b.auto else max(abs(b), 1e-3)
            random.standard_gamma(shape, None, np.float32, out)
            amount = amount / shape**0.5 if self.a.auto else 1 / max(abs(a), 1e-9)
        out *= amount
        return out
