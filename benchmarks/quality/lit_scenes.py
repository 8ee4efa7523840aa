"""Scenes that one meter for the whole picture gets wrong, each drawn from a photograph."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from skimage import data

from benchmarks.common import as_bytes
from benchmarks.quality.harm import SKINS
from filters.engine.buffers import Array
from filters.light.tone import TOE

WIDTH, HEIGHT, COUNT = 320, 240, 24
_Y, _X = np.indices((HEIGHT, WIDTH))


class Scene(NamedTuple):
    video: Array
    """8-bit RGB."""
    subject: Array
    """Where, in the last frame, the picture, the person or the bright things are."""
    ground: Array


def linear(signal: Array) -> Array:
    return np.where(signal < 0.04045, signal / 12.92, ((signal + TOE) / (1 + TOE)) ** 2.4)


def encoded(light: Array) -> Array:
    return np.where(light < 0.0031308, 12.92 * light, (1 + TOE) * light ** (1 / 2.4) - TOE)


def fitted(photo: Array, width: int = WIDTH, height: int = HEIGHT) -> Array:
    return cv2.resize(photo[..., :3], (width, height), interpolation=cv2.INTER_AREA).astype("f4")


def filmed(truth: Array, random: Generator, noise: float = 2) -> Array:
    video = np.broadcast_to(truth, (len(truth) if truth.ndim == 4 else COUNT, HEIGHT, WIDTH, 3))
    return as_bytes(video + noise * random.standard_normal((*video.shape[:3], 1), np.float32))


def _disc(y: float | Array, x: float, radius: float, stretch: float = 1, soft: float = 1) -> Array:
    return ((radius - np.hypot((_Y - y) / stretch, _X - x)) / soft + 0.5).clip(0, 1)[..., None]


def in_bars(photo: Array, random: Generator) -> Scene:
    side = random.integers(30, 100) if random.random() < 0.6 else 0
    top = random.integers(20, 45) if not side or random.random() < 0.3 else 0
    part, truth = np.s_[top : HEIGHT - top, side : WIDTH - side], np.zeros((HEIGHT, WIDTH, 3))
    truth[part] = fitted(photo, WIDTH - 2 * side, HEIGHT - 2 * top)
    (inside := np.zeros((HEIGHT, WIDTH), bool))[part] = True
    video = np.where(inside[..., None], filmed(truth, random), random.choice([0, 0, 16]))
    return Scene(video.astype(np.uint8), inside, ~inside)


def in_an_eyepiece(photo: Array, random: Generator) -> Scene:
    radius = random.uniform(80, 135)
    y, x = np.array([HEIGHT, WIDTH]) / 2 + random.normal(0, 14, 2)
    share, black = _disc(y, x, radius, soft=random.uniform(1, 8)), random.uniform(0, 14)
    video = filmed(black + share * (fitted(photo) - black), random)
    return Scene(video, share[..., 0] == 1, _disc(y, x, radius + 10)[..., 0] == 0)


def planet(photo: Array, random: Generator) -> Scene:
    radius = random.uniform(12, 62)
    y, x = np.array([HEIGHT, WIDTH]) / 2 + random.normal(0, 25, 2)
    limb = (1 - np.hypot(_Y - y, _X - x) ** 2 / radius**2).clip(0) ** 0.25
    belts = 1 + 0.1 * np.sin((_Y - y) * 14 / radius)
    colour = np.array([1, random.uniform(0.7, 0.95), random.uniform(0.5, 0.8)])
    truth = (limb * belts)[..., None] * colour * random.uniform(150, 215) + random.uniform(1, 14)
    return Scene(filmed(truth, random), limb > 0.7, _disc(y, x, radius + 6)[..., 0] == 0)


def stars(photo: Array, random: Generator) -> Scene:
    points, count = np.zeros((HEIGHT, WIDTH), np.float32), random.integers(40, 300)
    points.flat[random.choice(points.size, count)] = 6 * (20 + random.exponential(35, count))
    light = cv2.GaussianBlur(points, (0, 0), 1)
    glow = random.uniform(6, 70) * (1 + random.uniform(0, 0.5) * _Y / HEIGHT)
    truth = light[..., None] + glow[..., None] * random.uniform(0.8, 1.2, 3)
    return Scene(filmed(truth, random, 3), points > 0, light < 0.3)


def dark_field(photo: Array, random: Generator) -> Scene:
    things = np.zeros((HEIGHT, WIDTH, 1))
    for _ in range(random.integers(3, 25)):
        place = *random.uniform(0, (HEIGHT, WIDTH)), random.uniform(4, 18)
        outline = _disc(*place, soft=2) - 0.6 * _disc(*place[:2], place[2] - 3, soft=3)
        things = np.maximum(things, outline)
    truth = things * (70 + 0.65 * fitted(photo)) + random.uniform(3, 22) * (1 - things)
    clear = cv2.dilate(things, np.ones((7, 7))) == 0
    return Scene(filmed(truth, random), things[..., 0] > 0.5, clear)


def dark_screen(photo: Array, random: Generator) -> Scene:
    ground = np.full((2 * HEIGHT, 2 * WIDTH, 3), random.uniform(15, 60) + random.uniform(0, 8, 3))
    ground[:, : random.integers(160)] += 12
    screen = as_bytes(ground)
    for row in range(20, random.integers(200, 2 * HEIGHT), 16):
        words = "".join(random.choice(list("etaoin shrd lu(),"), random.integers(5, 60)))
        colour = random.uniform(140, 240, 3).tolist()
        cv2.putText(screen, words, (int(random.integers(10, 200)), row), 0, 0.45, colour, 1, 16)
    truth = fitted(screen)
    above = (truth - fitted(ground)).mean(axis=2)
    return Scene(filmed(truth, random, 0), above > 60, above < 1)


def _caller(photo: Array, random: Generator, face_level: float, wall: float) -> Scene:
    """A real face, of some skin tone, above dark clothes. It sways before a room with a lamp."""
    room = cv2.GaussianBlur(fitted(photo), (0, 0), 2)
    room = room.mean() + random.uniform(0.15, 0.5) * (room - room.mean())
    room *= wall / room.mean()
    lamp = _disc(random.uniform(0, 50), random.uniform(0, WIDTH), random.uniform(22, 55), soft=25)
    room += lamp * (290 - room)

    radius = random.uniform(16, 54)
    y, x = random.uniform(0.5, 0.85) * HEIGHT, random.uniform(0.2, 0.8) * WIDTH
    face = data.astronaut()[75:175, 182:266].astype(np.float32)
    face *= SKINS[random.integers(len(SKINS))] / face.mean(axis=(0, 1))
    face += random.uniform(0, 0.5) * (face.mean(axis=2, keepdims=True) - face)
    face *= face_level / (face.mean(axis=(0, 1)) @ (0.299, 0.587, 0.114))
    clothes, frames = random.uniform(8, 30) * random.uniform(0.8, 1.2, 3), []
    for sway in random.uniform(1, 5) * np.sin(np.arange(2 * COUNT) / 4):
        zoom = radius / 42
        move = np.array([[zoom, 0, x + sway - radius], [0, zoom, y - 50 * zoom]])
        body = np.maximum(
            _disc(np.maximum(_Y, y + 3.4 * radius), x + sway, 2.3 * radius),
            _disc(y - 0.15 * radius, x + sway, 1.12 * radius, 1.25),
        )
        head, picture = _disc(y, x + sway, 0.95 * radius, 1.2), room + body * (clothes - room)
        frames.append(picture + head * (cv2.warpAffine(face, move, (WIDTH, HEIGHT)) - picture))
    return Scene(filmed(np.array(frames), random), head[..., 0] == 1, body[..., 0] == 0)


def backlit_caller(photo: Array, random: Generator) -> Scene:
    return _caller(photo, random, random.uniform(22, 42), random.uniform(85, 180))


def well_lit_caller(photo: Array, random: Generator) -> Scene:
    return _caller(photo, random, random.uniform(85, 170), random.uniform(110, 190))


def _everywhere(video: Array) -> Scene:
    return Scene(video, np.ones((HEIGHT, WIDTH), bool), np.zeros((HEIGHT, WIDTH), bool))


def fade(photo: Array, random: Generator) -> Scene:
    length = random.integers(10, 45)
    shares = np.r_[np.zeros(4), np.linspace(0, 1, length), np.ones(50), np.linspace(1, 0, length)]
    return _everywhere(filmed(fitted(photo) * np.float32(shares)[:, None, None, None], random, 0))


def _under(photo: Array, gains: Array) -> Array:
    return 255 * encoded(linear(fitted(photo) / 255) * np.float32(gains))


def flicker(photo: Array, random: Generator) -> Scene:
    phases = np.arange(2 * COUNT) * random.uniform(0.7, 3)
    gains = 1 + random.uniform(0.06, 0.25) * np.sin(phases)
    return _everywhere(filmed(_under(photo, 0.8 * gains[:, None, None, None]), random))


def slow_bands(photo: Array, random: Generator) -> Scene:
    rolled = np.arange(COUNT)[:, None] * random.uniform(0.02, 0.15)
    waves = np.sin(np.linspace(0, 2 * np.pi * random.uniform(2, 6), HEIGHT) + rolled)
    gains = 1 + random.uniform(0.08, 0.25) * waves
    return _everywhere(filmed(_under(photo, gains[..., None, None]), random))


def shake(photo: Array, random: Generator) -> Scene:
    large = fitted(photo, WIDTH + 40, HEIGHT + 40)
    corners = 20 + random.normal(0, random.uniform(0.8, 3), (COUNT, 2))
    moves = (np.array([[1, 0, -x], [0, 1, -y]]) for x, y in corners)
    return _everywhere(
        filmed(np.array([cv2.warpAffine(large, m, (WIDTH, HEIGHT)) for m in moves]), random)
    )


def pan(photo: Array, random: Generator) -> Scene:
    large, (dx, dy) = fitted(photo, WIDTH + 140, HEIGHT + 140), random.uniform(0, 4, 2)
    moves = (np.array([[1, 0, -dx * n], [0, 1, -dy * n]]) for n in range(COUNT))
    return _everywhere(
        filmed(np.array([cv2.warpAffine(large, m, (WIDTH, HEIGHT)) for m in moves]), random)
    )


Maker = Callable[[Array, Generator], Scene]
