"""A shift with a turn and a zoom. A place is x + iy, in pixels from the middle of its picture."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.registration.shifts import translate


class Pose(NamedTuple):
    """It takes the place z to `turn * z + shift`."""

    turn: complex = 1
    shift: complex = 0

    def __call__(self, places: Any) -> Any:
        return self.turn * places + self.shift

    def after(self, first: "Pose") -> "Pose":
        return Pose(self.turn * first.turn, self(first.shift))

    @property
    def inverse(self) -> "Pose":
        return Pose(1 / self.turn, -self.shift / self.turn)

    def reach(self, shape: tuple[int, ...]) -> float:
        """The furthest that it moves any place of a picture."""
        return abs(self.shift) + abs(self.turn - 1) * abs(middle_of(shape))


def middle_of(shape: tuple[int, ...]) -> complex:
    return complex(shape[1], shape[0]) / 2


def corners_of(shape: tuple[int, ...]) -> Array:
    """Clockwise, from the top left."""
    middle = middle_of(shape)
    return np.array([-middle, middle.conjugate(), middle, -middle.conjugate()])


def sampled(
    plane: Array,
    pose: Pose,
    shape: tuple[int, ...],
    steps: tuple[float, float] = (1, 1),
    method: int = cv2.INTER_LINEAR,
    border: int = cv2.BORDER_REPLICATE,
) -> Array:
    """What lies at `pose(z)` in the plane, for each place z of a plane of that shape. The samples
    of both are `steps` pixels apart, down and across."""
    pitch = np.array(steps[::-1], float)
    turn = np.array([[pose.turn.real, -pose.turn.imag], [pose.turn.imag, pose.turn.real]])
    linear = turn * pitch / pitch[:, None]
    own, other = ((np.array(each[1::-1]) - 1) / 2 for each in (shape, plane.shape))
    shift = other + (pose.shift.real, pose.shift.imag) / pitch - linear @ own
    matrix, out = np.column_stack([linear, shift]), empty((*shape[:2], *plane.shape[2:]))
    return cv2.warpAffine(plane, matrix, shape[1::-1], out, method | cv2.WARP_INVERSE_MAP, border)


def finely_sampled(plane: Array, pose: Pose, shape: tuple[int, ...]) -> Array:
    """As `sampled`, with less loss. A pure shift is made by Lanczos' method."""
    if pose.turn != 1:
        return sampled(plane, pose, shape, method=cv2.INTER_CUBIC)
    corner = pose.shift + middle_of(plane.shape) - middle_of(shape)
    return translate(plane, np.array([corner.imag, corner.real]), shape)
