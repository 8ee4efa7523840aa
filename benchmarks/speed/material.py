"""Noisy 4:2:0 video with interference in it, and ways to time work on it."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import sharp
from benchmarks.common import clip_name
from filters import Frame
from stream import open_source, run

LIVELENS = [sys.executable, "-m", "stream"]
SPOIL = "noise=periodic:8,noise=periodic:6:period=23:angle=95"
SHORT, LONG = 20, 110


class Material:
    def __init__(self, clip: str, folder: Path) -> None:
        self._clip, self.name, self._folder = clip, clip_name(clip), folder
        folder.mkdir(parents=True, exist_ok=True)

    def frames(self, count: int, height: int = 1080) -> list[Frame]:
        with open_source(self.file(count, height)) as source:
            return list(source)

    def _scaled(self, count: int, height: int, then: str) -> Path:
        (name, _, start), path = self._clip.partition("@"), self._folder / "plain.y4m"
        width, given = height * 16 // 9, b""
        reading = ["-stream_loop", "-1", "-ss", start or "0", "-i", name]
        if name in sharp.SCENES:
            reading = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-i", "-"]
            given = b"".join(each.tobytes() for each in sharp.frames(name, count, height, width))
        graph = f"scale={width}:{height},format=yuv420p,{then}"
        writing = ["-vf", graph, "-frames:v", str(count), "-y", path]
        subprocess.run(["ffmpeg", "-v", "error", *reading, *writing], input=given, check=True)
        return path

    def clean_frames(self, count: int, height: int) -> list[Frame]:
        with open_source(self._scaled(count, height, "null")) as source:
            return list(source)

    def file(self, count: int, height: int = 1080) -> Path:
        path = self._folder / f"{count}-{height}.y4m"
        if not path.exists():
            run(self._scaled(count, height, "noise=alls=12:allf=t"), SPOIL, path)
        return path

    def coded(self, count: int) -> Path:
        """The same in H.264."""
        path = self._folder / f"{count}.mp4"
        if not path.exists():
            options = ["-preset", "veryfast", "-crf", "20"]
            seconds(["ffmpeg", "-i", self.file(count), *options, path])
        return path


def seconds(command: Sequence[Any]) -> tuple[float, float]:
    """On the wall, and of the processor."""

    def now() -> np.ndarray:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), used.ru_utime + used.ru_stime])

    began = now()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return tuple(now() - began)


def steady_ms(
    files: Callable[[int], Path], *commands: Callable[[Path], Sequence[Any]]
) -> np.ndarray:
    """For each command, wall and processor time per frame, from a long run less a short one.
    Taking turns evens out a busy machine."""
    pair = files(SHORT), files(LONG)
    rounds = [[[seconds(command(file)) for file in pair] for command in commands] for _ in range(3)]
    return np.diff(np.median(rounds, axis=0), axis=1)[:, 0] * 1000 / (LONG - SHORT)


def ffmpeg(graph: str) -> Callable[[Path], list[Any]]:
    return lambda file: [
        "ffmpeg",
        "-i",
        file,
        "-vf",
        graph,
        "-pix_fmt",
        "yuv420p",
        "-f",
        "yuv4mpegpipe",
        "-",
    ]


def there_and_back(items: Sequence[Any]) -> list[Any]:
    """This can be repeated with no cut."""
    return [*items, *items[-2:0:-1]]


def call_times(
    work: Callable[[Any], object], inputs: Sequence[Any], count: int = 32
) -> list[float]:
    """In ms, after a warm-up."""
    order, times = there_and_back(inputs), []
    for index in range(count + count // 2):
        began = time.perf_counter()
        work(order[index % len(order)])
        times.append((time.perf_counter() - began) * 1000)
    return times[-count:]


def mean_ms(work: Callable[[Any], object], inputs: Sequence[Any], count: int = 32) -> float:
    return float(np.mean(call_times(work, inputs, count)))
