"""Options that several commands share."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from stream.tuning import load_fftw_alone

if TYPE_CHECKING:
    from filters.chain import Chain


def _option(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400}
_SPAN = (
    r"(\d+\.?\d*|\.\d+)\s*(ms|s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?)\s*"
)


def _check_comma(text: str | float) -> None:
    if re.match(r"\s*[1-9]\d{0,2},\d00(?!\d)", str(text)):
        raise typer.BadParameter(
            f"the comma in {text!r} could mean two things; use a point or none"
        )


def parse_time(text: str | float) -> float:
    """Seconds, MM:SS, HH:MM:SS, or units as in 1h30m."""
    _check_comma(text)
    words = str(text).strip().lower().replace(",", ".")
    if re.fullmatch(f"(?:{_SPAN})+", words):
        spans = re.findall(_SPAN, words)
        return sum(float(n) * _SECONDS_IN[unit if unit == "ms" else unit[0]] for n, unit in spans)
    parts = words.removesuffix("s").split(":")
    with suppress(ValueError):
        if len(parts) <= 3:
            return sum(float(part) * 60**power for power, part in enumerate(reversed(parts)))
    raise typer.BadParameter(f"{text!r} is not a time like 90, 1:30 or 5m")


def parse_rate(text: str | float) -> float:
    _check_comma(text)
    with suppress(ValueError, ZeroDivisionError):
        return float(
            Fraction(str(text).lower().removesuffix("fps").replace(",", ".").replace(" ", ""))
        )
    raise typer.BadParameter(f"{text!r} is not a rate like 25, 29.97 or 30000/1001")


def _time(name: str, help: str) -> Any:
    return typer.Option(name, help=help, metavar="TIME", parser=parse_time, show_default=False)


_SIZES = {"480p": "640x480", "720p": "1280x720", "1080p": "1920x1080", "4k": "3840x2160"}
_SIZE = re.compile(r"([1-9]\d{0,4})\s*[xX×*,:]\s*([1-9]\d{0,4})")
_REGION = re.compile(r"([1-9]\d*)[xX×]([1-9]\d*)(?:[+@,:](\d+)[+,:](\d+))?")
_CONTROL = "give a number in the camera's units, auto, or lock to hold it as it is."

_SOURCE = typer.Argument(
    metavar="[SOURCE]",
    help="A camera (its number, device, part of its name, or mm:FILE.cfg), a network address, "
    "a file, - for a pipe, or demo.",
)
SourceName = Annotated[str, _SOURCE]
AnySource = Annotated[str | None, _SOURCE]
ChainText = Annotated[
    list[str] | None,
    _option(
        "-c",
        "--chain",
        metavar="CHAIN",
        help="The filters to use, in order, as in the default: notch,denoise,clahe.",
    ),
]
Preset = Annotated[
    str | None,
    _option(
        "-p",
        "--preset",
        metavar="PRESET",
        help="A ready-made set of filters: auto, a name or a file. Those of --chain run after it.",
    ),
]
Output = Annotated[
    str | None,
    _option(
        "-o",
        "--output",
        metavar="FILE",
        help="The file to write: .mp4, .mkv (lossless), .mov, .webm, .tif, .png, .jpg or .y4m. "
        "- writes to a pipe.",
    ),
]
Overwrite = Annotated[bool, _option("--overwrite", help="Replace an existing output.")]
Codec = Annotated[
    str | None,
    _option("--codec", metavar="NAME", help="How to compress video: h264, hevc, vp9 or ffv1."),
]
Quality = Annotated[
    int | None,
    _option(
        "--quality",
        metavar="0-100",
        help="Higher looks better, in a larger file. The default is 70.",
    ),
]
Start = Annotated[float | None, _time("--start", "Where in a file to begin, such as 90 or 1:30.")]
Duration = Annotated[float | None, _time("--duration", "How long to go on, such as 30s or 5m.")]
Interval = Annotated[
    float | None, _time("--interval", "Make a time-lapse: one averaged shot per interval.")
]
Raw = Annotated[
    str | None,
    _option("--raw", metavar="FILE", help="Also record the untouched frames, losslessly."),
]
Compare = Annotated[bool, _option("--compare", help="Put the input beside the result.")]
VirtualCamera = Annotated[
    bool, _option("--virtual-camera", help="Offer the result to video calls.")
]
Serve = Annotated[
    str | None,
    _option(
        "--serve",
        metavar="[HOST:]PORT",
        help="Show the result in a browser. 0.0.0.0:PORT lets other computers in, with a key.",
    ),
]
AllowControl = Annotated[
    bool, _option("--allow-control", help="Let those who watch in a browser switch the filters.")
]
Rate = Annotated[
    float | None,
    typer.Option(
        "--fps",
        metavar="RATE",
        help="The frame rate to ask a camera for. For a file, it replaces the file's own timing.",
        parser=parse_rate,
    ),
]
Deinterlace = Annotated[
    bool | None,
    _option(
        "--deinterlace/--no-deinterlace",
        help="Whether to remove the combing of interlaced video. By default, the file says.",
    ),
]
Measured = Annotated[
    bool | None,
    _option(
        "--measured/--no-measured",
        help="Whether it is measured data, whose values must stay true. By default, it is guessed.",
    ),
]
AsTime = Annotated[
    bool, _option("--as-time", help="Treat every plane of a stack as a point in time.")
]
SeriesNumber = Annotated[
    int | None,
    _option("--series", metavar="N", help="Which series or position to read, counting from 1."),
]
Size = Annotated[
    str | None, _option("--size", metavar="WxH", help="The picture size to ask a camera for.")
]
PixelFormat = Annotated[
    str | None,
    _option(
        "--pixel-format",
        metavar="CODE",
        help="The format to ask a camera for, such as MJPG, YUYV or Y16.",
    ),
]
Backend = Annotated[
    str | None,
    _option(
        "--backend", metavar="NAME", help="How to reach cameras: v4l2, msmf, dshow or avfoundation."
    ),
]
Exposure = Annotated[
    str | None, _option("--exposure", metavar="VALUE", help=f"For the exposure, {_CONTROL}")
]
Gain = Annotated[
    str | None, _option("--gain", metavar="VALUE", help="The gain, given like --exposure.")
]
Focus = Annotated[
    str | None, _option("--focus", metavar="VALUE", help="The focus, given like --exposure.")
]
WhiteBalance = Annotated[
    str | None,
    _option("--white-balance", metavar="VALUE", help="The white balance, given like --exposure."),
]
Microphone = Annotated[
    str | None,
    _option(
        "--microphone",
        metavar="[NAME]",
        help="Record sound: the default microphone, or part of one's name.",
    ),
]
Insecure = Annotated[
    bool, _option("--insecure", help="Accept a camera's self-signed TLS certificate.")
]
Binning = Annotated[
    int | None,
    _option("--binning", metavar="N", help="Have a Micro-Manager camera combine N by N pixels."),
]
Region = Annotated[
    str | None,
    _option(
        "--region", metavar="WxH+X+Y", help="The part of a Micro-Manager camera's sensor to read."
    ),
]
Show = Annotated[
    list[str] | None,
    _option(
        "--show",
        metavar="N[:COLOUR][:BLACK:WHITE]",
        help="Write a picture to look at, with this channel in it. Repeat it for each channel.",
    ),
]
ZPlane = Annotated[
    int | None, _option("--z-plane", metavar="N", help="Show only this Z plane, counting from 1.")
]
At = Annotated[
    list[str] | None,
    _option("--at", metavar="AXIS:N", help="Show only this step of a further axis, as in R:2."),
]
ScaleBar = Annotated[
    str | None,
    _option("--scale-bar", metavar="COLOUR", help="Show a scale bar: auto, white or black."),
]
TimeStamp = Annotated[bool, _option("--time-stamp", help="Show when each frame was taken.")]
Height = Annotated[
    int | None, _option("--height", metavar="PIXELS", help="Show the picture at this height.")
]
Json = Annotated[bool, _option("--json", help="Print JSON.")]

RECORDING = {
    "chain": ChainText, "preset": Preset, "output": Output, "raw": Raw,
    "virtual_camera": VirtualCamera, "overwrite": Overwrite, "codec": Codec, "quality": Quality,
    "interval": Interval, "duration": Duration, "compare": Compare, "microphone": Microphone,
    "serve": Serve, "allow_control": AllowControl, "measured": Measured,
}  # fmt: skip
CAMERA = {
    "size": Size, "rate": Rate, "pixel_format": PixelFormat, "backend": Backend,
    "exposure": Exposure, "gain": Gain, "focus": Focus, "white_balance": WhiteBalance,
    "insecure": Insecure, "binning": Binning, "region": Region,
}  # fmt: skip


def sharing(options: dict[str, Any]) -> Callable[[Any], Any]:
    """Give a command those options, which arrive in its `**given`."""

    def declare(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        for name, kind in options.items():
            usual = False if get_args(kind)[0] is bool else None
            own.append(inspect.Parameter(name, own[0].kind, default=usual, annotation=kind))
        command.__signature__ = inspect.Signature(own)
        command.__annotations__ = {each.name: each.annotation for each in own}
        return command

    return declare


def chosen_chain(texts: list[str] | None, preset: str | None) -> "Chain":
    load_fftw_alone()
    from filters.chain import DEFAULT_CHAIN, check_length
    from stream.cli.console import announce_compiling
    from stream.presets import load_chain, load_preset

    announce_compiling()
    several = [each for each in texts or () if each.strip().lower() != "none"]
    text = ",".join(several) if several else texts[0] if texts else None
    if preset is None:
        return load_chain(DEFAULT_CHAIN if text is None else text)
    chain = load_preset(preset)
    chain.filters += load_chain(text or "none").filters
    check_length(len(chain))
    return chain


def source_options(given: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that `open_source` takes."""
    names = "rate deinterlace as_time pixel_format backend exposure gain focus white_balance series"
    names += " microphone insecure binning measured"
    options = {name: given[name] for name in names.split() if name in given}
    if "deinterlace" in options:
        options["deinterlace"] = {None: True, True: "all", False: False}[options["deinterlace"]]
    if region := given.get("region"):
        if not (match := _REGION.fullmatch(region.strip())):
            raise typer.BadParameter(
                f"{region!r} is not a region like 512x256+100+40", param_hint="--region"
            )
        options["region"] = tuple(int(match[group] or 0) for group in (3, 4, 1, 2))
    if size := given.get("size"):
        if not (match := _SIZE.fullmatch(_SIZES.get(size.lower(), size.strip()))):
            raise typer.BadParameter(f"{size!r} is not a size like 1280x720", param_hint="--size")
        options["size"] = int(match[1]), int(match[2])
    return options


def with_optional_values(arguments: list[str]) -> list[str]:
    """Typer has no options whose value may be left out, so `--microphone` is given one here."""
    filled = list(arguments)
    for index in (n for n, word in enumerate(arguments) if word == "--microphone"):
        after = arguments[index + 1] if index + 1 < len(arguments) else "-"
        if (
            after.startswith(("-", "mm:", "/dev/"))
            or "://" in after
            or after.isdecimal()
            or after == "demo"
        ):
            filled[index] = "--microphone=default"
    return filled
