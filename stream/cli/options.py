"""Options that several commands share."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream.tuning import load_fftw_alone

if TYPE_CHECKING:
    from filters.chain import Chain


def _option(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def parse_time(text: str | float) -> float:
    """Seconds, or MM:SS, or HH:MM:SS."""
    parts = str(text).strip().removesuffix("s").split(":")
    try:
        if len(parts) <= 3:
            return sum(float(part) * 60**power for power, part in enumerate(reversed(parts)))
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a time like 90, 2.5 or 1:30")


def _time(name: str, help: str) -> Any:
    return typer.Option(name, help=help, metavar="TIME", parser=parse_time, show_default=False)


_CONTROL = "a number in the camera's units, auto, or lock."

SourceName = Annotated[
    str,
    typer.Argument(
        metavar="[SOURCE]",
        help="A camera (number, device, or part of its name), address, file, - or demo.",
    ),
]
ChainText = Annotated[
    str | None,
    _option("-c", "--chain", metavar="CHAIN", help="Filters; the default is notch,denoise,clahe."),
]
Preset = Annotated[
    str | None,
    _option(
        "-p",
        "--preset",
        metavar="PRESET",
        help="auto, or a preset's name or file. A chain is added after it.",
    ),
]
Output = Annotated[
    str | None,
    _option(
        "-o",
        "--output",
        metavar="FILE",
        help=".mp4, .mkv (lossless), .mov, .webm, .tif, .png, .jpg, .y4m, or - for a pipe.",
    ),
]
Overwrite = Annotated[bool, _option("--overwrite", help="Replace an existing output.")]
Codec = Annotated[str | None, _option("--codec", metavar="NAME", help="h264, hevc, vp9 or ffv1.")]
Quality = Annotated[
    int | None, _option("--quality", metavar="0-100", help="Of lossy codecs; 70 by default.")
]
Start = Annotated[float | None, _time("--start", "Where in a file to begin.")]
Duration = Annotated[float | None, _time("--duration", "How long to go on.")]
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
Rate = Annotated[
    float | None,
    _option("--fps", metavar="RATE", help="Asked of a camera; replaces a file's timing."),
]
Deinterlace = Annotated[
    bool,
    _option(
        "--deinterlace/--no-deinterlace", help="For video flagged as interlaced; on by default."
    ),
]
AsTime = Annotated[bool, _option("--as-time", help="Take all planes of a TIFF for time points.")]
Size = Annotated[str | None, _option("--size", metavar="WxH", help="Asked of a camera.")]
PixelFormat = Annotated[
    str | None,
    _option("--pixel-format", metavar="CODE", help="Asked of a camera: MJPG, YUYV, Y16..."),
]
Backend = Annotated[
    str | None, _option("--backend", metavar="NAME", help="v4l2, msmf, dshow or avfoundation.")
]
Exposure = Annotated[
    str | None, _option("--exposure", metavar="VALUE", help=f"Exposure: {_CONTROL}")
]
Gain = Annotated[str | None, _option("--gain", metavar="VALUE", help="Gain, likewise.")]
Focus = Annotated[str | None, _option("--focus", metavar="VALUE", help="Focus, likewise.")]
WhiteBalance = Annotated[
    str | None, _option("--white-balance", metavar="VALUE", help="White balance, likewise.")
]
Json = Annotated[bool, _option("--json", help="Print JSON.")]


def chosen_chain(text: str | None, preset: str | None) -> "Chain":
    load_fftw_alone()
    from filters.chain import DEFAULT_CHAIN, check_length
    from stream.cli.console import announce_compiling
    from stream.presets import load_chain, load_preset

    announce_compiling()
    if preset is None:
        return load_chain(DEFAULT_CHAIN if text is None else text)
    chain = load_preset(preset)
    chain.filters += load_chain(text or "none").filters
    check_length(len(chain))
    return chain


def source_options(given: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that `open_source` takes."""
    names = "rate deinterlace as_time pixel_format backend exposure gain focus white_balance"
    options = {name: given[name] for name in names.split() if name in given}
    if size := given.get("size"):
        if not (match := re.fullmatch(r"([1-9]\d{0,4})[xX×]([1-9]\d{0,4})", size.strip())):
            raise typer.BadParameter(f"{size!r} is not a size like 1280x720", param_hint="--size")
        options["size"] = int(match[1]), int(match[2])
    return options
