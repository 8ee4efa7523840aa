"""What every reader gives."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import cv2

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from stream.description import Description, Stack
from stream.libav import reason
from stream.messages import Provenance


class NoPicture(LivelensError):
    """No reader takes the file for a picture or a video."""


@dataclass
class Series:
    """Planes of one size, with axes. A still has none."""

    plane: Callable[[int], Array]
    """Upright grey or RGB samples, perhaps with alpha."""
    stack: Stack = field(default_factory=lambda: Stack("", ()))
    description: Description = field(default_factory=Description)
    pixel: tuple[float, float] | None = None
    """Width and height, in micrometres."""
    aspect: float = 1.0
    """Where only the pixel's shape is known."""
    times: list[float] | None = None
    """Of each plane, in seconds."""
    provenance: Provenance | None = None
    files: tuple[Path, ...] = ()
    """Those that it draws on, beside the one that was named."""
    extras: dict[str, int] = field(default_factory=dict)
    damage: str = ""
    left_out: str = ""
    """What else the file holds that nobody chose to leave."""
    shape: tuple[int, int] | None = None
    """The height and width that the file declares, which every plane must then have."""
    bits: int = 0
    """How many of 16 reach white, in a picture for people that does not use them all."""
    color: tuple[int, int] | None = None
    """The primaries and the transfer function, as H.273 code points."""

    @property
    def count(self) -> int:
        return math.prod(self.stack.shape)

    def checked_plane(self, index: int, name: object) -> Array:
        samples = self.plane(index)
        if self.shape not in (None, samples.shape[:2]):
            cause = f"{name} is laid out in a way that is not known"
            raise LivelensError(cause, "export it as TIFF")
        return samples


@dataclass(frozen=True)
class Request:
    path: Path
    series: int | None
    """The one that the user chose, from 1."""
    closing: ExitStack
    """Takes whatever must be closed with the source."""

    def choose(self, count: int, own: list[int] | None = None) -> tuple[int, str]:
        """The index to read, among the file's `own` unless chosen, and `Series.left_out`."""
        if self.series is not None:
            if not 1 <= self.series <= count:
                raise UsageError(f"{self.path} has {count} series", f"give one from 1 to {count}")
            return self.series - 1, ""
        own = own or list(range(count))
        words = f"it holds {len(own)} series, and only number {own[0] + 1} is read"
        return own[0], words if len(own) > 1 else ""

    def library(self, module: str, kind: str) -> Any:
        """An optional reader."""
        try:
            return import_module(module)
        except ImportError:
            raise LivelensError(
                f"{self.path} is {kind}, which needs an extra",
                "run 'pip install "
                f"{module.partition('.')[0]}', or convert it to OME-TIFF with Fiji",
            ) from None


@contextmanager
def reading(name: object) -> Iterator[None]:
    """A parser that is fed a broken file can fail in any way."""
    try:
        yield
    except (LivelensError, MemoryError):
        raise
    except Exception as error:
        raise LivelensError(f"cannot read {name}: {reason(error)}", "check the file") from None


def oriented(pixels: Array, orientation: int) -> Array:
    """Upright, given the orientation code that TIFF and EXIF share."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


def demosaiced(mosaic: Array, pattern: str) -> Array:
    """RGB from 8- or 16-bit samples under a filter such as RGGB."""
    return cv2.cvtColor(mosaic, getattr(cv2, f"COLOR_Bayer{pattern}2RGB"))


def missing(index: int) -> LivelensError:
    return LivelensError(f"plane {index + 1} is not in the file")


def positive(value: Any, scale: float = 1) -> float | None:
    """`value` times `scale`, if that is a real size."""
    try:
        return size if 0 < (size := float(value) * scale) < math.inf else None
    except (TypeError, ValueError):
        return None


def pixel_of(width: Any, height: Any, scale: float = 1) -> tuple[float, float] | None:
    across, down = positive(width, scale), positive(height, scale)
    return (across, down or across) if across else None
