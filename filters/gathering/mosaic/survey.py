"""Finds where each frame lies, and keeps those that show something new."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.gathering.mosaic.graph import Link
from filters.gathering.mosaic.keys import Key, Store, View
from filters.gathering.mosaic.shading import Overlap, overlap_of
from filters.registration.pattern import Match
from filters.registration.pose import Pose

_SPACINGS = (250, 1 / 40), (600, 1 / 16), (1500, 1 / 8), (np.inf, 1 / 3)
"""Up to so many keys, how far apart they lie, as a share of the view. Close ones average out more
grain, and far ones need less room."""
_LANDMARK_SPACING = 0.3
_NEIGHBOURS = 0.75
"""Keys are linked up to that distance."""
_FURTHER_LINKS = 2
_TIE_EVERY = 4
"""One key in so many is linked to more than the one by which it was placed."""
_ALIKE, _SAME = 0.5, 0.8
_SHARPER = 0.15
_TRIES_WHEN_LOST = 8
"""For each live frame."""


class Survey:
    def __init__(self, store: Store, loose_keys: int) -> None:
        """Up to `loose_keys` frames that fit nowhere are kept, in case they do later. With none,
        there is only ever one island."""
        self.store, self._loose_keys = store, loose_keys
        self.keys: list[Key] = []
        self.links: list[Link] = []
        self.pose = Pose()
        """Of the last frame that was placed."""
        self.is_lost = False
        self.guesses = 0
        self.has_room: Callable[[Pose], bool] = lambda pose: True
        self._shape = store.likes[0].shape
        self._near: Key | None = None
        self._tries = 0

    def add(self, frames: Sequence[Frame]) -> Key | None:
        """One for each channel. Returns the key that they have become, if any."""
        view = View.of(sum((x.luma for x in frames[1:]), frames[0].luma), self.store.inside)
        found = self._find(view)
        was_lost, self.is_lost = self.is_lost, found is None
        if found is None:
            is_unbegun = not self.keys or (was_lost and not self.links and not self._loose_keys)
            return self._begin_island(frames, view) if is_unbegun or self._loose_keys else None
        anchor, match = found
        self.guesses += match.is_guess
        self.pose = anchor.pose.after(match.pose.inverse)
        own = [each for each in self.keys if each.island == anchor.island]
        distances = self._distances(own, self.pose)
        self._near = near = own[int(distances.argmin())]
        spacing = next(share for count, share in _SPACINGS if len(self.keys) < count)
        is_new = distances.min() > spacing or (near is anchor and self._is_sharper(view, *found))
        if not (is_new and self.has_room(self.pose)):
            near.frames += 1
            return None
        return self._add_key(frames, view, found, own)

    def largest_island(self) -> list[Key]:
        counts = Counter(each.island for each in reversed(self.keys))
        island = counts.most_common(1)[0][0]
        return [each for each in self.keys if each.island == island]

    def _distances(self, keys: Sequence[Key], pose: Pose) -> Array:
        """As the larger of the shares of the view's width and of its height."""
        offsets = pose.inverse(np.array([each.pose.shift for each in keys], complex))
        return np.maximum(abs(offsets.real) / self._shape[1], abs(offsets.imag) / self._shape[0])

    def _find(self, view: View) -> tuple[Key, Match] | None:
        if self._near and (match := self._search(self._near, view, is_near=True)):
            return self._near, match
        landmarks = [each for each in self.keys if each.is_landmark and each is not self._near]
        landmarks = [landmarks[n] for n in self._distances(landmarks, self.pose).argsort()]
        if not self._loose_keys:
            self._tries = (self._tries + _TRIES_WHEN_LOST) * self.is_lost
            first = self._tries % max(len(landmarks), 1)
            landmarks = (landmarks[first:] + landmarks[:first])[:_TRIES_WHEN_LOST]
        return next(self._matches(landmarks, view), None)

    def _matches(self, keys: Iterable[Key], view: View) -> Iterator[tuple[Key, Match]]:
        return ((key, match) for key in keys if (match := self._search(key, view)))

    def _search(self, key: Key, view: View, is_near: bool = False) -> Match | None:
        """With no word on where the view is, unless the key `is_near` the last one."""
        own, seen = self.store.view(key).coarse, view.coarse
        expected = self.pose.inverse(key.pose.shift) if is_near and not self.is_lost else None
        moved = own.search(seen, expected)
        is_far = moved.pose.reach(self._shape) > 2 * own.step
        if moved.likeness > _SAME or (moved.likeness > _ALIKE and is_far):
            return moved
        unmoved = own.match(seen, Pose()) if is_near else moved
        return unmoved if unmoved.likeness > _SAME else None

    def _overlap(self, key: Key, view: View, pose: Pose) -> Overlap:
        own, step = self.store.view(key).thumbnail
        return overlap_of(own, view.thumbnail[0], pose, step)

    def _is_sharper(self, view: View, key: Key, match: Match) -> bool:
        if match.likeness < _SAME:
            return False
        return self._overlap(key, view, match.pose).sharpness < -_SHARPER

    def _new_key(self, frames: Sequence[Frame], view: View, island: Sequence[Key]) -> Key:
        number, landmarks = self.store.add(frames, view), [x for x in island if x.is_landmark]
        is_landmark = self._distances(landmarks, self.pose).min(initial=1) > _LANDMARK_SPACING
        self._near = Key(number, self.pose, island[0].island if island else number, is_landmark)
        return self._near

    def _begin_island(self, frames: Sequence[Frame], view: View) -> Key:
        sizes = Counter(each.island for each in self.keys)
        loose = [each for each in self.keys if sizes[each.island] == 1]
        forgotten = loose[: max(len(loose) + 1 - self._loose_keys, 0)]
        self.pose, self.is_lost = Pose(), False
        key = self._new_key(frames, view, ())
        self.keys = [*(each for each in self.keys if each not in forgotten), key]
        return key

    def _add_key(
        self, frames: Sequence[Frame], view: View, found: tuple[Key, Match], island: list[Key]
    ) -> Key | None:
        anchor, match = found
        closer = self.store.view(anchor).fine.match(view.fine, match.pose)
        if closer.likeness < _ALIKE / 2:
            self.is_lost = True
            return None
        self.pose = anchor.pose.after(closer.pose.inverse)
        key = self._new_key(frames, view, island)
        links = [self._link(anchor, key, closer)]
        is_tied = key.is_landmark or key.number % _TIE_EVERY == 0
        for other in self._neighbours(key, [x for x in island if x is not anchor and is_tied]):
            guess = key.pose.inverse.after(other.pose)
            links += self._links(
                other, key, self.store.view(other).coarse.match(view.coarse, guess)
            )
        # The oldest key is from an earlier row, if any is, so the drift since then is undone.
        oldest = min(links, key=lambda each: each.first.number)
        self.pose = key.pose = oldest.first.pose.after(oldest.pose.inverse)
        self.keys, self.links = [*self.keys, key], self.links + links
        if key.is_landmark:
            self._join_islands(key, view)
        return key

    def _neighbours(self, key: Key, others: list[Key]) -> list[Key]:
        """The oldest of those that overlap it well, on each side. A long link drifts least."""
        distances, chosen = self._distances(others, key.pose), dict[int, Key]()
        for index in np.flatnonzero(distances < _NEIGHBOURS):
            offset = key.pose.inverse(others[index].pose.shift)
            across, down = abs(offset.real) / self._shape[1], abs(offset.imag) / self._shape[0]
            if (1 - across) * (1 - down) > 1 - _NEIGHBOURS:
                chosen.setdefault(round(np.angle(offset) / (np.pi / 2)) % 4, others[index])
        return list(chosen.values())[: _FURTHER_LINKS + bool(self._loose_keys)]

    def _links(self, first: Key, second: Key, coarse: Match) -> list[Link]:
        """One, if the finer detail bears the match out."""
        if coarse.likeness < _ALIKE:
            return []
        match = self.store.view(first).fine.match(self.store.view(second).fine, coarse.pose)
        return [self._link(first, second, match)] if match.likeness > _ALIKE else []

    def _link(self, first: Key, second: Key, match: Match) -> Link:
        overlap = self._overlap(first, self.store.view(second), match.pose)
        return Link(first, second, match.pose, 1 / (1.05 - match.likeness), overlap)

    def _join_islands(self, key: Key, view: View) -> None:
        strangers = [x for x in self.keys if x.is_landmark and x.island != key.island]
        for other, match in self._matches(strangers, view):
            for link in self._links(other, key, match):
                self.links = [*self.links, link]
                move = key.pose.after(link.pose).after(other.pose.inverse)
                for each in [x for x in self.keys if x.island == other.island != key.island]:
                    each.pose, each.island = move.after(each.pose), key.island
