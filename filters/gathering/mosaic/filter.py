"""One picture of a specimen that is larger than the view."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from filters.field import FieldFinder
from filters.frame import Frame
from filters.gathering.base import Gatherer, Work
from filters.gathering.mosaic.atlas import MOST_TILES, TILE, Area, Sheet
from filters.gathering.mosaic.keys import Store
from filters.gathering.mosaic.laying import Layer, outline_of
from filters.gathering.mosaic.survey import Survey
from filters.limits import MAX_SIDE
from filters.registration.pose import Pose

LIMIT = f"about {round(MOST_TILES * TILE**2 / 10**8) * 100} megapixels"
_WHOLE_PIXELS = 2**26
"""A larger result comes as a reduced frame, whose `atlas` has it all."""
SMALLEST_SIDE = 48
_RELAYINGS = 10, 40, 120, 300
"""At so many keys the map is laid anew, a little with each frame, with what has been learned."""
_MARGIN = 1.25
_LOST = "The place is lost, so nothing is added. Go back to a part that is on the map."
_FULL = f"The map has reached its limit of {LIMIT}. It is kept, but grows no more."


class Mosaic(Gatherer):
    """Stitches a map of the specimen while you slide it, and marks the present view on it.

    It learns shading and dust from the overlaps, and evens out the exposure. Put it before filters
    that clean or brighten. Its output shows the map at the frames' size; for the whole picture,
    use Stitch in the window, or the projection `mosaic`.
    """

    name = "mosaic"
    title = "Stitch"

    def begin(self, first: Frame) -> Work:
        return Map(first)


class Stitching:
    """Frames go in, in any order, and a picture of each channel comes out."""

    def __init__(self, *firsts: Frame, loose_keys: int) -> None:
        field = FieldFinder()(firsts[0])
        inside = None if field.is_whole else field.inside.astype(np.float32)
        self.survey = Survey(Store(firsts, inside), loose_keys)

    def layer(self, channel: int = 0, step: Callable[[], object] = lambda: None) -> Layer:
        """With all that is known by now. It calls `step` often."""
        layer = Layer(self.survey.store, channel)
        for _ in layer.lay_all(self.survey.largest_island(), self.survey.links):
            step()
        return layer


def picture_of(sheet: Sheet) -> Frame:
    height, width = sheet.shape
    excess = max(math.sqrt(height * width / _WHOLE_PIXELS), max(height, width) / MAX_SIDE)
    if excess <= 1:
        return sheet.atlas.picture(sheet.area, sheet.shape)
    factor = 2 ** math.ceil(math.log2(excess) + 1)
    return sheet.frame((max(round(height / factor), 1), max(round(width / factor), 1)))


class Map(Stitching, Work):
    """A stitching that can be watched."""

    title = "mosaic"

    def __init__(self, first: Frame) -> None:
        super().__init__(first, loose_keys=0)
        self._like, self._layer = first, self._draft()
        self.survey.has_room = self._has_room
        self._relaying: Iterator[None] = iter(())
        self._is_full = False
        self._extent = Area(0, 0, 0, 0)
        self._overview: Frame | None = None

    def _draft(self) -> Layer:
        return Layer(self.survey.store, is_draft=True)

    def _has_room(self, pose: Pose) -> bool:
        self._is_full = not self._layer.has_room(pose)
        return not self._is_full

    def add(self, frame: Frame) -> None:
        if min(frame.shape) < SMALLEST_SIDE:
            self._like, self.trouble = frame, "The picture is too small to stitch."
            return
        survey = self.survey
        if key := survey.add([frame]):
            if len(survey.keys) == 1:
                self._layer, self._extent = self._draft(), Area(0, 0, 0, 0)
            painted, self.revision = self._layer.painted, len(survey.keys) - 1
            self._layer.lay_next(key, survey.links[-8:])
            self._overview = self._overview if painted == self._layer.painted else None
            if len(survey.keys) in _RELAYINGS:
                self._relaying = self._relaid()
        list(islice(self._relaying, 1 if key else 2))
        self.trouble = _LOST if survey.is_lost else _FULL if self._is_full else ""
        self.progress = "{1}×{0} pixels".format(*self._layer.sheet.shape)

    def _relaid(self) -> Iterator[None]:
        layer, survey = self._draft(), self.survey
        count = len(survey.keys)
        yield from layer.lay_all(survey.keys, survey.links)
        while count < len(survey.keys):
            layer.lay_next(survey.keys[count], survey.links)
            count += 1
            if count % 2:  # Or it might never catch up.
                yield
        self._layer, self._overview = layer, None

    def preview(self, settings: dict[str, Any]) -> Frame:
        if not self.survey.keys:
            return self._like
        shape, atlas = self._like.shape, self._layer.atlas
        if self._overview is None:
            self._extent = _extent_for(self._layer.bounds, self._extent, shape)
            self._overview = atlas.picture(self._extent, shape)
        outline = outline_of(self._present_pose(), shape)
        sheet = Sheet(atlas, self._extent, [(outline, bool(self.trouble))])
        return replace(sheet.marked(self._overview, self._extent), atlas=sheet)

    def _present_pose(self) -> Pose:
        """The layer has its own idea of where each key lies."""
        key = self.survey.keys[-1]
        laid = self._layer.laid.get(key.number, key)
        return laid.pose.after(key.pose.inverse).after(self.survey.pose)

    def result(self) -> Frame:
        return picture_of(self.layer().sheet) if self.survey.keys else self._like


def _extent_for(bounds: Area, extent: Area, shape: tuple[int, int]) -> Area:
    """It stays as it is while the map fits, so that the picture does not creep."""
    if extent.width and np.allclose(extent.joined(bounds), extent):
        return extent
    scale = _MARGIN * max(bounds.width / shape[1], bounds.height / shape[0])
    width, height = scale * shape[1], scale * shape[0]
    left, top = bounds.left + (bounds.width - width) / 2, bounds.top + (bounds.height - height) / 2
    return Area(left, top, width, height)
