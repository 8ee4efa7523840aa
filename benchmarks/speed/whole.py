"""Whole commands against FFmpeg's, and denoise's efforts against each other."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import tifffile

from benchmarks.common import table
from benchmarks.speed.material import LIVELENS, Material, ffmpeg, seconds, steady_ms
from filters import DEFAULT_CHAIN
from filters.engine.buffers import Array
from stream.sinks.codecs import DEFAULT_QUALITY, encoder_options

PEER = "fftfilt=weight_Y=1,hqdn3d,histeq"
Command = Callable[[Path], list[object]]


def process(chain: str, output: str = "-") -> Command:
    def command(file: Path) -> list[object]:
        target = output if output == "-" else file.with_name(output)
        return [*LIVELENS, "process", file, "-o", target, "-c", chain, "--overwrite"]

    return command


def compare(pairs: Iterable[tuple[str, Array, Array]]) -> None:
    """Each of ours and theirs holds the wall and processor time for every clip."""

    def row(name: str, ours: Array, theirs: Array) -> list[object]:
        ratios = theirs[:, 0] / ours[:, 0]
        times = ("{:.1f} / {:.1f}".format(*each.mean(axis=0)) for each in (ours, theirs))
        return [name, *times, float(ratios.mean()), float(ratios.min())]

    heading = ["1080p", "ms: wall / processor", "the peer's", "times as fast", "on the worst clip"]
    table(heading, (row(*pair) for pair in pairs))


def timed(materials: list[Material], *commands: Command, coded: bool = False) -> Array:
    """By command, then by clip."""
    seconds(process("denoise=effort=fast,denoise=effort=best")(materials[0].file(2)))
    rows = [steady_ms(each.coded if coded else each.file, *commands) for each in materials]
    return np.transpose(rows, (1, 0, 2))


def report_process(materials: list[Material]) -> None:
    chains = DEFAULT_CHAIN, "notch,denoise=effort=standard,clahe"
    usual, standard, theirs = timed(materials, *map(process, chains), ffmpeg(PEER))
    compare(
        [("The default chain, to a pipe", usual, theirs), ("With `standard`", standard, theirs)]
    )


def report_encode(materials: list[Material]) -> None:
    settings = encoder_options("h264", DEFAULT_QUALITY, live=False).items()
    options = [
        "-pix_fmt",
        "yuv420p",
        *(word for key, value in settings for word in (f"-{key}", value)),
    ]

    def peer(file: Path) -> list[object]:
        return ["ffmpeg", "-y", "-i", file, "-vf", PEER, *options, file.with_name("theirs.mp4")]

    compare(
        [("H.264 to MP4", *timed(materials, process(DEFAULT_CHAIN, "ours.mp4"), peer, coded=True))]
    )


def report_efforts(materials: list[Material]) -> None:
    ours = (process(f"denoise=effort={effort}") for effort in ("fast", "standard", "best"))
    fast, standard, best, hqdn3d = timed(materials, *ours, ffmpeg("hqdn3d"))
    compare(
        [("`fast`, against `hqdn3d`", fast, hqdn3d), ("`standard`, against `best`", standard, best)]
    )


def report_memory() -> None:
    def peak(channels: int, chain: str) -> int:
        shape = 4000, 6000, channels
        picture = np.random.default_rng(0).normal(9000, 300, shape).astype(np.uint16)
        with tempfile.TemporaryDirectory() as folder:
            tifffile.imwrite(still := Path(folder, "still.tif"), picture.squeeze())
            running = psutil.Popen(process(chain, "out.tif")(still), stderr=subprocess.DEVNULL)
            most = 0
            while running.poll() is None:
                with suppress(psutil.Error):
                    most = max(most, running.memory_info().rss)
                time.sleep(0.005)
        assert running.returncode == 0
        return most // 10**6

    rows = ([name, peak(n, "denoise"), peak(n, "none")] for name, n in (("grey", 1), ("RGB", 3)))
    table(["16-bit still of 24 megapixels", "MB, with `denoise`", "with no filter"], rows)
