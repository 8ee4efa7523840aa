"""What the simulated cameras look at. A scene is RGB video from 0 to 1, as a screen shows it."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from filters.engine.buffers import Array
from stream import open_source
from stream.convert.screen import to_bgr

_LONGEST_CLIP, _CLIP_WIDTH = 400, 480


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def blurred(picture: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(picture, (0, 0), sigma) if sigma > 0.25 else picture


def cloud(random: Generator, side: int, sigma: float) -> Array:
    """Smooth noise with a deviation of 1."""
    small = min(side, int(2 * side / sigma) + 2)
    field = blurred(random.standard_normal((small, small), np.float32), sigma * small / side)
    field = cv2.resize(field, (side, side), interpolation=cv2.INTER_CUBIC)
    return (field - field.mean()) / (field.std() + 1e-6)


@dataclass
class Material:
    """Clean pictures, screenshots and clips, as 8-bit RGB."""

    photographs: list[Array]
    screenshots: list[Array]
    clips: list[Array]

    @classmethod
    def read(cls, paths: Sequence[Path]) -> "Material":
        """A picture whose name begins with "screen" counts as a screenshot."""
        material = cls([], [], [])
        for path in paths:
            with open_source(str(path)) as source:
                frames = list(islice(source.frames(), _LONGEST_CLIP))
            height, width = frames[0].shape
            if len(frames) > 1:  # Scaling a clip down averages away its own noise.
                shape = height * _CLIP_WIDTH // width, _CLIP_WIDTH
                material.clips.append(np.array([to_bgr(each, shape)[..., ::-1] for each in frames]))
            else:
                shelf = material.screenshots if path.name[:6] == "screen" else material.photographs
                shelf.append(to_bgr(frames[0])[..., ::-1].copy())
        return material


def _cut_out(random: Generator, picture: Array, side: int, scale: float) -> Array:
    span = min(round(side * scale), *picture.shape[:2])
    top, left = (random.integers(length - span + 1) for length in picture.shape[:2])
    part = picture[top : top + span, left : left + span].astype(np.float32) / 255
    method = cv2.INTER_AREA if span > side else cv2.INTER_CUBIC
    return cv2.resize(part, (side, side), interpolation=method)


def _photograph(random: Generator, material: Material, side: int) -> Array:
    picture = material.photographs[random.integers(len(material.photographs))]
    part = _cut_out(random, picture, side, max(log_uniform(random, 0.9, 4), 1))
    if random.random() < 0.3:
        part = blurred(part, log_uniform(random, 0.4, 2))
    return part[..., random.permutation(3)] if random.random() < 0.25 else part


def _texture(random: Generator, material: Material, side: int) -> Array:
    """Grass, gravel or fur, which fills the view and so is easily taken for noise."""

    def least_roughness(part: Array) -> float:
        steps = np.abs(np.diff(part[..., 1], axis=0))
        return float(np.quantile(cv2.resize(steps, (6, 6), interpolation=cv2.INTER_AREA), 0.2))

    part = max((_photograph(random, material, side) for _ in range(5)), key=least_roughness)
    return (part - part.mean()) * random.uniform(0.8, 1.5) + random.uniform(0.3, 0.6)


def _page(random: Generator, side: int) -> Array:
    """Text, rules and plotted lines."""
    paper = random.choice([255, 250, 20, int(random.integers(256))]) + np.zeros(3, int)
    ink = (
        paper + random.integers(40, 216) + random.integers(-30, 30, 3) * random.integers(2)
    ) % 256
    ink = 255 - paper if random.random() < 0.4 else ink
    image, size = Image.new("RGB", (side, side), tuple(paper)), int(log_uniform(random, 8, 26))
    bitmap, draw = random.random() < 0.2, ImageDraw.Draw(image)
    font = ImageFont.load_default_imagefont() if bitmap else ImageFont.load_default(size)
    letters = list(string.ascii_lowercase * 2 + string.digits + "ABEHRT.,    " * 2)
    pitch = round((11 if bitmap else size) * random.uniform(1.05, 1.8))
    for y in range(-random.integers(pitch), side, pitch) if random.random() < 0.85 else ():
        draw.text((-3, y), "".join(random.choice(letters, side // 4)), tuple(ink), font)
    picture = np.array(image)
    if random.random() < 0.4:
        picture[::pitch] = picture[:, :: random.integers(20, 70)] = (paper + ink) // 2
    for _ in range(random.integers(4) * (random.random() < 0.3)):
        xs = np.arange(0, side, 8)
        line = np.column_stack([xs, side / 2 + random.normal(0, 9, xs.size).cumsum()])
        color, width = random.integers(256, size=3).tolist(), int(random.integers(1, 3))
        cv2.polylines(picture, [line.astype(np.int32)], False, color, width, cv2.LINE_AA)
    return picture.astype(np.float32) / 255


def _surface(random: Generator, side: int) -> Array:
    """A plain wall or a slope."""
    shading = cloud(random, side, side / 2) * log_uniform(random, 0.001, 0.1)
    color = random.uniform(0.05, 0.9) + random.normal(0, 0.05, 3)
    return (shading[..., None] + color).astype(np.float32)


def _specimen(random: Generator, side: int) -> Array:
    """Glowing cells, filaments and granules, seen through a microscope's blur."""
    picture = np.zeros((side, side), np.float32)
    if random.random() < 0.7:
        body = np.clip(cloud(random, side, random.uniform(6, 30)) + random.uniform(-1, 1), 0, 1)
        body **= random.uniform(0.2, 1.5)
        texture = cloud(random, side, log_uniform(random, 1, 6)) * random.uniform(0, 0.6)
        picture += body * np.exp(texture) * random.uniform(0.1, 0.6)
    for _ in range(random.integers(side // 4) * (random.random() < 0.5)):
        angles = random.uniform(0, 7) + random.normal(0, random.uniform(0, 0.4), 30).cumsum()
        steps = np.column_stack([np.sin(angles), np.cos(angles)]) * random.uniform(0.5, 4)
        path, strand = (
            random.uniform(0, side, 2) + steps.cumsum(axis=0),
            np.zeros_like(picture, "u1"),
        )
        cv2.polylines(strand, [np.int32(path * 16)], False, 255, 1, cv2.LINE_AA, 4)
        picture += strand * (random.uniform(0.1, 1) / 255)
    if random.random() < 0.5:
        granules = random.random(picture.shape) < log_uniform(random, 3e-4, 2e-2)
        picture += granules * random.exponential(3, picture.shape)
    picture = blurred(picture, log_uniform(random, 0.8, 3))
    picture += blurred(picture, 8) * random.uniform(0, 1)  # Light from out of focus.
    return np.dstack([picture / max(picture.max(), 0.3)] * 3)


def _picture(random: Generator, material: Material, kind: str, side: int) -> Array:
    if kind == "screenshot" and material.screenshots:
        picture = material.screenshots[random.integers(len(material.screenshots))]
        tries = [_cut_out(random, picture, side, random.choice([1, 1, 1.5, 2])) for _ in range(3)]
        return max(tries, key=np.std)
    if kind == "texture":
        return _texture(random, material, side)
    makers = {"page": _page, "screenshot": _page, "surface": _surface, "specimen": _specimen}
    return makers[kind](random, side) if kind in makers else _photograph(random, material, side)


def _filmed(random: Generator, picture: Array, count: int, side: int, speed: float) -> Array:
    """The middle of `picture`, as the camera pans, shakes, turns and zooms."""
    margin = (len(picture) - side) / 2
    shake = random.normal(0, speed * random.choice([0.05, 0.5]), (count, 2))
    path = (random.normal(0, speed, 2) + shake).cumsum(axis=0)
    path = margin * np.sin((path - path.mean(axis=0)) / margin)
    turn, zoom = random.normal(0, [0.15, 0.002]) * min(speed, 3) * random.integers(2)
    frames: list[Array] = []
    for n, offset in enumerate(path):
        matrix = cv2.getRotationMatrix2D((len(picture) / 2,) * 2, turn * n, 1 + zoom * n)
        matrix[:, 2] += offset - margin
        options = {"flags": cv2.INTER_LANCZOS4, "borderMode": cv2.BORDER_REFLECT}
        moves = speed or not frames
        frames.append(
            cv2.warpAffine(picture, matrix, (side, side), **options) if moves else frames[0]
        )
    return np.array(frames)


def _from_clip(random: Generator, material: Material, count: int, side: int) -> Array:
    clip = material.clips[random.integers(len(material.clips))]
    span = min(round(side * random.uniform(1, 2)), *clip.shape[1:3])

    def part() -> Array:
        top, left = (random.integers(length - span + 1) for length in clip.shape[1:3])
        times = (random.integers(max(len(clip) - count, 1)) + np.arange(count)) % len(clip)
        return clip[times, top : top + span, left : left + span]

    liveliest = max(part(), part(), key=lambda video: cv2.norm(video[0], video[-1]))
    frames = [each.astype(np.float32) / 255 for each in liveliest]
    return np.array(
        [cv2.resize(each, (side, side), interpolation=cv2.INTER_AREA) for each in frames]
    )


def scene(random: Generator, material: Material, kind: str, count: int, side: int) -> Array:
    """`kind` is clip, photograph, texture, screenshot, page, surface or specimen."""
    if kind == "clip" and material.clips:
        video = _from_clip(random, material, count, side)
    else:
        speed = log_uniform(random, 0.1, 6) * (random.random() < 0.45)
        video = _filmed(random, _picture(random, material, kind, side + 64), count, side, speed)
        for _ in range(random.choice([0, 0, 0, 1, 1, 2])):
            shape = cloud(random, side + 64, random.uniform(8, 40)) - random.uniform(0, 1.2)
            cover = np.clip(shape * log_uniform(random, 4, 40), 0, 1)
            thing = _picture(
                random, material, "photograph" if kind == "surface" else kind, side + 64
            )
            layer = _filmed(
                random, np.dstack([thing, cover]), count, side, log_uniform(random, 0.3, 9)
            )
            video += (layer[..., :3] - video) * layer[..., 3:].clip(0, 1)
    if random.random() < 0.15:  # The light drifts, flickers or is switched.
        steps = random.normal(0, log_uniform(random, 0.002, 0.03), count) + random.normal(0, 0.005)
        steps[random.integers(count)] += random.normal(0, 0.2) * (random.random() < 0.3)
        video *= np.exp(steps.cumsum())[:, None, None, None]
    if random.random() < 0.1:
        cut = random.integers(1, count)
        video[cut:] = scene(random, material, kind, count, side)[cut:]
    return video.clip(0, 1)


def field(random: Generator, side: int) -> Array:
    """1 where there is picture, and 0 on the bars or the round mask that hide the rest."""
    y, x = np.indices((side, side), np.float32)
    if random.random() < 0.5:
        centre = random.uniform(0.25, 0.75, 2) * side
        depth = random.uniform(0.22, 0.55) * side - np.hypot(y - centre[0], x - centre[1])
        return (depth / random.choice([0.01, 1, 4]) + 0.5).clip(0, 1).astype(np.float32)
    inside = np.ones((side, side), np.float32)
    for place in [[x], [y], [x, y]][random.integers(3)]:
        length = random.uniform(0.3, 0.85) * side
        start = random.choice([0, random.uniform(0, side - length)])
        inside *= (start <= place) & (place < start + length)
    return inside
