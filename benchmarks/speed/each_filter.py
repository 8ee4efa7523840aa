"""Every filter at its defaults, beside a plain copy and its nearest equivalent."""

import itertools
import time
from collections.abc import Callable, Iterator
from itertools import product, starmap
from typing import Any

import cv2
import numpy as np
from skimage import exposure
from skimage.filters import rank

from benchmarks.common import table
from benchmarks.speed.material import (
    LONG,
    SHORT,
    Material,
    call_times,
    ffmpeg,
    mean_ms,
    seconds,
    there_and_back,
)
from filters import DEFAULT_CHAIN, Chain, Frame, catalogue, create
from filters.engine import cores
from filters.engine.samples import to_plane
from filters.frame import with_facts
from filters.scene.looking import mask_in
from filters.scene.shared import Scene, Watcher

SQUARE = np.ones((3, 3), np.uint8)
# These take 8-bit luma alone, so they do less work than a float filter that also has chroma.
LIBRARY: dict[str, tuple[str, Callable[[Any], object]]] = {
    "equalize": ("OpenCV", cv2.equalizeHist),
    "clahe": ("OpenCV", cv2.createCLAHE(1.5).apply),
    "threshold": ("OpenCV", lambda f: cv2.threshold(f, 0, 255, cv2.THRESH_OTSU)),
    "colormap": ("OpenCV", lambda f: cv2.applyColorMap(f, cv2.COLORMAP_VIRIDIS)),
    "localeq": ("scikit-image", lambda f: rank.equalize(f, np.ones((15, 15), bool))),
    "match": ("scikit-image", lambda f: exposure.match_histograms(f, f[::4])),
    "rank": ("scikit-image", lambda f: rank.percentile(f, SQUARE, p0=0.25)),
    "spectrum": (
        "OpenCV",
        lambda f: cv2.log(
            1 + cv2.magnitude(*cv2.split(cv2.dft(np.float32(f), flags=cv2.DFT_COMPLEX_OUTPUT)))
        ),
    ),
}
_FFT = "fftfilt=weight_Y=1"
FFMPEG = {
    "denoise": "hqdn3d",
    "average": "tmix=8",
    "stabilize": "deshake",
    "deflicker": "deflicker",
    "subtract": "tblend=difference",
    "logic": "lutyuv=y=bitand(val\\,240)",
    "negative": "negate",
    "brightness": "eq=brightness=0.1",
    "stretch": "normalize",
    "curve": "curves=strong_contrast",
    "gray": "hue=s=0",
    "box": "avgblur=1",
    "gaussian": "gblur=1",
    "median": "median=1",
    "min": "erosion",
    "max": "dilation",
    "unsharp": "unsharp",
    "gradient": "sobel",
    "detail": "cas=1",
    "fuzzyedge": "edgedetect",
    "noise": "noise=c0s=20:c0f=t",
    "pixelate": "pixelize",
    "crop": "crop=960:540",
    "scale": "scale=960:540",
    "flip": "hflip",
    "rotate": "transpose=1",
    "scalebar": "drawbox=9:9:400:9",
    **dict.fromkeys(("kernel", "laplacian", "sharpen"), "convolution=0 -1 0 -1 5 -1 0 -1 0"),
    **dict.fromkeys(
        ("log", "exp", "gamma", "slice", "bitplane", "posterize", "fuzzy"), "lutyuv=y=val/2"
    ),
    **dict.fromkeys(
        ("lowpass", "highpass", "bandreject", "bandpass", "emphasis", "homomorphic", "notch"), _FFT
    ),
}


def report(material: Material) -> None:
    file, timed = material.file(SHORT), dict[str, float]()

    def ffmpeg_ms(graph: str) -> float:
        if graph not in timed:
            command = [*ffmpeg(graph)(file)[:-2], "null", "-"]
            timed[graph] = min(seconds(command)[0] for _ in range(2)) * 1000 / SHORT
        return timed[graph]

    def rows() -> Iterator[list[Any]]:
        for name in catalogue():
            frames = material.frames(8, 720 if name == "localeq" else 1080)
            chain = Chain([create(name, frames[0]) if name == "flatfield" else create(name)])
            ours, copy = mean_ms(chain, frames), mean_ms(lambda f: f.map_planes(to_plane), frames)
            peer = "none"
            if name in LIBRARY:
                grey = [frame.with_planes(frame.luma).to_array() for frame in frames]
                peer = f"{LIBRARY[name][0]} {mean_ms(LIBRARY[name][1], grey, 4):.1f}"
            elif name in FFMPEG:
                cost = max(ffmpeg_ms(FFMPEG[name]) - ffmpeg_ms("null"), 0)
                peer = f"FFmpeg `{FFMPEG[name].partition('=')[0]}` {cost:.1f}"
            yield [
                f"`{name}`" + " (720p)" * (name == "localeq"),
                f"{ours:.1f}",
                f"{ours / copy:.1f}",
                peer,
            ]

    table(["filter", "ms", "copies", "nearest equivalent (ms)"], rows())


def report_light(material: Material) -> None:
    """On a dim, yellow picture, where both filters have work to do. The clip should show someone
    who moves, since the models then look most often."""
    frames, clock = material.frames(LONG // 2), itertools.count()
    dim = list(map(Chain.parse("whitebalance=110/128/175,gamma=1:0.3"), frames))
    whole, watcher = mean_ms(Chain.parse(DEFAULT_CHAIN), frames), Watcher()

    def analyse(frame: Frame) -> object:
        scene = Scene(frame, watcher, {})
        return scene.cut, scene.field, scene.thumbnail.luma, scene.people

    def processor_ms(work: Callable[[Frame], object]) -> float:
        order = there_and_back(dim)
        work(order[-1])
        began = time.process_time()
        for frame in order * 2:
            work(with_facts(frame, time=next(clock) / 30, gap=False))
        return (time.process_time() - began) * 500 / len(order)

    cores.share(cores.NEVER)
    cv2.setNumThreads(1)
    chains = {name: Chain.parse(name) for name in ("whitebalance,relight", "deflicker")}
    costs = {name: processor_ms(work) for name, work in ({"the scene": analyse} | chains).items()}
    cores.share(cores.GLADLY)
    cv2.setNumThreads(-1)
    rows = [[name, ms, ms / whole] for name, ms in costs.items()]
    table(["1080p", "ms of one core", "share of the default chain's time"], rows)


def report_backdrop(material: Material) -> None:
    """The clip must show someone. The more they move, the more often the model looks."""

    def row(height: int) -> list[Any]:
        frames, clock = material.frames(LONG // 2, height), itertools.count()
        chain, watcher = Chain.parse("backdrop"), Watcher()
        for each in frames:
            each.unpack()

        def ms(work: Callable[[Frame], object]) -> float:
            return mean_ms(lambda x: work(with_facts(x, time=next(clock) / 30)), frames, 90)

        whole, outline = ms(chain), ms(mask_in)
        scene = ms(lambda frame: Scene(frame, watcher, {}).people)
        assert not chain[0].status, "nobody is in view"
        return [f"{height}p", whole, scene, whole - scene, outline]

    heading = ["`backdrop`", "ms", "the scene", "beyond the scene", "one look at the outline"]
    table(heading, map(row, (720, 1080)))


def report_threads(materials: list[Material]) -> None:
    def row(material: Material, effort: str) -> list[Any]:
        frames, chain = material.frames(SHORT), Chain.parse(f"denoise=effort={effort}")

        def ms(least: int) -> float:
            cores.share(least)
            return float(np.median(call_times(chain, frames, 24)))

        one, two = np.median([(ms(cores.NEVER), ms(cores.GLADLY)) for _ in range(5)], axis=0)
        return [material.name, effort, one, two, one / two]

    rows = starmap(row, product(materials, ("fast", "standard")))
    table(["1080p", "denoise", "ms on one thread", "on all", "times as fast"], rows)
