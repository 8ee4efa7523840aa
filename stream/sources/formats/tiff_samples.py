"""From the samples of a TIFF page to grey or RGB, with straight alpha."""

from typing import Any

import cv2
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from filters.color import Color
from filters.engine.buffers import Array
from filters.errors import LivelensError

_GREYS = PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK
_JPEGS = COMPRESSION.OJPEG, COMPRESSION.JPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY


def channels_in_page(file: Any, page: Any) -> int:
    """More than one where the samples are separate measurements, and not a colour."""
    count, extra = page.samplesperpixel, page.extrasamples
    named = file.is_lsm or (file.imagej_metadata or {}).get("channels") == count
    if named and not (file.is_imagej and page.bitspersample == 8):
        return count
    has_alpha = len(extra) == 1 and extra[0] != EXTRASAMPLE.UNSPECIFIED
    own = 1 if page.photometric in _GREYS else 3 if page.photometric == PHOTOMETRIC.RGB else count
    # An undeclared fourth sample of 8-bit RGB is alpha, as many programs write it.
    has_alpha |= (own, count, page.bitspersample, extra) == (3, 4, 8, ())
    return 1 if count == own + has_alpha or page.photometric > PHOTOMETRIC.RGB else count


def as_picture(file: Any, page: Any, samples: Array) -> Array:
    kind, bits = page.photometric, page.bitspersample
    if file.is_lsm and kind == PHOTOMETRIC.PALETTE:  # Its table only tints measured values.
        return samples
    if samples.dtype.kind == "c":
        raise LivelensError(f"{file.filename} holds complex numbers", "save their magnitude")
    alpha = None
    if page.extrasamples and samples.ndim == 3:
        own = samples.shape[2] - len(page.extrasamples)
        samples, alpha = (
            samples[..., :own].squeeze(2) if own == 1 else samples[..., :own],
            samples[..., own],
        )
    top = 1.0 if samples.dtype.kind == "f" else 2 ** (bits if isinstance(bits, int) else 8) - 1

    if kind == PHOTOMETRIC.PALETTE and not file.is_imagej:  # There it only tints measured values.
        table = page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        samples = (table[:, 0] if (table == table[:, :1]).all() else table)[samples.astype(np.intp)]
        alpha = None if alpha is None else (alpha * (255 / top)).round().astype(np.uint8)
    elif kind == PHOTOMETRIC.SEPARATED and samples.shape[2:] == (4,):
        light = 1 - samples / top
        samples = _like(samples, light[..., :3] * light[..., 3:] * top)
    elif kind == PHOTOMETRIC.YCBCR and page.compression not in _JPEGS:
        middle = np.array([0, 1, 1]) * (top + 1) / 2
        samples = _like(samples, ((samples - middle) @ Color().to_rgb.T).clip(0, top))
    elif kind == PHOTOMETRIC.CIELAB:
        signed = samples.view(f"i{samples.itemsize}")[..., 1:] * (256 / (top + 1))
        lab = np.dstack([samples[..., 0] * (100 / top), signed]).astype(np.float32)
        samples = _like(samples, cv2.cvtColor(lab, cv2.COLOR_Lab2RGB) * top)
    elif kind not in (*_GREYS, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR):
        name = getattr(kind, "name", kind)
        raise LivelensError(f"{file.filename} is TIFF in the colour model {name}", "save it as RGB")
    else:
        if samples.dtype.kind in "bu" and top < 255:
            samples, top = np.rint(samples * (255 / top)).astype(np.uint8), 255
        if kind == PHOTOMETRIC.MINISWHITE and samples.dtype.kind == "u" and not file.is_imagej:
            samples = samples.dtype.type(top) - samples

    if alpha is None:
        return samples
    if page.extrasamples[0] == EXTRASAMPLE.ASSOCALPHA:
        cover = np.atleast_3d(np.where(alpha > 0, alpha / top, 1))
        straight = np.atleast_3d(samples) / cover
        samples = _like(samples, straight if samples.dtype.kind == "f" else straight.clip(0, top))
    return np.dstack([samples, alpha])


def _like(samples: Array, values: Array) -> Array:
    return (values if samples.dtype.kind == "f" else np.rint(values)).astype(samples.dtype)
