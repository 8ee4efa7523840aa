"""Neighbourhood sums that several filters share. Borders reflect."""

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike

from filters.engine.buffers import Array, empty

REFLECT = cv2.BORDER_REFLECT
LAPLACIANS = {
    "4": np.array([[0, 1, 0], [1, -4, 1], [0, 1, 0]]),
    "8": np.array([[1, 1, 1], [1, -8, 1], [1, 1, 1]]),
}
GRADIENTS = {
    "sobel": ([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]], [[-1, -2, -1], [0, 0, 0], [1, 2, 1]]),
    "prewitt": ([[-1, 0, 1], [-1, 0, 1], [-1, 0, 1]], [[-1, -1, -1], [0, 0, 0], [1, 1, 1]]),
    "roberts": ([[0, 0, 0], [0, -1, 0], [0, 0, 1]], [[0, 0, 0], [0, 0, -1], [0, 1, 0]]),
}


def correlate(plane: Array, weights: ArrayLike, add: float = 0) -> Array:
    mask = np.asarray(weights, np.float32)
    return cv2.filter2D(plane, -1, mask, empty(plane.shape), delta=add, borderType=REFLECT)


def separable(plane: Array, down: Array, across: Array) -> Array:
    return cv2.sepFilter2D(plane, -1, across, down, empty(plane.shape), borderType=REFLECT)


def box(plane: Array, size: int) -> Array:
    return cv2.blur(plane, (size, size), empty(plane.shape), borderType=REFLECT)


def gaussian_taps(sigma: float) -> Array:
    return cv2.getGaussianKernel(2 * math.ceil(4 * sigma) + 1, sigma)


def gradient(plane: Array, operator: str, norm: str = "l2") -> Array:
    first, second = (correlate(plane, mask) for mask in GRADIENTS[operator])
    if norm == "l2":
        return cv2.magnitude(first, second, first)
    return np.add(np.abs(first, out=first), np.abs(second, out=second), out=first)
