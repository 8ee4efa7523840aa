"""The default chain and its filters against their peers; evenness, start-up and memory."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.common import table
from benchmarks.speed.material import (
    LIVELENS,
    LONG,
    SHORT,
    Material,
    call_times,
    ffmpeg,
    mean_ms,
    seconds,
    settle,
    steady_ms,
)
from filters import DEFAULT_CHAIN, Chain


def process(file: Path) -> list[object]:
    return [*LIVELENS, "process", file, "-o", "-"]


def peak_megabytes(file: Path) -> float:
    """The child's own high-water mark; its resource usage would include this process's."""
    code = (
        "import atexit, os, stream.cli\n"
        "atexit.register(lambda: os.write(2, open('/proc/self/status', 'rb').read()))\n"
        "stream.cli.main()"
    )
    command = [sys.executable, "-c", code, "process", file, "-o", "-"]
    status = subprocess.run(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ).stderr
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def report(material: Material) -> None:
    frames, masked = material.frames(SHORT), "notch=at=0.093/0.054|0/0.043"
    settle(Chain.parse(f"{DEFAULT_CHAIN},{masked}"), frames)
    seconds(process(material.file(SHORT)))
    script = Path(__file__).with_name("plain_script.py")
    graphs = "fftfilt=weight_Y=1,hqdn3d,histeq", "fftfilt=weight_Y=1", "hqdn3d", "null"
    ours, plain, chain, fftfilt, hqdn3d, idle = steady_ms(
        material, process, lambda file: [sys.executable, script, file], *map(ffmpeg, graphs)
    )
    deep = [replace(f.with_luma(f.luma * 257), depth=16, peak=65535.0) for f in frames[:8]]
    clahe = cv2.createCLAHE(1.5)

    def alone(text: str, inputs: object = frames) -> float:
        return mean_ms(Chain.parse(text), inputs, 64)

    def grey(some: list) -> list:
        return [frame.with_planes(frame.luma) for frame in some]

    pairs = [
        ("`process`, against FFmpeg's chain", ours, chain),
        ("`process`, against the plain script", ours, plain),
        ("`notch` tracking tones, against `fftfilt`", alone("notch"), fftfilt - idle),
        ("`notch` through the FFT mask, against `fftfilt`", alone(masked), fftfilt - idle),
        ("`denoise`, against `hqdn3d`", alone("denoise"), hqdn3d - idle),
    ]
    for bits, planes in ((8, grey(frames[:8])), (16, grey(deep))):
        theirs = mean_ms(clahe.apply, [frame.to_array() for frame in planes], 64)
        pairs.append((f"`clahe` at {bits} bits, against OpenCV's", alone("clahe", planes), theirs))
    table(
        ["1080p", "livelens (ms)", "peer (ms)", "times as fast"], ([*p, p[2] / p[1]] for p in pairs)
    )

    rows = []
    for height in (540, 1080, 2160):
        times = call_times(
            Chain.parse(DEFAULT_CHAIN), material.frames(12, height), 300 * 540 // height * 2
        )
        middle, slow = np.percentile(times, [50, 99]).tolist()
        rows.append([f"{height}p", middle, slow / middle, middle / (height**2 * 16 / 9e6)])
    table(["default chain", "median (ms)", "99th percentile over median", "ms per megapixel"], rows)

    short, long = (peak_megabytes(material.file(count)) for count in (SHORT, 2 * LONG))
    still = process(material.file(1))
    table(
        ["measure", "result"],
        [
            ["`--help` (s)", min(seconds([*LIVELENS, "--help"]) for _ in range(5))],
            ["`process` of one frame, start to exit (s)", min(seconds(still) for _ in range(5))],
            [f"peak memory, {SHORT} frames (MB)", round(short)],
            [f"peak memory, {2 * LONG} frames, over that", long / short],
        ],
    )
