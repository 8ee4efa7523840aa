"""What a camera makes of a clean clip: sensor noise, demosaicing, gamma, sharpening, a codec."""

import subprocess

import cv2
import numpy as np

from benchmarks.common import as_bytes
from filters.engine.buffers import Array

KINDS = ("raw", "MJPEG", "H.264", "doubled", "poor sensor")
Planes = list[Array]
"""A clip as its Y, Cb and Cr videos: 8 bits, full range, 4:2:0."""

_ELECTRONS, _READ_NOISE, _FIXED_PATTERN, _HOT_SHARE = 500, 2, 2, 1 / 2000
_GAINS = np.float32([1.8, 1, 1.6])
_RGGB = np.array([[0, 1], [1, 2]])


def shoot(rgb: Array, kind: str, seed: int = 0) -> tuple[Planes, Planes]:
    """What the camera sends, and the truth: the same path with no noise and no codec."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    colors = np.tile(_RGGB, (rgb.shape[1] // 2, rgb.shape[2] // 2))
    signal = np.take_along_axis(rgb, colors[None, ..., None], axis=3)[..., 0] / 255
    light = np.where(signal < 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    scale = _ELECTRONS / _GAINS[colors]
    electrons = random.poisson(light * scale) + random.normal(0, _READ_NOISE, light.shape)
    if kind == "poor sensor":
        electrons += random.normal(0, _FIXED_PATTERN, colors.shape)
        electrons += (random.random(colors.shape) < _HOT_SHARE) * _ELECTRONS / 2
    sent, truth = _develop(electrons / scale), _develop(light)
    if kind == "doubled":
        twice = np.arange(len(rgb)) // 2 * 2
        sent, truth = [each[twice] for each in sent], [each[twice] for each in truth]
    if kind == "MJPEG":
        sent = _through_jpeg(sent, int(random.integers(50, 86)))
    elif kind in ("H.264", "doubled"):
        sent = _through_h264(sent, int(random.integers(23, 29)))
    return sent, truth


def _develop(mosaics: Array) -> Planes:
    frames = []
    for mosaic in mosaics:
        counts = np.rint(mosaic.clip(0, 1) * 65535).astype(np.uint16)
        light = cv2.cvtColor(counts, cv2.COLOR_BayerRGGB2RGB).astype(np.float32) / 65535
        rgb = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        rgb += 0.8 * (rgb - cv2.GaussianBlur(rgb, (0, 0), 1.2))
        luma, cr, cb = cv2.split(255 * cv2.cvtColor(rgb.clip(0, 1), cv2.COLOR_RGB2YCrCb))
        frames.append([luma, *map(_halved, (cb, cr))])
    return [as_bytes(np.array(video)) for video in zip(*frames)]


def _halved(plane: Array) -> Array:
    return cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _through_jpeg(planes: Planes, quality: int) -> Planes:
    """Plane by plane, which is what JPEG does; chroma has a coarser table, and so less quality."""

    def coded(plane: Array, quality: int) -> Array:
        data = cv2.imencode(".jpg", plane, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        return cv2.imdecode(data, cv2.IMREAD_GRAYSCALE)

    qualities = quality, quality - 15, quality - 15
    return [np.array([coded(each, q) for each in video]) for video, q in zip(planes, qualities)]


def _through_h264(planes: Planes, crf: int) -> Planes:
    count, height, width = planes[0].shape
    raw = ["-f", "rawvideo", "-pix_fmt", "yuv420p"]
    data = np.hstack([video.reshape(count, -1) for video in planes]).tobytes()
    encode = ["-c:v", "libx264", "-preset", "veryfast", "-threads", "1", "-crf", str(crf)]
    for step in (
        [*raw, "-s", f"{width}x{height}", "-i", "-", *encode, "-f", "h264"],
        ["-f", "h264", "-i", "-", *raw],
    ):
        command = ["ffmpeg", "-v", "error", *step, "-"]
        data = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    ends = np.cumsum([video[0].size for video in planes])
    parts = np.split(np.frombuffer(data, np.uint8).reshape(count, -1), ends[:-1], axis=1)
    return [part.reshape(video.shape) for part, video in zip(parts, planes)]
