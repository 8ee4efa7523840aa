"""Compression, for 8-bit 4:2:0 video that is held as a list of planes (frames, height, width)."""

from fractions import Fraction
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from stream.libav import av

_LAMBDA = 118
"""FFmpeg's rate control counts so many for each step of a quantizer."""


def mjpeg(random: Generator, planes: list[Array]) -> list[Array]:
    return _through_jpeg(random, planes, int(random.integers(45, 99)))


def mpeg(random: Generator, planes: list[Array]) -> list[Array]:
    """H.264, or now and then an older MPEG, which does not smooth the edges of its blocks."""
    if random.random() < 0.3:
        return _through_old_mpeg(random, planes, int(random.integers(1, 7)))
    options = {
        "crf": str(random.integers(15, 33)),
        "preset": str(random.choice(["ultrafast", "veryfast", "veryfast", "veryfast", "fast"])),
        "g": str(random.choice([12, 250, 250])),
    }
    if random.random() < 0.3:
        options["tune"] = "zerolatency"
    return _through("libx264", "h264", options, planes)


def hard(random: Generator, planes: list[Array]) -> list[Array]:
    """So few bits that blocks and ringing are the worst of the picture's faults."""
    if random.random() < 0.3:
        return _through_jpeg(random, planes, int(random.integers(10, 45)))
    return _through_old_mpeg(random, planes, int(random.integers(6, 25)))


def pulsing(random: Generator, planes: list[Array]) -> list[Array]:
    """At a steady bit rate, a key frame is coarse, and the next frames bring back its detail."""
    name = str(random.choice(["mpeg4", "mpeg2video"]))
    finest = int(random.integers(2, 7))
    options = dict.fromkeys(["lmin", "lmax"], str(finest * _LAMBDA))
    options |= {"i_qfactor": str(-random.uniform(2, 6)), "g": str(random.choice([12, 30]))}
    return _through(name, name, options, planes)


def _through_jpeg(random: Generator, planes: list[Array], quality: int) -> list[Array]:
    def coded(plane: Array, quality: int) -> Array:
        data = cv2.imencode(".jpg", plane, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        return cv2.imdecode(data, cv2.IMREAD_GRAYSCALE)

    coarser = max(min(20, quality), quality - int((100 - quality) * random.uniform(0.2, 0.8)))
    qualities = quality, coarser, coarser
    return [np.array([coded(each, q) for each in video]) for video, q in zip(planes, qualities)]


def _through_old_mpeg(random: Generator, planes: list[Array], quantizer: int) -> list[Array]:
    name = str(random.choice(["mpeg4", "mpeg2video"]))
    options = dict.fromkeys(["qmin", "qmax"], str(quantizer))
    options["bf"] = str(random.choice([0, 0, 2]))
    return _through(name, name, options, planes)


def _through(
    encoding: str, decoding: str, options: dict[str, str], planes: list[Array]
) -> list[Array]:
    count, height, width = planes[0].shape
    encoder: Any = av.CodecContext.create(encoding, "w")
    decoder: Any = av.CodecContext.create(decoding, "r")
    encoder.width, encoder.height = width, height
    encoder.pix_fmt = "yuv420p"
    encoder.time_base = Fraction(1, 25)
    encoder.framerate = Fraction(25)
    encoder.thread_count = decoder.thread_count = 1
    encoder.options = options
    packets = []
    for n, samples in enumerate(np.hstack([video.reshape(count, -1) for video in planes])):
        frame = av.VideoFrame.from_ndarray(samples.reshape(-1, width), "yuv420p")
        frame.pts = n
        packets += encoder.encode(frame)
    packets += encoder.encode(None)
    frames = [frame for packet in [*packets, None] for frame in decoder.decode(packet)]
    samples = np.array([frame.to_ndarray().ravel() for frame in frames])
    parts = np.split(samples, np.cumsum([video[0].size for video in planes[:2]]), axis=1)
    return [part.reshape(video.shape) for part, video in zip(parts, planes)]
