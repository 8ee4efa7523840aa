"""One look for the people in a frame, by the models."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.scene.facts import quantile
from filters.scene.models import MASK_SIZE, SQUARE_SIZE, face_guesses, person_mask
from filters.scene.thumbnail import WHOLE_FRAME, Box, part_of, picture_of, strongest_of

_HINT_SCORE = 0.3
"""A guess with this score is worth a closer look."""
_FACE_SCORE = 0.75
"""A guess with this score is a face, if it lies on the mask."""
_SURE_SCORE = 0.85
_NEAR_FACE = 0.15
"""One with that score, and this share of the picture's height, is a face even where it does not."""
_SURE_COVER = 0.9
_CALL_VIEW = 3
"""The height of a picture that suits the model of outlines, in heights of the face."""
CLOSER_LOOKS = 2
"""The most in one frame."""
_CLOSE_VIEW = 2.6
"""The side of a closer look, in widths of the face."""
_LEAST_COVER = 0.5
"""How much of a face must lie on the mask."""
_LEAST_FIGURE = 0.01
_LEAST_FACE = 0.03
"""Shares of the picture's area, and of its height."""
_FACE_DEPTH = 0.9
"""How far the middle of a face lies below the crown, in widths of the head."""
_SHADOW_SHARE = 0.02
_SHADOW_AIM = 0.3
"""For the models, a picture is brightened until only that share of it lies below this level."""
_MOST_GAIN = 7
_DARKEST_WHITE = 0.05
"""These two bound the brightening, which would otherwise show the models little but noise."""


def mask_in(frame: Frame) -> Array:
    """For each cell of a grid over the frame, the chance that it is part of a person."""
    return person_mask(_brightened(picture_of(frame, WHOLE_FRAME, MASK_SIZE)))


def mended(frame: Frame, mask: Array, faces: Sequence[Box]) -> Array:
    """If the mask is unsure of a face, the model looks again, framed as in a video call."""
    unsure = [face for face in faces if _cover(mask, face.grown(0.5)) < _SURE_COVER]
    if not unsure:
        return mask
    face = max(unsure, key=lambda box: box.height)
    side = min(face.height * _CALL_VIEW, 1)
    x, y = np.clip([face.x, face.y + face.height / 2], side / 2, 1 - side / 2).tolist()
    close = person_mask(_brightened(picture_of(frame, Box(x, y, side, side), MASK_SIZE)))
    whole = Box(0.5 + (0.5 - x) / side, 0.5 + (0.5 - y) / side, 1 / side, 1 / side)
    return np.maximum(mask, part_of(close, whole, MASK_SIZE))


def faces_in(frame: Frame, mask: Array, expected: Sequence[Box]) -> list[Box]:
    """The model is made for near faces. So it looks again, closely, where faces are `expected`,
    where the mask has a head, and at its own doubtful guesses."""
    guesses = list(_guesses(frame, _square(frame, WHOLE_FRAME), mask))
    faces = [box for score, box in guesses if score >= _FACE_SCORE]
    doubtful = [box for score, box in guesses if score < _FACE_SCORE]
    # People whose shoulders touch are one shape, but their heads are apart above a chin.
    chins = [round((box.y + box.height / 2) * len(mask)) for box in (*faces, *expected)[:1]]
    parts = [mask * (np.arange(len(mask)) < chin)[:, None] for chin in chins]
    heads = (head for part in (*parts, mask) for head in _heads(frame, part))
    return faces_near(frame, mask, (*expected, *heads, *doubtful), faces)


def faces_near(
    frame: Frame, mask: Array, hints: Sequence[Box], known: Sequence[Box] = ()
) -> list[Box]:
    """Those that are `known`, and those that a closer look at the first few hints finds."""
    faces, looked_at = list(known), list[Box]()
    for hint in hints:
        if len(looked_at) == CLOSER_LOOKS or _is_among(hint, faces + looked_at):
            continue
        looked_at.append(hint)
        for score, box in _guesses(frame, _square(frame, hint.grown(_CLOSE_VIEW)), mask):
            if score >= _FACE_SCORE and not _is_among(box, faces):
                faces.append(box)
    return faces


def is_on(mask: Array, face: Box) -> bool:
    return _cover(mask, face) > _LEAST_COVER


def _cover(mask: Array, box: Box) -> float:
    """How much the mask covers of the part of the box that is in the frame."""
    covered, shown = (part_of(each, box, (8, 8)).sum() for each in (mask, np.ones_like(mask)))
    return float(covered / max(shown, 1))


def _is_among(box: Box, others: Sequence[Box]) -> bool:
    return any(other.holds(box) or box.holds(other) for other in others)


def _square(frame: Frame, box: Box) -> Box:
    """The smallest box round it that looks square."""
    height = max(box.height, box.width * _shape(frame))
    return Box(box.x, box.y, height / _shape(frame), height)


def _shape(frame: Frame) -> float:
    """Its width over its height, as it is shown."""
    return frame.aspect * frame.shape[1] / frame.shape[0]


def _guesses(frame: Frame, view: Box, mask: Array) -> Iterator[tuple[float, Box]]:
    picture = _brightened(picture_of(frame, view, SQUARE_SIZE))
    for score, (x, y, width, height) in face_guesses(picture, _HINT_SCORE):
        middle = view.x + (x - 0.5) * view.width, view.y + (y - 0.5) * view.height
        box = Box(*map(float, (*middle, width * view.width, height * view.height)))
        if is_on(mask, box) or (score >= _SURE_SCORE and box.height > _NEAR_FACE):
            yield score, box


def _heads(frame: Frame, mask: Array) -> Iterator[Box]:
    """Where the face of each large shape in the mask should be, largest first."""
    rows, columns = mask.shape
    count, labels, sizes, _ = cv2.connectedComponentsWithStats(np.uint8(mask > _LEAST_COVER))
    for label in sorted(range(1, count), key=lambda n: -sizes[n, cv2.CC_STAT_AREA]):
        _, top, _, height, area = sizes[label]
        if area < _LEAST_FIGURE * mask.size:
            return
        figure = labels[top : top + height] == label
        widths = figure.sum(axis=1) / columns * _shape(frame)
        depths = np.arange(1, height + 1) / rows
        level = int(np.argmax((depths >= _FACE_DEPTH * widths) & (depths > _LEAST_FACE)))
        x = float(np.median(np.nonzero(figure[level])[0])) / columns
        yield _square(frame, Box(x, (top + level) / rows, 0, float(widths[level])))


def _brightened(rgb: Array) -> Array:
    """The models find nobody in the dark."""
    levels = strongest_of(rgb)[::2, ::2]
    levels = levels[levels > 0]
    if not levels.size:
        return rgb
    white = max(quantile(levels, 0.99), _DARKEST_WHITE)
    shadow = min(quantile(levels, _SHADOW_SHARE) / white, _SHADOW_AIM)
    gain = min(_SHADOW_AIM * (1 - shadow) / (shadow * (1 - _SHADOW_AIM)), _MOST_GAIN)
    levels = np.minimum(rgb / np.float32(white), 1)
    return gain * levels / (1 + (gain - 1) * levels)
