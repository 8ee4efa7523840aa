"""What all cameras have in common."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from filters.errors import LivelensError, UsageError
from stream.messages import log
from stream.sources.live import LiveSource

CONTROLS = ("exposure", "gain", "focus", "white-balance")
Setting = float | Literal["auto", "lock"]
"""A number in the camera's own units, `auto`, or `lock` to hold the present value."""


@dataclass(frozen=True)
class Control:
    value: float
    low: float | None = None
    high: float | None = None
    """None where the system does not tell."""
    auto: bool | None = None
    """None if it has no automatic mode."""
    unit: str = ""
    """Of the numbers above, where it is known: ms, 0.1 ms, log2 s or K."""
    default: float | None = None

    @property
    def plain_unit(self) -> str:
        return "ms" if self.unit in ("0.1 ms", "log2 s") else self.unit

    def to_plain(self, value: float) -> float:
        """In `plain_unit`."""
        return (
            1000 * 2**value
            if self.unit == "log2 s"
            else value / (10 if self.unit == "0.1 ms" else 1)
        )

    def from_plain(self, value: float) -> float:
        if self.unit == "log2 s":
            return round(math.log2(value / 1000))
        return round(value * 10) if self.unit == "0.1 ms" else value


@dataclass(frozen=True)
class Camera:
    index: int
    name: str
    path: str = ""
    """The device file, on Linux."""
    port: str = ""
    modes: list[dict[str, Any]] = field(default_factory=list)
    controls: dict[str, Control] = field(default_factory=dict)


@dataclass
class CameraSettings:
    size: tuple[int, int] | None = None
    """Width and height."""
    rate: float | None = None
    pixel_format: str | None = None
    backend: str | None = None
    controls: dict[str, Any] = field(default_factory=dict)
    usual_size: tuple[int, int] | None = None
    """Taken if no size is asked for and the camera has it."""
    binning: int | None = None
    region: tuple[int, int, int, int] | None = None
    """Left, top, width and height."""

    def __post_init__(self) -> None:
        self.controls = {name: _parse_setting(name, given) for name, given in self.controls.items()}
        if self.pixel_format:
            self.pixel_format = self.pixel_format.strip().upper().replace("MJPEG", "MJPG")


def _parse_setting(name: str, given: object) -> Any:
    text = str(given).strip().lower()
    with suppress(ValueError):
        if text in ("auto", "lock"):
            return text
        if math.isfinite(number := float(text.replace(",", "."))):
            return number
    raise UsageError(f"{name} must be a number, auto or lock, not {given!r}")


class CameraSource(LiveSource):
    """Subclasses implement `connect`, `receive`, `controls` and `_set`."""

    is_camera = True
    modes: list[dict[str, Any]]
    """Each with a format, width, height and rates, where the system tells them."""
    size: tuple[int, int]
    pixel_format = ""

    def __init__(self, name: str, settings: CameraSettings) -> None:
        super().__init__()
        self.name, self.settings, self.modes = name, settings, []

    def controls(self) -> dict[str, Control]:
        """Those that it has, as they stand."""
        raise NotImplementedError

    def _set(self, name: str, setting: Setting) -> Setting:
        raise NotImplementedError

    def set_control(self, name: str, setting: Setting) -> Setting:
        """Returns what the camera then holds, which is set again after a reconnection."""
        self.settings.controls[name] = held = self._set(name, setting)
        return held

    def lock_automatics(self, locked: bool) -> list[str]:
        """Hold, or free, every control that can be freed again. Returns their names."""
        done = []
        for name in (name for name, each in self.controls().items() if each.auto is not None):
            with suppress(LivelensError):
                self.set_control(name, "lock" if locked else "auto")
                done.append(name)
        return done

    def _settle_in(self) -> None:
        """Say which mode was got, and set the controls that were asked for."""
        asked, self.details = self.settings, {"pixel_format": self.pixel_format}
        words = ["{}x{}".format(*self.size), f"{self.rate:.4g} fps", self.pixel_format]
        log.info("%s: %s", self.name, ", ".join(filter(None, words)))
        refused = {
            "the size {}x{}".format(*asked.size or self.size): asked.size not in (None, self.size),
            f"{asked.rate or 0:g} fps": asked.rate and abs(asked.rate / self.rate - 1) > 0.02,
            f"the format {asked.pixel_format}": asked.pixel_format not in (None, self.pixel_format),
        }
        for what in (what for what, holds in refused.items() if holds):
            log.warning(
                "the camera did not take %s; choose another mode (see 'livelens cameras --modes')",
                what,
            )
        for name, setting in asked.controls.items():
            try:
                held = self.set_control(name, setting)
                log.info("%s is %s", name, held if isinstance(held, str) else f"{held:g}")
            except LivelensError as error:
                log.warning("%s", error)


def checked(name: str, setting: Setting, control: Control | None) -> float:
    """The number to set for anything but `auto`, if the camera can take the setting."""
    if control is None or (setting == "auto" and control.auto is None):
        missing = f"automatic {name}" if setting == "auto" else name
        raise LivelensError(f"the camera has no {missing} control")
    wanted = control.value if isinstance(setting, str) else setting
    if (
        control.low is not None
        and control.high is not None
        and not (isinstance(setting, str) or control.low <= wanted <= control.high)
    ):
        raise LivelensError(
            f"the camera refused {name}={wanted:g}; it takes {control.low:g} to {control.high:g}"
        )
    return wanted
