"""The frame: the one form in which filters see a picture."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np

from filters.color import Color, merge_rgb, resize, split_rgb
from filters.engine.buffers import Array, empty
from filters.engine.samples import quantize, to_plane
from filters.errors import UsageError
from filters.limits import check_size
from filters.packing import Packed

FLOAT = 32
_STRIP = 2**18
LARGEST_VALUE = 1e12  # Squares and their sums still fit float32.


class Whole(Protocol):
    """What a frame knows of the rest of its file. `filters.volume` provides and explains it."""

    has_depth: bool

    @property
    def picture(self) -> "Frame": ...

    def bounds(self, quick: bool, unfiltered: bool = False) -> list["Frame"]: ...

    def after(self, filters: Sequence[Any]) -> "Whole | None": ...


class Finer(Protocol):
    """A larger picture, which a frame shows reduced."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def part(self, shares: Sequence[float], shape: tuple[int, int]) -> "Frame":
        """What lies at that left, top, width and height, as shares of its sides."""


class Move(NamedTuple):
    """How a filter has moved the pixels. `Frame.moved_from` explains it."""

    matrix: Array
    shape: tuple[int, int]
    """Of the result."""
    steadies: bool = False
    repeat: Callable[["Frame"], "Frame"] | None = None
    """Moves another picture in the very same way."""
    by: str = ""
    """The filter's name, once a chain has seen it."""
    veils: bool = False
    """Whether it hides a part of the picture, and moves nothing."""


@dataclass(frozen=True, eq=False)
class Frame:
    """A picture as float32 planes that nobody changes, with what is known about it.

    Luma runs from 0 to `peak` in the source's own counts, at full range. Chroma is centred on
    zero, at the source's subsampling. Values are finite and may overshoot; only output clips.
    """

    planes: tuple[Array, ...]
    """Luma alone, or luma, Cb and Cr."""
    time: float = 0.0
    """Seconds since the source began."""
    depth: int = 8
    """Bits per sample in the source; 32 means float."""
    peak: float = 0.0
    """The level of white; 2**depth - 1 unless given."""
    color: Color = field(default_factory=Color)
    gap: bool = False
    """Whether this frame does not continue the one before, so that history is void."""
    alpha: Array | None = None
    aspect: float = 1.0
    """A pixel's width over its height."""
    pixel_size: float | None = None
    """A pixel's width in micrometres, if calibrated."""
    track: int = 0
    """Which channel or Z plane this is. Each track has a history of its own."""
    samples: Array | None = field(default=None, repr=False)
    """The array that this frame was made from, until a filter changes the picture."""
    channel: int = 0
    """Which channel of a stack this is. Each has a range of its own."""
    taken: float | None = None
    """When a stack's plane was taken, in seconds, which for a time-lapse is not when it plays."""
    owned: bool = field(default=False, repr=False)
    """Whether nobody else can write to the arrays. If not, they are copied."""
    volume: Whole | None = field(default=None, repr=False)
    """Stands for all planes of this channel, if the frame is from a file."""
    duration: float | None = None
    """For how long it is shown, in seconds, if its source says."""
    measured: bool | None = None
    """Whether its values are measured data, if its source has said. See `scene.is_measured`."""
    plane: int | None = None
    """Its number among all the planes of a stack."""
    moves: tuple[Move, ...] = field(default=(), repr=False)
    """What has moved its pixels so far."""
    atlas: Finer | None = field(default=None, repr=False)
    """The same picture in more detail, until a filter changes it."""
    combed: "Frame | None" = field(default=None, repr=False)
    """The picture as it came, if its source has deinterlaced it."""
    packed: Packed | None = field(default=None, init=False, repr=False)
    """The picture as video stores it, until `planes` is first asked for."""

    def __post_init__(self) -> None:
        planes = tuple(np.require(plane, np.float32, ("C", "W")) for plane in self.planes)
        if not self.owned:
            planes = tuple(
                new.copy() if np.may_share_memory(new, old) else new
                for new, old in zip(planes, self.planes)
            )
            for name in ("alpha", "samples"):
                if (array := getattr(self, name)) is not None:
                    object.__setattr__(self, name, np.array(array))
            object.__setattr__(self, "owned", True)
        object.__setattr__(self, "planes", planes)
        if not self.peak:
            object.__setattr__(self, "peak", 1.0 if self.depth == FLOAT else 2.0**self.depth - 1)

    if not TYPE_CHECKING:  # Which would take any misspelt attribute for a good one.

        def __getattr__(self, name: str) -> Any:
            if name == "planes":
                self.unpack()
            return object.__getattribute__(self, name)

    def unpack(self) -> None:
        """Make `planes` now, rather than when they are first needed."""
        if packed := self.packed:
            vars(self).update(planes=packed.unpack(), packed=None)

    @classmethod
    def from_array(cls, array: Array, time: float = 0.0, *, peak: float | None = None) -> Self:
        """From grey (H, W), RGB (H, W, 3), or either with alpha as a last channel.

        Types other than uint8 and uint16 count as float. White is then `peak`, or else the first
        of 1, 255 and 65535 that holds the data. NaN becomes black.
        """
        samples = np.asarray(array)
        channels = samples.shape[2] if samples.ndim == 3 else 1
        if samples.ndim not in (2, 3) or not 1 <= channels <= 4 or samples.dtype.kind not in "buif":
            raise UsageError(
                f"an array of shape {samples.shape} and type {samples.dtype} is not a picture",
                "give numbers as (height, width) or (height, width, 3)",
            )
        check_size(samples.shape[1], samples.shape[0])
        values = samples = samples.astype(samples.dtype.newbyteorder("="), order="C")
        depth = {"uint8": 8, "uint16": 16}.get(samples.dtype.name, FLOAT)
        if depth == FLOAT:
            values, peak = _finite(samples, peak)
        values = np.atleast_3d(values)
        color = Color(rgb=channels >= 3)
        planes = split_rgb(values, color) if color.rgb else (to_plane(values[..., 0]),)
        alpha = to_plane(values[..., -1]) if channels in (2, 4) else None
        return cls(
            planes, time, depth, peak or 0.0, color, alpha=alpha, samples=samples, owned=True
        )

    def to_array(self) -> Array:
        """Grey or RGB, with alpha if there is any, as uint8, uint16 or float32 by `depth`."""
        if self.samples is not None:
            return self.samples.copy()
        dtype = np.float32 if self.depth == FLOAT else np.uint8 if self.depth <= 8 else np.uint16
        planes = tuple(resize(plane, self.shape) for plane in self.planes)
        channels = len(planes) + (self.alpha is not None)
        out = empty((*self.shape, channels) if channels > 1 else self.shape, dtype)
        # In strips, or a large still would need several times its own memory.
        step = max(_STRIP // self.shape[1], 1)
        for rows in (slice(top, top + step) for top in range(0, len(out), step)):
            strip = tuple(plane[rows] for plane in planes)
            values = merge_rgb(strip, self.color) if self.chroma else strip[0]
            if self.alpha is not None:
                values = np.dstack([values, self.alpha[rows]])
            out[rows] = values if self.depth == FLOAT else quantize(values, dtype, self.peak)
        return out

    @property
    def luma(self) -> Array:
        return self.planes[0]

    @property
    def chroma(self) -> tuple[Array, ...]:
        return self.planes[1:]

    @property
    def whole(self) -> "Frame":
        """What to judge levels from: the frame, or a sample of the Z stack that it belongs to."""
        if self.volume and self.volume.has_depth:
            return with_facts(self.volume.picture, measured=self.measured)
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        height, width = self.shapes[0]
        return height, width

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        """Of the planes."""
        packed = self.packed
        return tuple(plane.shape for plane in (packed.samples if packed else self.planes))

    @property
    def layout(self) -> tuple[Any, ...]:
        """Equal for frames whose planes can be combined."""
        return self.depth, *self.shapes

    @property
    def subsampling(self) -> tuple[int, int]:
        """Luma pixels per chroma pixel, down and across."""
        down, across = (
            next((step for step in (1, 2, 4) if -(-side // step) == small), 1)
            for side, small in zip(self.shape, self.shapes[-1])
        )
        return down, across

    @property
    def levels(self) -> int:
        """How many levels the source has; float data is treated as having 65536."""
        return 2 ** min(self.depth, 16)

    @property
    def middle(self) -> float:
        """Mid-grey, about which signed results are shown."""
        return self.peak / 2 if self.depth == FLOAT else (self.peak + 1) / 2

    def with_planes(self, *planes: Array, **changes: Any) -> Self:
        changes.setdefault("atlas", None)
        return replace(self, planes=planes, samples=None, combed=None, **changes)

    def with_luma(self, luma: Array) -> Self:
        return self.with_planes(luma, *self.chroma)

    def as_grey(self, luma: Array) -> Self:
        """`luma` with no colour. Chroma stays, as zeros, so that a recording keeps its format."""
        return self.with_planes(luma, *(np.zeros(each.shape, np.float32) for each in self.chroma))

    def with_rgb(self, rgb: Array) -> Self:
        """The picture replaced by float RGB, at this frame's subsampling."""
        luma, *chroma = split_rgb(rgb, self.color)
        return self.with_planes(luma, *(resize(each, self.planes[-1].shape) for each in chroma))

    def map_planes(self, change: Callable[[Array], Array]) -> Self:
        return self.with_planes(*map(change, self.planes))

    def moved_from(self, earlier: "Frame", matrix: Any, *, steadies: bool = False) -> "Frame":
        """This frame, with the word that its pixels are those of `earlier` in other places.

        The 2 by 3 `matrix` takes (x, y, 1) there to (x, y) here, both from the top left corner.
        A move that `steadies` undoes the camera's own, so that things stay where they were.
        """
        whole = np.vstack([np.asarray(matrix, float)[:2], (0, 0, 1)])
        return with_facts(self, moves=(*earlier.moves, Move(whole, self.shape, steadies)))

    def veiled_by(self, hide: Callable[["Frame"], "Frame"]) -> "Frame":
        """What `hide` makes of it. Whoever is shown the input beside it gets that hidden too."""
        veil = Move(np.eye(3), self.shape, repeat=hide, veils=True)
        return with_facts(hide(self), moves=(*self.moves, veil))


def with_facts(frame: Frame, **facts: Any) -> Frame:
    """The same picture at another `time`, say. Unlike `replace`, this leaves it packed."""
    frame = copy.copy(frame)
    vars(frame).update(facts)
    return frame


def with_packed(frame: Frame, packed: Packed) -> Frame:
    frame = with_facts(frame, packed=packed, samples=None, atlas=None, combed=None)
    vars(frame).pop("planes", None)
    return frame


def from_packed(packed: Packed, color: Color, time: float = 0.0) -> Frame:
    return with_packed(Frame((), time, packed.packing.depth, color=color), packed)


class ArrayReader:
    """Makes frames of one channel's arrays. Float data keeps its level of white until it needs
    a higher one."""

    def __init__(self) -> None:
        self._peak = 0.0

    def __call__(self, array: Array, time: float = 0.0) -> Frame:
        frame = Frame.from_array(array, time)
        if frame.depth != FLOAT:
            return frame
        if frame.luma.any():
            self._peak = max(self._peak, frame.peak)
        return replace(frame, peak=self._peak or frame.peak)


def _finite(samples: Array, peak: float | None) -> tuple[Array, float]:
    """`samples` as finite float32, and their level of white."""
    with np.errstate(over="ignore"):
        values = samples.astype(np.float32)
    low, high = float(values.min()), float(values.max())
    if not -LARGEST_VALUE <= low <= high <= LARGEST_VALUE:
        high = min(float(values.max(where=np.isfinite(values), initial=0)), LARGEST_VALUE)
        np.nan_to_num(values, copy=False, posinf=high, neginf=0)
        values.clip(-LARGEST_VALUE, LARGEST_VALUE, out=values)
    if not peak and 0 < max(high, -low) < 2**-8:
        peak = 2.0 ** math.ceil(math.log2(max(high, -low, 1e-12)))
    # Noise and sharpening overshoot white, which must not change the scale.
    usual = (white for white in (1.0, 255.0, 65535.0) if high <= 2 * white)
    return values, peak or next(usual, 0.0) or 2.0 ** math.ceil(math.log2(high))
