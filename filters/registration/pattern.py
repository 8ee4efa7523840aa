"""Finds where one picture lies in another, and ignores what is fixed to the sensor."""

from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.registration.pose import Pose, sampled

_LEAST_OVERLAP = 0.08
_PEAK_RADIUS = 4
_RIVAL = 0.75
"""A shift that scores this share of the best one is tried too."""
_CLEAR_LEAD = 1.6
"""A match is believed if every other leaves so many times as much unexplained."""
_HOPELESS = 0.35
_MOST_POINTS = 4096
_LEAST_POINTS = 64
_MOST_STEPS = 12
_SETTLED = 0.01
"""In samples."""


class Match(NamedTuple):
    pose: Pose
    """From places of the first picture to places of the second."""
    likeness: float
    """The correlation of their detail there, up to 1."""
    is_guess: bool = False
    """Whether other poses fit as well, so that it rests on what was expected."""


_NO_MATCH = Match(Pose(), 0)


class Points(NamedTuple):
    places: Array
    values: Array
    slopes: Array
    """How each value follows a shift across, a shift down, a turn and a zoom."""


class Pattern:
    """A picture's detail at a reduced size, with none of its shading."""

    def __init__(self, detail: Array, step: float) -> None:
        """Its samples are `step` pixels apart."""
        self.detail, self.step = detail, step

    @classmethod
    def of(cls, small: Array, step: float, smoothing: float = 1) -> Self:
        side = 2 * round(5 * smoothing) + 1
        shading = cv2.blur(cv2.blur(small, (side, side)), (side, side))
        return cls(cv2.GaussianBlur(small, (0, 0), smoothing) - shading, step)

    def evened(self, least: float = 0) -> "Pattern":
        """Strong detail counts little more than weak, so that a few specks cannot decide. Detail
        under `least` is not strong, however little else there is."""
        sizes = np.abs(self.detail)
        return Pattern(
            self.detail / (sizes + np.float32(max(2 * sizes.mean(), least) + 1e-30)), self.step
        )

    @cached_property
    def _spectrum(self) -> Array:
        height, width = self.detail.shape
        padded = np.zeros(_padded(self.detail.shape), np.float32)
        padded[:height, :width] = self.evened().detail
        return cv2.dft(padded, nonzeroRows=height)

    def shifts_to(self, other: "Pattern") -> list[tuple[complex, float]]:
        """The likeliest few, each with its score, best first. None is ever near zero.

        What is the same in both pictures correlates alike at s and at -s, so the difference of
        the two holds only what has moved. That takes out dust, and a lattice at rest.
        """
        cross = cv2.mulSpectrums(other._spectrum, self._spectrum, 0, conjB=True)
        alike = cv2.idft(cross, flags=cv2.DFT_REAL_OUTPUT | cv2.DFT_SCALE)
        alike = np.fft.fftshift(alike)[1:, 1:]
        scores = (alike - cv2.flip(alike, -1)) * _per_overlap(self.detail.shape)
        found, (height, width) = [], scores.shape
        for _ in range(4):
            _, score, _, (x, y) = cv2.minMaxLoc(scores)
            found.append((complex(x - width // 2, y - height // 2) * self.step, score))
            cv2.circle(scores, (x, y), _PEAK_RADIUS, 0, -1)
        return found

    def search(self, other: "Pattern", expected: complex | None = None) -> Match:
        """Wherever it has moved to. If several shifts fit alike, as in a lattice, only one that is
        near the `expected` one is believed."""
        peaks = self.shifts_to(other)
        if peaks[0][1] <= 0:
            return _NO_MATCH
        shifts = [shift for shift, score in peaks if score > _RIVAL * peaks[0][1]]
        first = self.match(other, Pose(1, shifts[0]))
        if first.likeness < _HOPELESS:
            return _NO_MATCH
        poses = [first.pose, *(self.match(other, Pose(1, each)).pose for each in shifts[1:])]
        matches = [Match(each, self.agreement(other, each)) for each in poses]
        best = max(matches, key=lambda each: each.likeness)
        rivals = [x for x in matches if 1 - x.likeness < _CLEAR_LEAD * (1.002 - best.likeness)]
        if all(abs(each.pose.shift - best.pose.shift) < 2 * self.step for each in rivals):
            return best
        if expected is None:
            return _NO_MATCH
        onward = self.match(other, Pose(1, expected)).pose
        if 1 - (likeness := self.agreement(other, onward)) < _CLEAR_LEAD * (1.002 - best.likeness):
            rivals.append(Match(onward, likeness))
        nearest = min(rivals, key=lambda each: abs(each.pose.shift - expected))
        is_near = abs(nearest.pose.shift - expected) < max(self.detail.shape) * self.step / 16
        return nearest._replace(is_guess=True) if is_near else _NO_MATCH

    def agreement(self, other: "Pattern", pose: Pose) -> float:
        """The correlation of the slopes over the whole overlap, in the direction in which it is
        least. Stripes look alike however far they slide along themselves, which this sees."""
        shape, steps = self.detail.shape, (self.step, self.step)
        seen = sampled(other.detail, pose, shape, steps)
        shared = sampled(np.ones_like(seen), pose, shape, steps, border=cv2.BORDER_CONSTANT)
        shared[[0, -1]] = shared[:, [0, -1]] = 0
        shared = cv2.erode(shared, np.ones((5, 5))) > 0.999
        if shared.sum() < _LEAST_POINTS:
            return 0
        slopes = np.array(
            [cv2.Sobel(x, -1, n, 1 - n)[shared] for x in (self.detail, seen) for n in (0, 1)], float
        )
        products = slopes @ slopes.T
        own, others, cross = products[:2, :2], products[2:, 2:], products[:2, 2:]
        gain = np.sqrt((np.trace(own) + 1e-200) / (np.trace(others) + 1e-200))
        whole = own + gain**2 * others + (1e-4 * np.trace(own) + 1e-200) * np.eye(2)
        return float(np.linalg.eigvals(np.linalg.solve(whole, gain * (cross + cross.T))).real.min())

    @cached_property
    def _points(self) -> Points:
        """The steepest samples of a regular grid."""
        detail, stride = self.detail, max(int((self.detail.size / _MOST_POINTS / 3) ** 0.5), 1)
        inner = np.s_[1:-1:stride]
        across = (detail[inner, 2::stride] - detail[inner, :-2:stride]).ravel() / 2
        down = (detail[2::stride, inner] - detail[:-2:stride, inner]).ravel() / 2
        steepness = across**2 + down**2
        chosen = np.argpartition(steepness, max(len(steepness) - _MOST_POINTS, 0))[-_MOST_POINTS:]
        y, x = (1 + stride * each for each in np.divmod(chosen, detail[0, inner].size))
        values, across, down = detail[y, x], across[chosen], down[chosen]
        x, y = x - (detail.shape[1] - 1) / 2, y - (len(detail) - 1) / 2
        slopes = np.array([across, down, x * down - y * across, x * across + y * down])
        return Points(x + 1j * y, values.astype(float), slopes)

    def match(self, other: "Pattern", guess: Pose, zooms: bool = False) -> Match:
        """Improves a guess that is within a sample or two, by Gauss and Newton's method."""
        points, (height, width) = self._points, other.detail.shape
        pose, likeness = Pose(guess.turn, guess.shift / self.step), 0.0
        terms = np.vstack([points.slopes[: 3 + zooms], points.values])
        for _ in range(_MOST_STEPS):
            places = pose(points.places)
            inside = (abs(places.real) < width / 2 - 4) & (abs(places.imag) < height / 2 - 4)
            if inside.sum() < _LEAST_POINTS:
                return Match(guess, 0)
            at = (places[inside] + complex(width - 1, height - 1) / 2).astype(np.complex64)
            where = at.view(np.float32).reshape(1, -1, 2)
            seen = cv2.remap(other.detail, where, None, cv2.INTER_LINEAR)[0].astype(float)
            change, likeness = _step_towards(terms.compress(inside, axis=1), seen)
            pose = pose.after(change.inverse)
            pose = pose if zooms else pose._replace(turn=pose.turn / abs(pose.turn))
            if change.reach(self.detail.shape) < _SETTLED or likeness < _HOPELESS / 3:
                break
        return Match(Pose(pose.turn, pose.shift * self.step), likeness)


def _step_towards(terms: Array, seen: Array) -> tuple[Pose, float]:
    """The last of the terms is the values themselves. Samples that fit badly count little."""
    values = terms[-1]
    own, other, shared = values @ values, seen @ seen, values @ seen
    if shared <= 0:
        return Pose(), 0
    errors = np.abs(seen - shared / own * values)
    weighted = terms / (1 + np.square(errors / (3 * errors.mean() + 1e-30)))
    normal = weighted @ terms.T
    normal += np.diag(1e-6 * normal.diagonal() + 1e-200)
    *amounts, gain = np.linalg.solve(normal, weighted @ seen)
    if gain <= 0:
        return Pose(), 0
    across, down, turn, zoom = ([each / gain for each in amounts] + [0])[:4]
    return Pose(complex(1 + zoom, turn), complex(across, down)), shared / (own * other) ** 0.5


def reduced(luma: Array, longest: int) -> tuple[Array, float]:
    """With about that many samples along its longer side at most, and the pixels between them."""
    step = max(round(max(luma.shape) / longest), 1)
    height, width = (max(side // step, 1) for side in luma.shape)
    top, left = ((side - kept * step) // 2 for side, kept in zip(luma.shape, (height, width)))
    middle = luma[max(top, 0) :, max(left, 0) :][: height * step, : width * step]
    return resize(middle, (height, width)), step


def _padded(shape: tuple[int, ...]) -> tuple[int, int]:
    height, width = (2 * cv2.getOptimalDFTSize(side) for side in shape)
    return height, width


@lru_cache(4)
def _per_overlap(shape: tuple[int, ...]) -> Array:
    """Makes chance correlations as large at every shift, where the overlap is enough."""
    rows, columns = (
        (side - abs(np.arange(1, whole) - whole // 2)).clip(0)
        for side, whole in zip(shape, _padded(shape))
    )
    area = np.outer(rows, columns).astype(np.float32)
    return (area > _LEAST_OVERLAP * area.max()) / np.sqrt(area + 1)
