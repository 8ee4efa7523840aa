"""Pictures that need nothing: PSNR against the input, and what the default chain does to skin."""

from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import color, data

from benchmarks.common import as_bytes, psnr, table
from filters import DEFAULT_CHAIN, Chain
from filters.engine.buffers import Array

FILTERS = ("denoise", "notch", "destripe")
SKINS = ((246, 216, 196), (224, 172, 138), (186, 132, 96), (132, 88, 62), (84, 56, 42))


def _words(random: np.random.Generator, count: int) -> str:
    letters = list("etaoinshrdlucmfwyp")
    return " ".join("".join(random.choice(letters, random.integers(2, 9))) for _ in range(count))


def page(size: int | None, pitch: int, ink: int = 0, paper: int = 255) -> Array:
    """With no `size`, in a bitmap font of fixed width, like a terminal's."""
    random, image = np.random.default_rng(pitch), Image.new("L", (800, 480), paper)
    font = ImageFont.load_default(size) if size else ImageFont.load_default_imagefont()
    for y in range(2, 480, pitch):
        ImageDraw.Draw(image).text((3, y), _words(random, 40), ink, font)
    return np.array(image)


def spreadsheet(row: int, column: int) -> Array:
    random, image = np.random.default_rng(row), Image.new("L", (800, 480), 250)
    for y, x in np.mgrid[0:480:row, 0:800:column].reshape(2, -1).T.tolist():
        ImageDraw.Draw(image).rectangle((x, y, x + column, y + row), outline=150)
        text = f"{random.uniform(0, 999):.1f}"
        ImageDraw.Draw(image).text((x + 4, y + 2), text, 20, ImageFont.load_default(row * 0.6))
    return np.array(image)


def chart() -> Array:
    picture = np.full((480, 800, 3), 255, np.uint8)
    picture[::24], picture[:, ::40] = 215, 215
    walks = 240 + np.random.default_rng(0).normal(0, 9, (3, 100)).cumsum(axis=1)
    for walk, ink in zip(walks, ((30, 110, 190), (240, 120, 20), (40, 160, 60))):
        line = np.column_stack([np.arange(100) * 8, walk]).astype(np.int32)
        cv2.polylines(picture, [line], False, ink, 2, cv2.LINE_AA)
    return picture


def pictures() -> dict[str, Array]:
    return {
        "text, 9 px": page(9, 11),
        "text, 16 px": page(16, 20),
        "grey text on grey": page(12, 15, 90, 140),
        "terminal": page(None, 12, 210, 16),
        "dense table": spreadsheet(16, 50),
        "wide table": spreadsheet(30, 100),
        "chart": chart(),
        "face": data.astronaut(),
        "stained slide": data.immunohistochemistry(),
        "fur": data.chelsea(),
        "grass": data.grass(),
        "gravel": data.gravel(),
        "brick": data.brick(),
    }


def skin_change(skin: tuple[int, int, int]) -> tuple[float, float]:
    """The worst change of L*, and of saturation in percent, of shaded faces in a real scene."""
    scene, (y, x) = data.coffee(), np.indices((120, 120)) - 60
    face = (1 - (x + y) / 600 + np.random.default_rng(0).normal(0, 0.015, x.shape))[
        ..., None
    ] * skin
    inside, places = (
        np.hypot(y, x) < 58,
        [np.s_[t : t + 120, n : n + 120] for t, n in ((20, 30), (250, 440), (150, 240))],
    )
    for place in places:
        scene[place][inside] = as_bytes(face)[inside]
    changes = []
    for picture in scene, Chain.parse(DEFAULT_CHAIN)(scene):
        means = np.array([picture[place][inside].mean(axis=0) / 255 for place in places])
        changes.append([color.rgb2lab(means)[:, 0], 100 * np.log(color.rgb2hsv(means)[:, 1])])
    return tuple(np.abs(np.subtract(*changes)).max(axis=1).tolist())


def report() -> None:
    def rows() -> Iterator[list[Any]]:
        for name, picture in pictures().items():
            yield [name, *(psnr([Chain.parse(each)(picture)], [picture], 0) for each in FILTERS)]

    table(["clean still", *FILTERS], rows())
    table(
        ["skin", "change of L*", "change of saturation (%)"], ([s, *skin_change(s)] for s in SKINS)
    )
