"""A generated scene, so that livelens can be tried with no camera and no download."""

import itertools
import time
from collections.abc import Iterator

import cv2
import numpy as np

from filters.color import Color, resize, split_rgb
from filters.engine.buffers import Array, fill
from filters.engine.samples import to_plane
from filters.frame import Frame
from stream.description import Description
from stream.source import Source

_HEIGHT, _WIDTH = 540, 960
_FILE_SECONDS = 5
_NOISE = 9
_PATCH = 88
"""The side of the part in which the moving cell is drawn."""
_TONES = ((0.083, 0.047, 9, 0.7), (-0.019, 0.058, 7, -0.4))  # u, v, amplitude, radians per frame.
_PALETTE = ((214, 92, 140), (96, 150, 220), (238, 176, 70), (104, 190, 130), (160, 110, 210))


def _cell(picture: Array, random: np.random.Generator, centre: tuple[int, int], size: int) -> None:
    color = np.array(_PALETTE[random.integers(len(_PALETTE))], float)
    axes, angle = (size, int(size * random.uniform(0.6, 0.9))), random.uniform(0, 180)
    cv2.ellipse(picture, (centre, (2 * axes[0], 2 * axes[1]), angle), color, -1, cv2.LINE_AA)
    cv2.ellipse(picture, (centre, (2 * axes[0], 2 * axes[1]), angle), color / 2, 2, cv2.LINE_AA)
    for spot in centre + random.uniform(-0.65, 0.65, (size // 3, 2)) * axes[1]:
        cv2.circle(picture, spot.astype(int), 2, color * 0.4 + 150, -1, cv2.LINE_AA)
    cv2.circle(picture, centre, size // 4, color * 0.4, -1, cv2.LINE_AA)


def _slide() -> Array:
    """Stained cells, a title, and a chart of ever finer lines, as RGB."""
    random = np.random.default_rng(4)
    down, across = np.ogrid[-1 : 1 : _HEIGHT * 1j, -1 : 1 : _WIDTH * 1j]
    picture = ((1 - 0.06 * (across**2 + down**2))[..., None] * (232, 228, 216)).astype(np.uint8)
    for row, column in itertools.product(range(3), range(8)):
        place = np.array([64 + 119 * column, 200 + 112 * row]) + random.integers(-16, 16, 2)
        if row < 2 or column < 5:
            _cell(picture, random, tuple(place.tolist()), int(random.integers(30, 52)))
    font, ink = cv2.FontFace("sans"), (40, 46, 70)
    cv2.putText(picture, "livelens", (40, 104), ink, font, 72, 600)
    for size, y in (24, 68), (17, 96), (13, 118):
        cv2.putText(
            picture, "Can you read the small print? 0123456789", (380, y), ink, font, size, 400
        )
    x = 630
    for gap in (9, 9, 9, 7, 7, 7, 5, 5, 5, 5, 4, 4, 4, 4, 3, 3, 3, 3, 3, 2, 2, 2, 2, 2, 2):
        picture[400:470, x : x + gap] = ink
        x += 2 * gap
    picture[482:506, 630:x] = np.linspace(0, 255, x - 630)[:, None]
    return picture


def _planes_of(rgb: Array) -> tuple[Array, ...]:
    luma, *chroma = split_rgb(rgb, Color())
    return luma, *(resize(plane, (len(luma) // 2, luma.shape[1] // 2)) for plane in chroma)


class DemoSource(Source):
    """Dim, noisy and striped, unless `clean`. Live, it runs for ever; otherwise five seconds."""

    name, rate = "demo", 30.0
    description = Description(timed=True)

    def __init__(self, *, live: bool = True, clean: bool = False) -> None:
        super().__init__()
        self.live, self._clean, self._slide = live, clean, _slide()
        self._still = _planes_of(self._slide)
        if not live:
            self.count, self.duration = int(_FILE_SECONDS * self.rate), _FILE_SECONDS
        # Each frame takes a window of this, which is far cheaper than drawing anew.
        self._noise = np.random.default_rng(1).standard_normal(4 * _HEIGHT * _WIDTH, np.float32)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        began, random = time.monotonic(), np.random.default_rng(2)
        for index in itertools.islice(itertools.count(), self.count):
            when = index / self.rate
            if self.live:
                if self.interrupted.wait(began + when - time.monotonic()):
                    return
                if time.monotonic() > began + when + 0.5:
                    began = time.monotonic() - when
                when += began
            yield Frame(self._planes(index, random), when, owned=True)

    def _planes(self, index: int, random: np.random.Generator) -> tuple[Array, ...]:
        planes, turn = tuple(map(to_plane, self._still)), index / 50
        x, y = int(480 + 380 * np.sin(turn)), int(300 + 110 * np.sin(2 * turn + 1))
        left, top = (each // 2 * 2 - _PATCH // 2 for each in (x, y))
        patch = self._slide[top : top + _PATCH, left : left + _PATCH].copy()
        _cell(patch, np.random.default_rng(11), (x - left, y - top), 36)
        for plane, part, step in zip(planes, _planes_of(patch), (1, 2, 2)):
            plane[top // step :, left // step :][: len(part), : len(part)] = part
        if self._clean:
            return planes
        for plane, dimming, lift in zip(planes, (0.5, 0.65, 0.65), (26, 0, 0)):
            first = random.integers(self._noise.size - plane.size)
            noise = self._noise[first : first + plane.size].reshape(plane.shape)
            fill(plane, cv2.addWeighted, plane, dimming, noise, _NOISE, lift)
        u, v, amplitude, roll = np.transpose(_TONES)[..., None]
        down = amplitude * np.exp(1j * (2 * np.pi * v * np.arange(_HEIGHT) + roll * index))
        across = np.exp(-2j * np.pi * u * np.arange(_WIDTH))
        rows, columns = (np.vstack([x.real, x.imag], dtype=np.float32) for x in (down, across))
        return planes[0] + rows.T @ columns, *planes[1:]
