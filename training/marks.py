"""Faint things that a denoiser is tempted to erase. Each is video with a height of about 1."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from training.scenes import blurred, log_uniform


class Mark(NamedTuple):
    draw: Callable[[Generator, int, int], Array]
    heights: tuple[float, float]
    """The least and the most, in standard deviations of the noise. To insist on a mark that is
    too faint to be told from noise would teach the denoiser to keep noise."""
    importance: float
    """In the loss. Large things get less, or they would outweigh the rest of the picture."""
    colored: float
    """The share of them that have a colour."""


def _spots(random: Generator, count: int, side: int) -> Array:
    """Small spots that stay, wander, blink or flash once."""
    video = np.zeros((count, side, side), np.float32)
    places = np.arange(side)
    for _ in range(random.integers(1, 13)):
        steps = random.normal(0, random.choice([0, 0.3, 1, 1, 2]), (count, 2))
        path = random.uniform(0, side, 2) + steps.cumsum(axis=0)
        width = log_uniform(random, 1.1, 2.6)
        down, across = np.exp(-((places - path.T[..., None]) ** 2) / (2 * width**2))
        lit = random.random(count) < random.choice([1, 1, 0.5, 0.2, 0.15])
        video += (lit * random.uniform(0.6, 1))[:, None, None] * down[..., None] * across[:, None]
    return video


def _stroke(points: Array, side: int, blur: float) -> Array:
    picture = np.zeros((side, side), np.uint8)
    cv2.polylines(picture, [np.int32(points * 16)], False, 255, 1, cv2.LINE_AA, 4)
    stroke = blurred(picture.astype(np.float32), blur)
    return stroke / max(stroke.max(), 60)


def _streaks(random: Generator, count: int, side: int) -> Array:
    """Meteors, rain and darting particles: each frame holds a new stretch of their way."""
    video = np.zeros((count, side, side), np.float32)
    for _ in range(1 + count // 3):
        angle = random.choice([0, np.pi / 2, *random.uniform(0, 2 * np.pi, 3)])
        step = log_uniform(random, 12, 36) * np.array([np.cos(angle), np.sin(angle)])
        start = random.uniform(0, side, 2) - 2 * step
        blur = random.uniform(0.35, 1.2)
        for age, frame in enumerate(video[random.integers(count) :][:5]):
            frame += _stroke(start + np.outer([age, age + 1], step), side, blur)
    return video.clip(0, 1)


def _threads(random: Generator, count: int, side: int) -> Array:
    """Vessels, hairs and wires, which hold still."""
    picture = np.zeros((side, side), np.float32)
    for _ in range(random.integers(1, 5)):
        angles = random.uniform(0, 7) + random.normal(0, random.uniform(0, 0.5), 12).cumsum()
        steps = np.column_stack([np.sin(angles), np.cos(angles)]) * random.uniform(2, 8)
        path = random.uniform(0, side, 2) + steps.cumsum(axis=0)
        picture = np.maximum(picture, _stroke(path, side, random.uniform(0.3, 1.3)))
    return np.repeat(picture[None], count, axis=0)


def _cells(random: Generator, count: int, side: int) -> Array:
    """Discs that light up at once and fade, as with a calcium indicator."""
    video = np.zeros((count, side, side), np.float32)
    y, x = np.indices((side, side))
    for _ in range(random.integers(1, 5)):
        radius = log_uniform(random, 3, 18)
        distance = np.hypot(y - random.uniform(0, side), x - random.uniform(0, side))
        disc = ((radius - distance) / random.uniform(1, 3) + 0.5).clip(0, 1)
        decay = np.exp(-np.arange(count) / log_uniform(random, 0.5, 6))
        trace = np.convolve(random.random(count) < 0.15, decay)[:count]
        video += (trace * min(1, 4 / radius))[:, None, None] * disc
    return video


MARKS = {
    "spots": Mark(_spots, (3, 9), 1, 0.1),
    "streaks": Mark(_streaks, (2.3, 6), 1, 0.1),
    "threads": Mark(_threads, (2, 8), 0.7, 0.85),
    "cells": Mark(_cells, (1.2, 5), 0.4, 0.1),
}
