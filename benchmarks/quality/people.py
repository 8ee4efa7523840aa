"""Auto on real people, who are cut out along their masks and put in simulated light."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import cv2
import numpy as np
from skimage import color

from benchmarks.common import as_bytes, clip_name, read_rgb, table
from benchmarks.quality.harm import SKINS
from benchmarks.quality.light import through_preset
from benchmarks.quality.lit_scenes import encoded, linear
from filters import Frame
from filters.engine.buffers import Array
from filters.scene.shared import Scene
from filters.scene.thumbnail import Box

WIDTH, HEIGHT = 640, 360
PLACES = {"near": (0.4, 0.5), "left": (0.28, 0.25), "far": (0.16, 0.72)}
"""The height of the face, and where it is across the picture, in shares of its sides."""
LEVELS = 15, 25, 35
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Person(NamedTuple):
    video: Array
    mattes: Array
    face: Box
    """In the last frame."""

    @classmethod
    def of(cls, video: Array) -> "Person":
        found = [Scene.of(Frame.from_array(each)).people for each in video]
        mattes = np.array([cv2.resize(each.mask, video.shape[2:0:-1]) for each in found])
        face = max((face.box for face in found[-1].faces), key=lambda box: box.height)
        return cls(video, (4 * mattes - 1.5).clip(0, 1), face)

    def placed(self, size: float, x: float) -> "Person":
        """In a picture of `WIDTH` by `HEIGHT`, with the body reaching its lower edge."""
        height, width = self.video.shape[1:3]
        zoom = size * HEIGHT / (self.face.height * height)
        y = max(0.4, 1 - zoom * (1 - self.face.y) * height / HEIGHT)
        shift = x * WIDTH - zoom * self.face.x * width, y * HEIGHT - zoom * self.face.y * height
        move = np.column_stack([zoom * np.eye(2), shift])
        video, mattes = (
            np.array([cv2.warpAffine(each, move, (WIDTH, HEIGHT)) for each in pictures])
            for pictures in (self.video, self.mattes)
        )
        return Person(video, mattes, Box(x, y, size * HEIGHT / WIDTH, size))

    @property
    def skin(self) -> tuple[slice, slice]:
        """The middle of the face."""
        x, y, across, down = np.multiply(self.face.grown(0.7), self.video.shape[2:0:-1] * 2)
        return np.s_[
            int(y - down / 2) : int(y + down / 2), int(x - across / 2) : int(x + across / 2)
        ]

    def in_tone(self, tone: tuple[int, int, int]) -> Array:
        """The light that the person reflects, with the skin in that mean colour."""
        return linear(self.video / 255 * tone / self.video[-1][self.skin].mean(axis=(0, 1)))

    def before(self, room: Array, light: Array) -> Array:
        """Filmed with some noise."""
        share = self.mattes[..., None]
        signal = room + share * (255 * encoded(light.clip(0, 1)) - room)
        return as_bytes(signal + np.random.default_rng(0).normal(0, 1.5, share.shape))

    def backlit(self, tone: tuple[int, int, int], level: float) -> Array:
        light, gains = self.in_tone(tone), np.geomspace(1e-3, 1, 60)
        levels = [255 * (encoded(gain * light[-1][self.skin]) @ _LUMA).mean() for gain in gains]
        return self.before(bright_room(), light * np.interp(level, levels, gains))


def bright_room() -> Array:
    """A wall that dims towards the floor, with a blown window and a shelf."""
    room = np.linspace(190, 110, HEIGHT)[:, None, None] * np.ones((WIDTH, 3))
    room[20:200, 230:520], room[240:290, 40:600] = 255, (95, 75, 60)
    return cv2.GaussianBlur(room, (0, 0), 2)


def auto(video: Array) -> Array:
    frames = [Frame.from_array(each, index / 30) for index, each in enumerate(video)]
    return np.array([each.to_array() for each in through_preset("auto", frames)])


def backlit_scores(person: Person, before: Array, after: Array) -> list[float]:
    """The face; what was black on the person in good light; by how much more the room is
    lifted beside the person than far away; and the percentage that is newly white."""
    was, now, matte = before[-1] @ _LUMA, after[-1] @ _LUMA, person.mattes[-1]
    away = cv2.distanceTransform(np.uint8(matte == 0), cv2.DIST_L2, 3) / WIDTH
    added = (now - was).clip(0) * (was < 240)
    halo = added[(away > 0.005) & (away < 0.02)].mean() - added[away > 0.08].mean()
    black = (matte == 1) & (person.video[-1] @ _LUMA < 20)
    white = 100 * ((now >= 250) & (was < 250)).mean()
    return [now[person.skin].mean(), now[black].mean() if black.any() else 0, halo, white]


def lightness_change(person: Person, before: Array, after: Array) -> float:
    was, now = (color.rgb2lab(each[-1][person.skin])[..., 0].mean() for each in (before, after))
    return float(abs(now - was))


def report(clips: list[str]) -> None:
    people = {clip_name(clip): Person.of(read_rgb(clip, 6)) for clip in clips}

    def backlit() -> Iterator[list[Any]]:
        for level in LEVELS:
            scores = []
            cases = product(people.values(), PLACES.values())
            for index, (person, place) in enumerate(cases):
                placed = person.placed(*place)
                video = placed.backlit(SKINS[(index + level) % len(SKINS)], level)
                scores.append(backlit_scores(placed, video, auto(video)))
            face, *others = np.transpose(scores)
            reached = int(((face >= 80) & (face <= 110)).sum())
            yield [level, len(face), reached, np.median(face), *map(max, others)]

    def well_lit() -> Iterator[list[Any]]:
        for name, room in {"a window": bright_room(), "white": 245, "grey": 120}.items():
            changes = []
            for person, tone in product(people.values(), SKINS):
                placed = person.placed(*PLACES["near"])
                video = placed.before(np.asarray(room), placed.in_tone(tone))
                changes.append(lightness_change(placed, video, auto(video)))
            yield [name, len(changes), np.median(changes), max(changes)]

    worst = ["blacks", "halo", "newly white (%)"]
    table(["backlit face at", "clips", "at 80 to 110", "median", *worst], backlit())
    table(["well lit, before", "clips", "median change of L*", "largest"], well_lit())
