"""Pictures for tests, and ways to score them."""

import numpy as np
from scipy import ndimage

from filters import Chain, Frame


def scene(height=120, width=160, seed=0):
    """Shading, objects with sharp edges, and fine texture, within 30..225."""
    random = np.random.default_rng(seed)

    def cloud(sigma):
        field = ndimage.gaussian_filter(random.normal(size=(height, width)), sigma, mode="wrap")
        return field / max(field.std(), 1e-9)

    picture = 115 + 18 * cloud(25) + 40 * (cloud(9) > 0.6) + 5 * cloud(1.2) * (cloud(20) > 0)
    return ndimage.gaussian_filter(picture, 0.5).clip(30, 225)


def to_bytes(values):
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def color_scene(height=48, width=64, seed=0):
    return to_bytes(np.dstack([scene(height, width, seed + channel) for channel in range(3)]))


def noisy(video, sigma, seed=0):
    return video + np.random.default_rng(seed).normal(0, sigma, np.shape(video))


def still(picture, count):
    return np.repeat(picture[None], count, axis=0)


def moved(picture, dy, dx):
    return np.fft.ifft2(ndimage.fourier_shift(np.fft.fft2(picture), (dy, dx))).real


def tone(shape, u, v, amplitude, phase=0.0):
    y, x = np.indices(shape)
    return amplitude * np.cos(2 * np.pi * (u * x + v * y) + phase)


def luma(chain, picture):
    """Unrounded, unclipped luma for a picture in 8-bit counts."""
    return run(chain, [picture])[0]


def run(chain, video, depth=8):
    chain = Chain.parse(chain) if isinstance(chain, str) else chain
    return np.array([chain(Frame((picture,), depth=depth)).luma for picture in video], float)


def psnr(picture, truth):
    return 10 * np.log10(255**2 / max(np.mean((picture - np.asarray(truth, float)) ** 2), 1e-12))
