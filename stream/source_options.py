"""How a source is to be read. The command line, the window and Python all say it with this."""

import inspect
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeVar

from stream.option import option, options_of

Function = TypeVar("Function", bound=Callable[..., Any])
Deinterlacing = bool | Literal["all"]
Setting = float | Literal["auto", "lock"]
"""A number in the camera's own units, `auto`, or `lock` to hold the present value."""
CONTROLS = {name.replace("_", "-"): name for name in ("exposure", "gain", "focus", "white_balance")}
"""The option for each of a camera's controls."""
MODE = "size", "rate", "pixel_format", "binning", "region"
"""The options that choose a camera's mode together."""
_PROJECTION = re.compile(
    r"(max|mean|average|avg|focus|mosaic)(?:imum)?(?:[\s:=,_-]+(?:over\s+)?(z|t)(?:ime)?)?"
)
_PROJECTIONS = "max-z, mean-z, max-time, mean-time, focus or mosaic"


@dataclass(frozen=True)
class Projection:
    how: str
    """max, mean, focus or mosaic."""
    over: str = ""
    """z or time. If empty, it is z where the source has that axis, but time for a mosaic."""
    start: float = 0.0
    duration: float | None = None
    """The seconds that a projection over time takes in."""

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _PROJECTION.fullmatch(text.strip().lower())):
            raise _refusal(f"{text!r} is no projection", f"say {_PROJECTIONS}")
        over = {"z": "z", "t": "time"}.get(match[2], "")
        return cls("mean" if match[1].startswith("av") else match[1], over)

    @property
    def gathers(self) -> bool:
        """Whether it picks or moves pixels, so that its values are no longer the measured ones."""
        return self.how in ("focus", "mosaic")

    def __str__(self) -> str:
        return f"{self.how}-{self.over}" if self.over else self.how

    def covers(self, time: float) -> bool:
        return self.start - 1e-6 <= time < self.start + (self.duration or math.inf) - 1e-6


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """In Python, `size` is (width, height), and `region` is (left, top, width, height).
    `deinterlace` is True for video that is flagged so, and "all" for any. A camera takes
    `usual_size` if it has that mode.
    """

    rate: float | None = option(
        "--fps RATE",
        "The frame rate to ask a camera for. For a file, it replaces the file's own timing.",
    )
    deinterlace: Deinterlacing = option(
        "--deinterlace/--no-deinterlace",
        "Whether to remove the combing of interlaced video. By default, the file says.",
        default=True,
    )
    as_time: bool = option("--as-time", "Treat every plane of a stack as a point in time.", False)
    size: tuple[int, int] | None = option("--size WxH", "The picture size to ask a camera for.")
    pixel_format: str | None = option(
        "--pixel-format CODE", "The format to ask a camera for, such as MJPG, YUYV or Y16."
    )
    backend: str | None = option(
        "--backend NAME", "How to reach cameras: v4l2, msmf, dshow or avfoundation."
    )
    exposure: float | str | None = option(
        "--exposure VALUE",
        "For the exposure, give a number in the camera's units, auto, or lock to hold it as it is.",
    )
    gain: float | str | None = option("--gain VALUE", "The gain, given like the exposure.")
    focus: float | str | None = option("--focus VALUE", "The focus, given like the exposure.")
    white_balance: float | str | None = option(
        "--white-balance VALUE", "The white balance, given like the exposure."
    )
    series: int | None = option("--series N", "Which series or position to read, counting from 1.")
    microphone: str | None = option(
        "--microphone [NAME]", "Record sound: the default microphone, or part of one's name."
    )
    insecure: bool = option("--insecure", "Accept a camera's self-signed TLS certificate.", False)
    binning: int | None = option(
        "--binning N", "Have a Micro-Manager camera combine N by N pixels."
    )
    region: tuple[int, int, int, int] | None = option(
        "--region WxH+X+Y", "The part of a Micro-Manager camera's sensor to read."
    )
    usual_size: tuple[int, int] | None = None
    project: str | Projection | None = option(
        "--project HOW", f"Make one picture of many: {_PROJECTIONS}."
    )
    measured: bool | None = option(
        "--measured/--no-measured",
        "Whether it is measured data, whose values must stay true. By default, it is guessed.",
    )
    pixel_size: float | None = option(
        "--pixel-size MICROMETRES", "The width of a pixel, in place of what the source says."
    )
    frame_interval: float | None = option(
        "--frame-interval TIME",
        "The time between the frames of a stack or of a folder of pictures.",
    )
    double_rate: bool = option(
        "--double-rate",
        "Deinterlace into twice as many frames, so that every field is kept.",
        False,
    )

    def __post_init__(self) -> None:
        for name in "pixel_size", "frame_interval":
            if (given := getattr(self, name)) is not None and not 1e-9 <= given <= 1e9:
                raise _refusal(f"the {name.replace('_', ' ')} must be above zero, not {given}")
        if self.rate is not None and not 0.001 <= self.rate <= 10**6:
            raise _refusal(f"the frame rate must be from 0.001 to 1000000, not {self.rate}")
        if self.pixel_format:
            code = self.pixel_format.strip().upper().replace("MJPEG", "MJPG")
            object.__setattr__(self, "pixel_format", code)

    @property
    def controls(self) -> dict[str, Setting]:
        """Those that are given, by the control's name."""
        given = {name: getattr(self, option) for name, option in CONTROLS.items()}
        return {name: _setting(name, each) for name, each in given.items() if each is not None}

    @property
    def needs_camera(self) -> bool:
        mode = self.size, self.pixel_format, self.backend, self.binning, self.region
        return any(mode) or bool(self.controls)


def _refusal(cause: str, remedy: str = "") -> Exception:
    from filters.errors import UsageError  # The command's help must not wait for that package.

    return UsageError(cause, remedy)


def _setting(name: str, given: object) -> Any:
    text = str(given).strip().lower()
    if text in ("auto", "lock"):
        return text
    with suppress(ValueError):
        if math.isfinite(number := float(text.replace(",", "."))):
            return number
    raise _refusal(f"{name} must be a number, auto or lock, not {given!r}")


def taking_source_options(function: Function) -> Function:
    """Have `help` show the options by name, in place of the function's last `**options`."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    options = inspect.signature(SourceOptions).parameters.values()
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *options])
    explained = (f"    {name}: {flag.help}" for name, flag in options_of(SourceOptions).items())
    function.__doc__ = "\n".join([f"{function.__doc__}\n    {SourceOptions.__doc__}", *explained])
    return function
