"""Step 3, decide: a small U-Net in NumPy, on arrays of (channels, height, width).

`training/` makes the weights, and has the same network in PyTorch.
"""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

from filters.engine.buffers import Array, empty

WEIGHTS = Path(__file__).with_name("weights")


class Network:
    def __init__(self, weights: dict[str, Array]) -> None:
        self._weights = {name: each.astype(np.float32) for name, each in weights.items()}
        self._depth = sum(name.startswith("enter") for name in weights) // 2

    def __call__(self, features: Array) -> Array:
        _, height, width = features.shape
        margins = [(0, -side % 2 ** (self._depth - 1)) for side in (height, width)]
        features = np.pad(features, [(0, 0), *margins], "edge")
        levels = [self._layer("enter.0", features)]
        for level in range(1, self._depth):
            levels.append(self._layer(f"enter.{level}", _resized(levels[-1], 0.5)))
        x = levels.pop()
        if "overview.bias" in self._weights:
            x += self._convolve("overview", x.mean(axis=(1, 2), keepdims=True))
        for level in range(self._depth - 1, 0, -1):
            x = _resized(self._layer(f"leave.{level}", x), 2)
            x += levels.pop()
        x = np.concatenate([features, self._layer("leave.0", x)])
        return self._convolve("answer", x)[:, :height, :width]

    def _layer(self, name: str, x: Array) -> Array:
        x = self._convolve(name, x)
        return np.maximum(x, 0, out=x)

    def _convolve(self, name: str, x: Array) -> Array:
        weight, (_, height, width) = self._weights[f"{name}.weight"], x.shape
        if weight.shape[-1] == 3:
            x = np.pad(x, [(0, 0), (1, 1), (1, 1)], "edge")
            x = np.lib.stride_tricks.sliding_window_view(x, (height, width), (1, 2))
        out = empty((len(weight), height * width))
        np.matmul(weight.reshape(len(weight), -1), x.reshape(-1, height * width), out=out)
        out += self._weights[f"{name}.bias"][:, None]
        return out.reshape(-1, height, width)


def _resized(x: Array, scale: float) -> Array:
    out = empty((len(x), int(x.shape[1] * scale), int(x.shape[2] * scale)))
    for plane, result in zip(x, out):
        cv2.resize(plane, result.shape[::-1], result)
    return out


@cache
def trained(name: str) -> Network:
    with np.load(WEIGHTS / f"{name}.npz") as weights:
        return Network(dict(weights))
