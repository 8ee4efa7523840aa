"""`backdrop` and `autoframe`, on real people who are laid over photographs with a known matte.

The photographs should show no people, since `backdrop` keeps those in sight.
"""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from benchmarks.common import as_bytes, clip_name, read_rgb, table
from filters import Chain, Frame
from filters.engine.buffers import Array
from filters.scene.looking import mask_in
from filters.scene.shared import Scene
from filters.scene.thumbnail import Box

RATE, GRAIN = 30, 4
_EDGE = 0.015
"""How far the edge reaches on either side of the outline, as a share of the picture's width."""


class Shot(NamedTuple):
    picture: Array
    matte: Array
    face: Box


class Cutout(NamedTuple):
    """A person, whose matte follows their colours, and so does not favour the model's own shape."""

    picture: Array
    matte: Array
    face: Box

    @classmethod
    def of(cls, picture: Array) -> "Cutout":
        people = Scene.of(Frame.from_array(picture)).people
        shape = np.uint8(cv2.resize(people.mask, picture.shape[1::-1]) > 0.5)
        near = np.ones((len(picture) // 25,) * 2)
        labels = np.where(shape, cv2.GC_PR_FGD, cv2.GC_PR_BGD).astype(np.uint8)
        labels[cv2.erode(shape, near) == 1] = cv2.GC_FGD
        labels[cv2.dilate(shape, near) == 0] = cv2.GC_BGD
        cv2.setRNGSeed(0)
        cv2.grabCut(picture.copy(), labels, None, None, None, 2, cv2.GC_INIT_WITH_MASK)
        matte = cv2.GaussianBlur(np.float32(labels % 2), (0, 0), 0.8)
        return cls(picture, matte, max((x.box for x in people.faces), key=lambda x: x.height))

    def before(self, room: Array, x: float = 0.5, size: float = 0.25, seed: int = 0) -> Shot:
        """With the face at `x` and of that height, and the body reaching the lower edge."""
        (height, width), own = room.shape[:2], np.array(self.matte.shape[::-1])
        zoom = size * height / (self.face.height * own[1])
        y = max(0.4, 1 - zoom * (1 - self.face.y) * own[1] / height)
        shift = (x * width, y * height) - zoom * own * self.face[:2]
        move = np.column_stack([zoom * np.eye(2), shift])
        person, matte = (cv2.warpAffine(each, move, (width, height)) for each in self[:2])
        grain = np.random.default_rng(seed).standard_normal(matte.shape, np.float32) * GRAIN
        mixed = room + matte[..., None] * (np.float32(person) - room) + grain[..., None]
        return Shot(as_bytes(mixed), matte, Box(x, y, size * height / width, size))


def through(chain: str, shots: Sequence[Shot]) -> list[Frame]:
    running = Chain.parse(chain)
    return [running(Frame.from_array(x.picture, n / RATE)) for n, x in enumerate(shots)]


def mattes_used(shots: Sequence[Shot]) -> Array:
    """Read from the results on two plain colours."""
    black, white = (through(f"backdrop=color={each}", shots) for each in ("black", "white"))
    return np.array([1 - (a.luma - b.luma) / (0.92 * 255) for a, b in zip(white, black)])


def models_own(shots: Sequence[Shot]) -> Array:
    masks = (mask_in(Frame.from_array(each.picture)) for each in shots)
    return np.array([cv2.resize(each, shots[0].matte.shape[::-1]) for each in masks])


def _grown(shape: Array) -> Array:
    reach = 2 * round(_EDGE * shape.shape[1]) + 1
    return cv2.dilate(np.uint8(shape), np.ones((reach, reach))) > 0


def edge_error(mattes: Array, shots: Sequence[Shot]) -> float:
    edges = (_grown(x.matte > 0.5) & _grown(x.matte < 0.5) for x in shots)
    errors = (abs(own - x.matte)[edge].mean() for own, x, edge in zip(mattes, shots, edges))
    return float(np.mean(list(errors)))


def flicker(mattes: Array) -> float:
    return float(np.abs(np.diff(mattes, axis=0)).mean())


def detail_left(result: Frame, shot: Shot, where: Any) -> float:
    """The size of what is finer than a two-hundredth of the width, against the input's."""
    now, was = (
        (each - cv2.GaussianBlur(each, (0, 0), each.shape[1] / 400))[where].std()
        for each in (result.luma, Frame.from_array(shot.picture).luma)
    )
    return float(now / was)


def room_of(shot: Shot) -> Array:
    return ~_grown(shot.matte > 0.01)


def face_of(shot: Shot) -> tuple[slice, slice]:
    x, y, across, down = np.multiply(shot.face.grown(0.7), shot.matte.shape[::-1] * 2)
    return np.s_[int(y - down / 2) : int(y + down / 2), int(x - across / 2) : int(x + across / 2)]


def places_of_the_face(shots: Sequence[Shot]) -> tuple[Array, Array]:
    """Where `autoframe` puts it across each frame, and the matrices of its views."""
    views = [x.moves[-1].matrix if x.moves else np.eye(3) for x in through("autoframe", shots)]
    width = shots[0].matte.shape[1]
    places = [view[0, 0] * x.face.x + view[0, 2] / width for view, x in zip(views, shots)]
    return np.array(places), np.array(views)


def _framing(person: Cutout, room: Array) -> list[float]:
    """They sway for three seconds, step aside in half a second, and sway for four more."""
    path = np.r_[[0.4] * 3 * RATE, np.linspace(0.4, 0.62, RATE // 2), [0.62] * 4 * RATE]
    path += 0.015 * np.sin(np.arange(len(path)) / 5)
    small = cv2.resize(room, (640, 360), interpolation=cv2.INTER_AREA)
    shots = [person.before(small, x, 0.2, n) for n, x in enumerate(path)]
    places, views = places_of_the_face(shots)
    off_centre = np.flatnonzero(abs(places - 0.5) > 0.08)
    moves = np.diff(views, axis=0).any(axis=(1, 2))
    return [off_centre.max() / RATE - 3, int(moves[: 3 * RATE].sum() + moves[-RATE:].sum())]


def report(clips: list[str], photos: list[Path]) -> None:
    people = [(clip, Cutout.of(read_rgb(clip, 1, 1280)[0])) for clip in clips]

    def rows() -> Iterator[list[Any]]:
        for (clip, person), photo in zip(cycle(people), photos):
            room = cv2.resize(cv2.imread(str(photo))[..., ::-1], (1280, 720))
            still = [person.before(room, seed=n) for n in range(20)]
            moving = [person.before(room, 0.35 + 0.02 * n, seed=n) for n in range(16)]
            ours, own = mattes_used(still), models_own(still)
            errors = edge_error(ours, still), edge_error(own, still)
            moved = edge_error(mattes_used(moving), moving), edge_error(models_own(moving), moving)
            blurred = list(zip(through("backdrop", moving), moving))
            yield [
                f"{clip_name(clip)}, {photo.stem}",
                flicker(ours[8:]) / flicker(own[8:]),
                np.divide(*errors),
                np.divide(*moved),
                100 * max(detail_left(*each, room_of(each[1])) for each in blurred),
                100 * min(detail_left(*each, face_of(each[1])) for each in blurred),
                *_framing(person, room),
            ]

    against = ["flicker, of the model's", "edge error, of the model's", "the same, in motion"]
    detail = ["% of the room's detail, at most", "% of the face's, at least"]
    table(["", *against, *detail, "s to centre", "frames that move while they talk"], rows())
