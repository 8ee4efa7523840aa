"""Motion-compensated noise reduction that needs no settings."""

from filters.base import Filter
from filters.engine.buffers import Array
from filters.engine.jit import run_ranges
from filters.frame import Frame
from filters.parameters import Integer, Number
from filters.scene import CutDetector
from filters.temporal.denoise.kalman import PlaneDenoiser
from filters.temporal.denoise.motion import MotionEstimator, thumbnail
from filters.temporal.denoise.noise import NoiseMeter

_METER_TURNS = (0, 1, 0, 2)


class Denoise(Filter):
    """Removes noise by averaging frames along their motion, in luma and chroma.

    It measures the noise itself: its level, its grain and how it grows with brightness. Where
    the past does not match, and on a still, it cleans from the one frame alone.
    """

    name = "denoise"
    temporal = True
    frames = Integer(32, 1, 256, "The longest memory.")
    strength = Number(1, 0, 4, "Scales the measured noise; above 1 is smoother.")

    def reset(self) -> None:
        self._cuts = CutDetector()
        self._motion = MotionEstimator()
        self._stages: list[tuple[NoiseMeter, PlaneDenoiser]] = []
        self._clean: Array | None = None
        self._count = 0

    @property
    def sigma(self) -> float:
        """The standard deviation of the luma noise last measured, in counts."""
        stages = self._stages
        noise = stages[0][0].noise if stages else None
        return noise.sigma if noise else 0.0

    @property
    def status(self) -> str:
        return f"noise {self.sigma:.3g}"

    def apply(self, frame: Frame) -> Frame:
        if not self._stages:
            self._stages = [(NoiseMeter(), PlaneDenoiser(plane.shape)) for plane in frame.planes]
        small = thumbnail(frame.luma)
        cut = self._cuts(small)
        sigma = self.sigma if self._count > 1 else 0.0  # One frame can take texture for noise.
        vectors = self._motion(frame.luma, small, None if cut else self._clean, sigma)
        planes = list(frame.planes)
        self._count += 1

        def clean(index: int, _: int) -> None:
            plane, (meter, denoiser) = planes[index], self._stages[index]
            zoom = plane.shape[0] / frame.shape[0], plane.shape[1] / frame.shape[1]
            noise = meter(plane, vectors, zoom, cut or index == _METER_TURNS[self._count % 4])
            idle = noise is None or self.strength < 0.01
            if cut or idle:
                denoiser.forget()
            if noise and not idle:
                planes[index] = denoiser(plane, vectors, zoom, noise, self.frames, self.strength)

        # The planes run side by side, and whichever core is free first helps with luma.
        run_ranges(clean, [(index, index + 1) for index in range(len(planes))])
        self._clean = planes[0]
        return frame.with_planes(*planes)
