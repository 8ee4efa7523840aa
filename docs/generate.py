"""Writes filters.md and keys.md from the declarations; with --pictures, the pictures too."""

import sys
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np

from filters import Chain, Frame, catalogue
from filters.engine.buffers import Array
from filters.registry import describe
from stream.advice import advise
from stream.convert.screen import to_bgr
from stream.sources.demo import DemoSource
from stream.viewer.actions.table import help_rows

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/generate.py. Change the declarations, then run it. -->"
CONVENTIONS = """Each filter has a short name, which commands and presets use, and a title, which
the window shows. [Usage](usage.md#chains) explains how to string filters together.

You can give a level of brightness in the source's own counts, or as a percentage of white (`50%`).
Filters change brightness and keep colour, unless they say otherwise. Whatever a filter estimates
from the picture is smoothed over time, and starts again when the scene cuts. Every filter also
takes `enable=false`, to start switched off.

In the formulas, `r` is a level, `L` is the number of levels, and `f` is the picture, which is
reflected at its borders. Frequencies are in cycles per pixel, and `D` is the distance from zero
frequency."""
KEYS_NOTE = """Press a letter by itself, unless Shift is named. The keys `[`, `]` and `L` have one
meaning while a file is open, and another with a camera. On macOS, use Command for Ctrl."""
GALLERY = (
    "none", "negative", "gamma=2.5", "threshold", "bitplane=6", "colormap", "equalize", "clahe=4",
    "localeq=31", "median=7", "unsharp=3", "gradient", "fuzzyedge", "lowpass=shape=ideal",
    "highpass", "homomorphic", "spectrum", "noise=impulse", "noise=periodic", "pixelate",
)  # fmt: skip


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def filters_page() -> str:
    lines = [NOTICE, "", "# Filters", "", CONVENTIONS, "", "![Gallery](pictures/gallery.jpg)"]
    entries = (each for each in map(describe, catalogue().values()) if each["family"] != "plug-in")
    for family, members in groupby(entries, lambda entry: entry["family"]):
        lines += ["", f"## {family.title()}"]
        for entry in members:
            lines += [
                "",
                f"### {entry['name']}",
                "",
                f"**{entry['title']}.** {entry['description']}",
            ]
            if entry["parameters"]:
                lines += ["", _row("Parameter", "Default", "Takes", "Meaning"), _row(*["---"] * 4)]
            for each in entry["parameters"]:
                lines.append(
                    _row(f"`{each['name']}`", each["default"], each["accepts"], each["help"])
                )
    return "\n".join(lines) + "\n"


def keys_page() -> str:
    lines = [
        NOTICE,
        "",
        "# Keys",
        "",
        KEYS_NOTE,
        "",
        _row("", "Keys", "Action"),
        _row(*["---"] * 3),
    ]
    for section, rows in help_rows().items():
        for index, (keys, label) in enumerate(rows):
            shown = " ".join(f"`{key}`" for key in keys.split())
            lines.append(_row("" if index else f"**{section}**", shown, label))
    return "\n".join(lines) + "\n"


PAGES = {"filters.md": filters_page, "keys.md": keys_page}


def _captioned(picture: Array, text: str, size: int) -> Array:
    picture = cv2.copyMakeBorder(picture, 0, 2 * size, 1, 1, cv2.BORDER_CONSTANT)
    cv2.putText(
        picture,
        text,
        (size // 2, len(picture) - size * 2 // 3),
        (255,) * 3,
        cv2.FontFace("sans"),
        size,
    )
    return picture


def write_pictures() -> None:
    clean = Chain.parse("crop=440:300:20:10,scale=0.5")(
        next(iter(DemoSource(live=False, clean=True)))
    )
    tiles = [_captioned(to_bgr(Chain.parse(text)(clean)), text, 13) for text in GALLERY]
    sheet = np.vstack([np.hstack(tiles[first : first + 5]) for first in range(0, len(tiles), 5)])
    cv2.imwrite(DOCS / "pictures/gallery.jpg", sheet, [cv2.IMWRITE_JPEG_QUALITY, 88])
    cv2.imwrite(
        DOCS / "pictures/before-after.jpg", _before_and_after(), [cv2.IMWRITE_JPEG_QUALITY, 90]
    )


def _before_and_after() -> Array:
    from skimage import data

    random, rows = np.random.default_rng(0), np.arange(300)[:, None, None]
    faults = {
        "A dim room, with a yellow lamp": (data.astronaut()[:340], lambda n: (0.4, 0.33, 0.22), 4),
        "Grain": (data.chelsea(), lambda n: 1, 22),
        "Bands of LED light": (data.coffee(), lambda n: 0.85 + 0.15 * np.sin(rows / 6 + n), 3),
    }
    columns = []
    for name, (photo, light, noise) in faults.items():
        truth = cv2.resize(photo, (450, 300), interpolation=cv2.INTER_AREA)
        video = (truth * light(n) + random.normal(0, noise, truth.shape) for n in range(45))
        frames = [
            Frame.from_array(x.clip(0, 255).astype("u1"), n / 30) for n, x in enumerate(video)
        ]
        *_, result = map(Chain.parse(advise(frames).chain), frames)
        pair = _captioned(to_bgr(frames[-1]), name, 16), _captioned(to_bgr(result), "Auto", 16)
        columns.append(np.vstack(pair))
    return np.hstack(columns)


if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), "utf-8")
    if "--pictures" in sys.argv:
        write_pictures()
