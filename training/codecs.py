"""Compression, for 8-bit 4:2:0 video that is held as a list of planes (frames, height, width)."""

from fractions import Fraction
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from stream.libav import av


def mjpeg(random: Generator, planes: list[Array]) -> list[Array]:
    def coded(plane: Array, quality: int) -> Array:
        data = cv2.imencode(".jpg", plane, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        return cv2.imdecode(data, cv2.IMREAD_GRAYSCALE)

    quality = int(random.integers(45, 99))
    coarser = max(20, quality - int((100 - quality) * random.uniform(0.2, 0.8)))
    qualities = quality, coarser, coarser
    return [np.array([coded(each, q) for each in video]) for video, q in zip(planes, qualities)]


def h264(random: Generator, planes: list[Array]) -> list[Array]:
    """Or now and then the older MPEG-4, which does not smooth the edges of its blocks."""
    (count, height, width), older = planes[0].shape, random.random() < 0.3
    encoder: Any = av.CodecContext.create("mpeg4" if older else "libx264", "w")
    decoder: Any = av.CodecContext.create("mpeg4" if older else "h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
    encoder.time_base, encoder.framerate = Fraction(1, 25), Fraction(25)
    encoder.thread_count = decoder.thread_count = 1
    encoder.options = {
        "crf": str(random.integers(17, 33)),
        "preset": str(random.choice(["ultrafast", "veryfast", "veryfast", "veryfast", "fast"])),
        "g": str(random.choice([12, 250, 250])),
    } | ({"tune": "zerolatency"} if random.random() < 0.3 else {})
    if older:
        encoder.options = dict.fromkeys(["qmin", "qmax"], str(random.integers(1, 7)))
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
