"""Auto on photographs that are spoiled in linear light, and on real night clips."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from skimage import color

from benchmarks.common import as_bytes, clip_name, read_frames, table
from benchmarks.quality.lit_scenes import encoded, linear
from filters import Frame
from filters.engine.buffers import Array
from stream import load_preset
from stream.advice import FRAMES, AutoChain
from stream.sources import load_picture

SPOILERS = {
    "untouched": (1, 1, 1),
    "a tenth of the light": (0.1, 0.1, 0.1),
    "the same, with a window": (0.1, 0.1, 0.1),
    "warm": (1.3, 0.97, 0.45),
    "cool": (0.62, 1, 1.6),
    "green": (0.75, 1.15, 0.75),
    "pink": (1.2, 0.82, 1.2),
}


def spoil(rgb: Array, kind: str) -> tuple[Array, Array]:
    """The picture, and where it is scored. The window is blown, and covers a seventh."""
    light, scored = (linear(rgb / 255) * SPOILERS[kind]).clip(0, 1), np.ones(rgb.shape[:2], bool)
    if "window" in kind:
        top, left, bottom, right = (np.tile(scored.shape, 2) * (0.05, 0.6, 0.48, 0.933)).astype(int)
        light[top:bottom, left:right], scored[top:bottom, left:right] = 1, False
    return as_bytes(255 * encoded(light)), scored


def difference(picture: Array, original: Array, scored: Array) -> float:
    """The mean CIEDE2000, over every third pixel each way."""
    pixels = (each[::3, ::3][scored[::3, ::3]] for each in (picture, original))
    return float(color.deltaE_ciede2000(*map(color.rgb2lab, pixels)).mean())


def through_preset(name: str, frames: list[Frame]) -> list[Frame]:
    chain = load_preset(name)
    if isinstance(chain, AutoChain):
        chain.adapt(frames[:FRAMES])
    return list(map(chain, frames))


def auto(rgb: Array) -> Array:
    return through_preset("auto", [Frame.from_array(rgb)])[0].to_array()


def report_photographs(paths: list[Path]) -> None:
    def scores(path: Path) -> Iterator[list[float]]:
        original = load_picture(str(path)).to_array()[..., :3]
        for spoiled, scored in (spoil(original, kind) for kind in SPOILERS):
            yield [difference(each, original, scored) for each in (spoiled, auto(spoiled))]

    by_kind = np.transpose([list(scores(path)) for path in paths], (1, 2, 0))
    table(
        [f"CIEDE2000 on {len(paths)} photographs", "spoiled", "after auto", "median", "worst"],
        (
            [kind, a.mean(), b.mean(), np.median(b), b.max()]
            for kind, (a, b) in zip(SPOILERS, by_kind)
        ),
    )


def report_night(clips: list[str]) -> None:
    def rows() -> Iterator[list[Any]]:
        for clip in clips:
            seen = read_frames(clip, 300)
            for preset in "auto", "lowlight":
                before, after = (
                    np.array([frame.luma.clip(0, 255).mean() for frame in video], float)
                    for video in (seen, through_preset(preset, seen))
                )
                theirs, ours = (100 * np.abs(np.diff(each)) / each[:-1] for each in (before, after))
                excess = (ours - theirs).max()
                yield [clip_name(clip), preset, before.mean(), after.min(), after.max(), excess]

    table(
        ["clip", "preset", "mean before", "least after", "most", "largest added step (%)"], rows()
    )
