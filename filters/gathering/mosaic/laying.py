"""Lays keys on an atlas, each in its place and with its shading, dust and exposure evened out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.gathering.mosaic.atlas import CELL, Area, Atlas, Sheet
from filters.gathering.mosaic.graph import Graph, Link
from filters.gathering.mosaic.keys import Key, Store, View
from filters.gathering.mosaic.shading import dust_from, overlap_of, shading_from, smooth_flat
from filters.registration.pose import Pose, corners_of, finely_sampled, middle_of, sampled

_DUST_PAIRS = 24
_DUST_DISTANCE = 0.04
"""Two views show each other's dust only if they are this share of their width apart."""
_SHARPNESS_POWER = 8
_SHARPNESS_RANGE = 4
_SHADING_LINKS = 400
_DRAFT_SPACING = 0.2


class Layer:
    """For one channel. It works on copies of the keys, so the survey can go on meanwhile."""

    def __init__(self, store: Store, channel: int = 0, is_draft: bool = False) -> None:
        """A draft leaves out keys that add little but a cleaner picture."""
        self._is_draft, self._last = is_draft, list[Key]()
        self.painted = 0
        self._store, self._channel, self._like = store, channel, store.likes[channel]
        self.atlas, self.bounds = Atlas(self._like), area_of(Pose(), self._like.shape)
        self.laid: dict[int, Key] = {}
        """By their numbers."""
        self.contradictions = 0
        self._shading = shading_from(())
        self._evening = np.ones(self._like.shape, np.float32)
        self._feather = _feather(self._like.shape, store.inside)

    @property
    def sheet(self) -> Sheet:
        left, top = round(self.bounds.left), round(self.bounds.top)
        sides = round(sum(self.bounds[0::2])) - left, round(sum(self.bounds[1::2])) - top
        return Sheet(self.atlas, Area(left, top, *sides))

    def has_room(self, pose: Pose) -> bool:
        return self.atlas.has_room(area_of(pose, self._like.shape))

    def lay_all(self, keys: Sequence[Key], links: Sequence[Link]) -> Iterator[None]:
        """Learn from all the links first. It yields after each small step."""
        graph = Graph(keys, links)
        poses = graph.poses(max(self._like.shape))
        self.contradictions = graph.contradictions
        overlaps = [each.overlap for each in graph.links]
        if len(self._store.likes) > 1:
            overlaps = [overlap_of(*self._thumbnails(each)) for each in graph.links]
        self._shading = shading_from(overlaps[:: len(overlaps) // _SHADING_LINKS + 1])
        gains = graph.spread([each.gain(self._shading) for each in overlaps])
        gains -= np.median(gains)
        sharpness = graph.spread([each.overlap.sharpness for each in graph.links])
        sharpness -= np.median(sharpness)
        yield
        yield from self._learn_flat(graph.links)
        for key, pose, gain, sharp in zip(keys, poses, gains, sharpness):
            self._lay(replace(key, pose=pose, gain=gain, sharpness=sharp))
            yield

    def lay_next(self, key: Key, links: Sequence[Link]) -> None:
        """By what has been learned so far, and by the oldest laid key that it is linked to."""
        known = (x for x in links if x.second is key and x.first.number in self.laid)
        if (link := min(known, key=lambda each: each.first.number, default=None)) is None:
            return self._lay(key) if not self.laid else None
        first = self.laid[link.first.number]
        pose = first.pose.after(link.pose.inverse)
        gain = first.gain - link.overlap.gain(self._shading)
        sharpness = first.sharpness - link.overlap.sharpness
        return self._lay(replace(key, pose=pose, gain=gain, sharpness=sharpness))

    def _view(self, key: Key) -> View:
        if len(self._store.likes) == 1:
            return self._store.view(key)
        return View.of(self._store.planes(key, self._channel)[0], self._store.inside)

    def _thumbnails(self, link: Link) -> tuple[Array, Array, Pose, float]:
        (first, step), (second, _) = (self._view(each).thumbnail for each in link[:2])
        return first, second, link.pose, step

    def _learn_flat(self, links: Sequence[Link]) -> Iterator[None]:
        apart = [x for x in links if abs(x.pose.shift) > _DUST_DISTANCE * self._like.shape[1]]
        flat, ratios = smooth_flat(self._shading, self._like.shape), []
        for link in apart[:: len(apart) // _DUST_PAIRS + 1]:
            first, second = map(self._view, link[:2])
            smooth, steps = resize(flat, first.small.shape), (first.step, first.step)
            logs = [cv2.log(np.maximum(x.small, 1e-20)) - smooth for x in (first, second)]
            for pose, (own, other) in (link.pose, logs), (link.pose.inverse, logs[::-1]):
                ones = np.ones_like(own)
                shared = sampled(ones, pose, own.shape, steps, border=cv2.BORDER_CONSTANT) > 0.999
                ratio = own - sampled(other, pose, own.shape, steps, cv2.INTER_CUBIC)
                usual = (
                    np.median(ratio[::8, ::8][shared[::8, ::8]]) if shared[::8, ::8].any() else 0
                )
                ratios.append(np.where(shared, ratio - usual, np.float32(np.nan)))
            yield
        if ratios:
            dust = dust_from(ratios).clip(-1.5, 0.5)
            flat += cv2.resize(dust, flat.shape[::-1], interpolation=cv2.INTER_CUBIC)
            # What lay under dust is better seen in another frame.
            self._feather *= np.exp(-8 * resize(abs(dust), self._feather.shape))
        self._evening = np.exp(-flat)

    def _lay(self, key: Key) -> None:
        shape = self._like.shape
        exact = area_of(key.pose, shape)
        if not self.atlas.has_room(exact):
            return
        self.laid[key.number] = key
        if self._is_draft and any(_stands_for(each, key, shape) for each in self._last):
            return
        self._last = [*self._last[-2:], key]
        left, top = (math.floor(each / CELL) * CELL for each in exact[:2])
        right, bottom = (math.ceil(sum(exact[n::2]) / CELL) * CELL for n in (0, 1))
        area, size = Area(left, top, right - left, bottom - top), (bottom - top, right - left)
        # The atlas counts from the top left corner of the first key.
        into = key.pose.inverse.after(
            Pose(1, complex(left, top) + middle_of(size) - middle_of(shape))
        )
        evening, planes = self._evening * np.float32(math.exp(-key.gain)), []
        for plane in self._store.planes(key, self._channel):
            plane *= resize(evening, plane.shape)
            if plane.shape == shape:
                planes.append(finely_sampled(plane, into, size))
            else:
                down, across = steps = self._like.subsampling
                planes.append(sampled(plane, into, (size[0] // down, size[1] // across), steps))
        cells = size[0] // CELL, size[1] // CELL
        weights = sampled(self._feather, into, cells, (CELL, CELL), border=cv2.BORDER_CONSTANT)
        sharpness = np.clip(key.sharpness, -_SHARPNESS_RANGE, _SHARPNESS_RANGE)
        self.atlas.lay(area, planes, weights * np.float32(math.exp(_SHARPNESS_POWER * sharpness)))
        self.bounds = reduce(Area.joined, [self.bounds] * bool(self.painted), exact)
        self.painted += 1


def _stands_for(laid: Key, key: Key, shape: tuple[int, int]) -> bool:
    is_near = abs(laid.pose.shift - key.pose.shift) < _DRAFT_SPACING * min(shape)
    return is_near and key.sharpness < laid.sharpness + 1 / _SHARPNESS_POWER


def outline_of(pose: Pose, shape: tuple[int, int]) -> Array:
    """The corners of a frame, on the atlas."""
    return np.asarray(pose(corners_of(shape)) + middle_of(shape))


def area_of(pose: Pose, shape: tuple[int, int]) -> Area:
    corners = outline_of(pose, shape)
    x, y = corners.real, corners.imag
    return Area(*map(float, (x.min(), y.min(), np.ptp(x), np.ptp(y))))


def _feather(shape: tuple[int, int], inside: Array | None) -> Array:
    """A weight for each cell, which falls smoothly to the edges."""
    down, across = (np.hanning(-(-side // CELL) + 2)[1:-1] ** 0.6 for side in shape)
    weights = np.outer(down, across).astype(np.float32)
    if inside is None:
        return weights
    depth = cv2.distanceTransform(np.uint8(resize(inside, weights.shape) > 0.99), cv2.DIST_L2, 3)
    return weights * np.square(depth / max(depth.max(), 1))
