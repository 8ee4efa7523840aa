"""What all cameras have in common."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from filters.errors import LivelensError, Message
from stream.messages import log
from stream.source_options import Setting, SourceOptions
from stream.sources.live import LiveSource

SEE_MODES = "see 'livelens cameras --modes'"
_VIRTUAL = re.compile("virtual|loopback|unity video capture", re.IGNORECASE)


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

    @property
    def is_virtual(self) -> bool:
        """Whether a program feeds it, as livelens itself does for calls."""
        return bool(_VIRTUAL.search(f"{self.name} {self.port}"))


class CameraSource(LiveSource):
    """Subclasses implement `connect`, `receive`, `controls` and `_set`."""

    is_camera = True
    modes: list[dict[str, Any]]
    """Each with a format, width, height and rates, where the system tells them."""
    size: tuple[int, int]
    pixel_format = ""

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__()
        self.name, self.options, self.modes = name, options, []
        self.held = options.controls
        """The controls that have been set, which are set again after a reconnection."""

    def controls(self) -> dict[str, Control]:
        """Those that it has, as they stand."""
        raise NotImplementedError

    def _set(self, name: str, setting: Setting) -> Setting:
        raise NotImplementedError

    def set_control(self, name: str, setting: Setting) -> Setting:
        """Returns what the camera then holds."""
        self.held[name] = held = self._set(name, setting)
        return held

    def lock_automatics(self, locked: bool) -> list[str]:
        """Hold, or free, every control that can be freed again. Returns their names."""
        done, refusal = [], None
        for name in (name for name, each in self.controls().items() if each.auto is not None):
            try:
                self.set_control(name, "lock" if locked else "auto")
                done.append(name)
            except LivelensError as error:
                refusal = refusal or error
        if refusal and not done:
            raise refusal
        return done

    def _settle_in(self) -> None:
        """Say which mode was got, and set the controls that were asked for."""
        asked, self.details = self.options, {"pixel_format": self.pixel_format}
        words = ["{}x{}".format(*self.size), f"{self.rate:.4g} fps", self.pixel_format]
        log.info("%s: %s", self.name, ", ".join(filter(None, words)))
        refused = {
            "the size {}x{}".format(*asked.size or self.size): asked.size not in (None, self.size),
            f"{asked.rate or 0:g} fps": asked.rate and abs(asked.rate / self.rate - 1) > 0.02,
            f"the format {asked.pixel_format}": asked.pixel_format not in (None, self.pixel_format),
        }
        for what in (what for what, holds in refused.items() if holds):
            log.warning(
                "the camera did not take %s", Message(what, "choose another mode", SEE_MODES)
            )
        for name, setting in self.held.items():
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
            f"the camera refused {name}={wanted:g}", f"it takes {control.low:g} to {control.high:g}"
        )
    return wanted
