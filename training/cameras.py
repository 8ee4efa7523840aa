"""What cameras make of a scene. Each gives its noisy video and the truth, as YCbCr from 0 to 1.

The truth is what the same camera would give with no noise.
"""

import cv2
import numpy as np
from numpy.random import Generator

from filters.color import Color
from filters.engine.buffers import Array
from training.scenes import blurred, log_uniform

Pair = tuple[Array, Array]

_RGGB = np.array([[0, 1], [1, 2]])
_DEMOSAICING = cv2.COLOR_BayerRGGB2RGB, cv2.COLOR_BayerRGGB2RGB_EA


def _ycbcr(rgb: Array) -> Array:
    return rgb @ Color().from_rgb.T.astype(np.float32)


def _grain(random: Generator, shape: tuple[int, ...], sigma: float) -> Array:
    """Noise with a deviation of 1, and grains of about `sigma` pixels."""
    noise = np.array([blurred(each, sigma) for each in random.standard_normal(shape, np.float32)])
    return noise / noise.std()


def _lingering(random: Generator, noise: Array) -> Array:
    """As it is after a camera's own averaging over time."""
    kept = random.uniform(0.2, 0.8)
    for n in range(1, len(noise)):
        noise[n] = kept * noise[n - 1] + np.sqrt(1 - kept**2) * noise[n]
    return noise


def _edges(truth: Array, reach: float) -> Array:
    """The strength of luma's detail, within about `reach` pixels."""
    return np.array([blurred(abs(x - blurred(x, 1.5)), reach) for x in truth[..., 0]])


def perfect(random: Generator, rgb: Array) -> Pair:
    truth = _ycbcr(np.rint(rgb * 255) / 255)
    return truth.copy(), truth


def bayer(random: Generator, rgb: Array, flawed: float = 0.25) -> Pair:
    """A colour sensor, and the processing behind it. That share of the sensors is `flawed`."""
    if random.random() < 0.4:  # Most lenses resolve less than their sensors.
        sigma = random.uniform(0.5, 1.6)
        rgb = np.array([blurred(each, sigma) for each in rgb])
    colors = np.tile(_RGGB, (rgb.shape[1] // 2, rgb.shape[2] // 2))
    signal = np.take_along_axis(rgb, colors[None, ..., None], axis=3)[..., 0]
    light = np.where(signal < 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    if random.random() < 0.3:
        light *= log_uniform(random, 0.04, 1)
    gains = np.array([random.uniform(1.2, 2.4), 1, random.uniform(1.2, 2.4)])
    scale = log_uniform(random, 60, 6000) / gains[colors]
    read_noise = log_uniform(random, 0.7, 5)
    electrons = random.poisson(light * scale) + random.normal(0, read_noise, light.shape)
    if random.random() < flawed:  # A fixed pattern, and hot pixels.
        electrons += random.normal(0, read_noise * random.uniform(0.3, 1.2), colors.shape)
        electrons += (random.random(colors.shape) < random.uniform(0, 1e-3)) * scale / 2
    if random.random() < 0.1:
        electrons += random.normal(0, read_noise / 4, (*light.shape[:2], 1))

    method, saturation = random.choice(_DEMOSAICING, p=[0.65, 0.35]), random.uniform(-0.2, 0.7)
    matrix = np.float32(np.eye(3) * (1 + max(saturation, 0)) - max(saturation, 0) / 3)
    sharpening, radius = max(random.uniform(-0.4, 1.3), 0), random.uniform(0.7, 1.8)

    def develop(mosaic: Array) -> Array:
        counts = np.rint(mosaic.clip(0, 1) * 65535).astype(np.uint16)
        linear = cv2.transform(cv2.cvtColor(counts, method) / np.float32(65535), matrix).clip(0, 1)
        shown = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
        return _ycbcr((shown + sharpening * (shown - blurred(shown, radius))).clip(0, 1))

    truth = np.array([develop(each) for each in light])
    noise = np.array([develop(each) for each in electrons / scale]) - truth
    if random.random() < 0.45:
        # The camera's own denoiser leaves coarser, weaker noise, and may spare edges.
        edges = _edges(truth, 1.5)
        flat = 1 / (1 + (edges / noise.std() * random.choice([0, 1, 2])) ** 2)
        for planes, widest, where in (np.s_[..., 0], 1.3, flat), (np.s_[..., 1:], 4, 1):
            sigma, share = random.uniform(0.3, widest), random.uniform(0.6, 1) * where
            smooth = [blurred(each, sigma) for each in noise[planes]]
            noise[planes] += share * (smooth - noise[planes])
    return truth + (_lingering(random, noise) if random.random() < 0.1 else noise), truth


def poor(random: Generator, rgb: Array) -> Pair:
    return bayer(random, rgb, flawed=1)


def fluorescence(random: Generator, rgb: Array) -> Pair:
    """A grey camera or a scanning microscope that counts few photons."""
    photons, light = log_uniform(random, 0.7, 1500), rgb[..., 1] + log_uniform(random, 0.002, 0.5)
    read_noise = log_uniform(random, 0.2, 12)
    counts: Array = random.poisson(light * photons).astype(np.float32)
    if random.random() < (
        0.35 if photons > 5 else 0.7
    ):  # A multiplier: each photon's pulse has its own height.
        counts = random.gamma(counts * (order := random.uniform(1, 4)), 1 / order)
    counts += random.normal(0, read_noise := min(read_noise, photons / 2), counts.shape)
    if random.random() < 0.2:
        counts += random.normal(0, read_noise * 0.4, counts.shape[1:])
    if random.random() < 0.1:
        counts += random.normal(0, read_noise * 0.2, (*counts.shape[:2], 1))
    noise = counts / photons - light
    if random.random() < 0.3:  # A slow amplifier smears noise along rows.
        for _ in range(random.integers(1, 4)):
            noise += random.uniform(0.05, 0.5) * (np.roll(noise, 1, axis=2) - noise)
    span = light.max() + 3 * noise.std()
    gain, offset = log_uniform(random, 0.2, 1.3) / span, random.uniform(0, 0.25)
    if random.random() < 0.25:  # Black is set so high that much of the noise is cut off.
        offset = -gain * (light.min() + random.uniform(0, 1) * noise.std())
    if random.random() < 0.12:  # Beads, far brighter than what the levels were set for.
        places = np.less(random.random(light.shape[1:]), 3e-4)
        beads = blurred(places.astype(np.float32), random.uniform(1, 3))
        beads *= log_uniform(random, 0.7, 3) / gain / max(beads.max(), 1e-3)
        noise += random.normal(0, 1, noise.shape) * np.sqrt(beads.clip(0) / photons)
        light = light + beads
    grey = np.array([1, 0, 0], np.float32)
    truth = (offset + gain * light)[..., None] * grey
    return np.float32(truth + gain * noise[..., None] * grey).clip(0), truth


def grainy(random: Generator, rgb: Array) -> Pair:
    """White noise or film grain, even or growing with the light."""
    truth, size = _ycbcr(rgb), random.choice([0, 0, random.uniform(0.4, 1.1)])
    noise = _grain(random, rgb.shape, size) * log_uniform(random, 1.5, 40) / 255
    if random.random() < 0.35:
        noise *= np.sqrt(2 * truth[..., :1].clip(0) + random.uniform(0.01, 0.3))
    if random.random() < 0.5:
        truth[..., 1:] = noise[..., 1:] = 0
    else:
        noise *= [random.random() < 0.85, *[log_uniform(random, 0.3, 2.5)] * 2]
    return truth + noise, truth


def filmy(random: Generator, rgb: Array) -> Pair:
    """Grain that is larger than a pixel, which is the kind most like texture."""
    truth = _ycbcr(rgb)
    noise = _grain(random, rgb.shape, random.uniform(0.5, 1)) * log_uniform(random, 3, 16) / 255
    colour = random.choice([0, log_uniform(random, 0.2, 1)])
    truth[..., 1:] *= bool(colour)
    return truth + noise * np.array([1, colour, colour], np.float32), truth


def bright(random: Generator, rgb: Array) -> Pair:
    """A camera in good light. It has so little noise that any lag does more harm."""
    truth = _ycbcr(rgb)
    noise = _grain(random, rgb.shape, random.choice([0, random.uniform(0.3, 0.7)]))
    return truth + _ycbcr(noise) * log_uniform(random, 1.2, 9) / 255, truth


def webcam(random: Generator, rgb: Array) -> Pair:
    """It smooths what is flat and sharpens what is not, so the little noise that it leaves gathers
    on the edges. After a codec, that looks much like the edges' own movement."""
    sigma, reach = random.uniform(0.5, 1.3), random.uniform(0.7, 1.5)
    truth = _ycbcr(np.array([blurred(each, sigma) for each in rgb]))
    edges = _edges(truth, reach) ** 2
    edginess = edges / (edges + (log_uniform(random, 0.7, 5) / 255) ** 2)
    noise = _grain(random, rgb.shape, random.uniform(0.4, 1)) * log_uniform(random, 0.8, 4) / 255
    noise[..., 0] *= 1 + edginess * random.uniform(0, 3)
    noise[..., 1:] *= log_uniform(random, 0.3, 1)
    return truth + (_lingering(random, noise) if random.random() < 0.4 else noise), truth


def speckled(random: Generator, rgb: Array) -> Pair:
    """White noise, of which colour may have far less than brightness."""
    truth = _ycbcr(rgb)
    color = log_uniform(random, 0.2, 1.2)
    level = np.array([1, color, color], np.float32) * log_uniform(random, 2, 14) / 255
    return truth + level * _grain(random, rgb.shape, 0), truth


def blotchy(random: Generator, rgb: Array) -> Pair:
    """A small camera at night, at its highest gain."""
    rgb, level = rgb * log_uniform(random, 0.2, 1), log_uniform(random, 3, 30) / 255
    noise = _grain(random, rgb.shape, random.uniform(0.3, 1.3))
    noise += _grain(random, rgb.shape[:3], random.uniform(0.3, 1))[..., None] * random.uniform(0, 1)
    blotches = _grain(random, rgb.shape, log_uniform(random, 1.5, 6)) * random.uniform(0.1, 0.7)
    noise += blotches - random.uniform(0.5, 1) * _ycbcr(blotches)[..., :1]
    return _ycbcr((rgb + level * noise).clip(0, 1)), _ycbcr(rgb)
