"""The commands' options, and how their values are read."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream.option import Option, options_of
from stream.source_options import SourceOptions
from stream.tuning import load_fftw_alone

if TYPE_CHECKING:
    from filters.chain import Chain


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


_SIZES = {"480p": "640x480", "720p": "1280x720", "1080p": "1920x1080", "4k": "3840x2160"}
_SIZE = re.compile(r"([1-9]\d{0,4})\s*[xX×*,:]\s*([1-9]\d{0,4})")
_REGION = re.compile(r"([1-9]\d*)[xX×]([1-9]\d*)(?:[+@,:](\d+)[+,:](\d+))?")


def _parse_size(text: str) -> tuple[int, int]:
    if match := _SIZE.fullmatch(_SIZES.get(text.lower(), text.strip())):
        return int(match[1]), int(match[2])
    raise typer.BadParameter(f"{text!r} is not a size like 1280x720")


def _parse_number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a number like 0.65") from None


def _parse_region(text: str) -> tuple[int, ...]:
    if match := _REGION.fullmatch(text.strip()):
        return tuple(int(match[group] or 0) for group in (3, 4, 1, 2))
    raise typer.BadParameter(f"{text!r} is not a region like 512x256+100+40")


_PARSERS = {
    "MICROMETRES": _parse_number,
    "TIME": parse_time,
    "RATE": parse_rate,
    "WxH": _parse_size,
    "WxH+X+Y": _parse_region,
}
_WHOLE_NUMBERS = "N", "PIXELS", "0-100"

SourceName = Annotated[
    str | None,
    typer.Argument(
        metavar="[SOURCE]",
        help="A camera (its number, device, part of its name, or mm:FILE.cfg), a network address, "
        "a file, - for a pipe, or demo.",
    ),
]
_OPTIONS = options_of(SourceOptions) | {
    "chain": Option(
        "-c --chain CHAIN...",
        "The filters to use, in order, as in the default: notch,denoise,clahe.",
    ),
    "preset": Option(
        "-p --preset PRESET",
        "A ready-made set of filters: auto, a name or a file. Those of --chain run after it.",
    ),
    "output": Option(
        "-o --output FILE",
        "The file to write: .mp4, .mkv (lossless), .mov, .webm, .tif, .png, .jpg or .y4m. "
        "- writes to a pipe.",
    ),
    "overwrite": Option("--overwrite", "Replace an existing output."),
    "codec": Option("--codec NAME", "How to compress video: h264, hevc, vp9 or ffv1."),
    "quality": Option(
        "--quality 0-100", "Higher looks better, in a larger file. The default is 70."
    ),
    "start": Option("--start TIME", "Where in a file to begin, such as 90 or 1:30."),
    "duration": Option("--duration TIME", "How long to go on, such as 30s or 5m."),
    "interval": Option("--interval TIME", "Make a time-lapse: one averaged shot per interval."),
    "raw": Option("--raw FILE", "Also record the untouched frames, losslessly."),
    "compare": Option("--compare", "Put the input beside the result."),
    "virtual_camera": Option("--virtual-camera", "Offer the result to video calls."),
    "serve": Option(
        "--serve [HOST:]PORT",
        "Show the result in a browser. 0.0.0.0:PORT lets other computers in, with a key.",
    ),
    "allow_control": Option(
        "--allow-control", "Let those who watch in a browser switch the filters."
    ),
    "tour": Option("--tour", "Explain the filters, one scene at a time."),
    "loop": Option("--loop", "Play a file again and again."),
    "extension": Option(
        "--format EXT", "The format of the files in an output folder, such as mp4."
    ),
    "skip_existing": Option(
        "--skip-existing", "Leave out the files that an earlier run has finished."
    ),
    "scheduler": Option("--scheduler ADDRESS", "Run the files on a Dask cluster."),
    "show": Option(
        "--show N[:COLOUR][:BLACK:WHITE]...",
        "Write a picture to look at, with this channel in it. Repeat it for each channel.",
    ),
    "z_plane": Option("--z-plane N", "Show only this Z plane, counting from 1."),
    "scale_bar": Option("--scale-bar COLOUR", "Show a scale bar: auto, white or black."),
    "time_stamp": Option("--time-stamp", "Show when each frame was taken."),
    "height": Option("--height PIXELS", "Show the picture at this height."),
    "at": Option("--at AXIS:N...", "Show only this step of a further axis, as in R:2."),
    "shapes": Option(
        "--shape KIND:X,Y,X,Y[:COLOUR[:NAME]]...",
        "Draw a box, an oval or a line between two places, with its name and size.",
    ),
    "as_json": Option("--json", "Print JSON."),
    "only_list": Option("--list", "Only show what is installed."),
    "modes": Option("--modes", "List every format, size and rate."),
    "against": Option(
        "--against REFERENCE", "A clean version, to score the source against (MSE, PSNR and SSIM)."
    ),
}

WRITING = "overwrite codec quality interval duration compare"
RECORDING = f"chain preset output raw virtual_camera {WRITING} microphone serve allow_control"
FILE = "deinterlace double_rate as_time series pixel_size frame_interval"
CAMERA = "size rate pixel_format backend exposure gain focus white_balance insecure binning region"
LOOK = "show z_plane scale_bar time_stamp height at shapes"


def _parameter(name: str) -> inspect.Parameter:
    option, parser = _OPTIONS[name], _PARSERS.get(_OPTIONS[name].value)
    kind: Any = Any if parser else (int if option.value in _WHOLE_NUMBERS else str) | None
    if option.value.endswith("..."):
        kind = list[str] | None
    elif not option.value:
        kind = bool | None if "/" in option.usage else bool
    metavar = option.value.removesuffix("...") or None
    declared = typer.Option(
        *option.names, metavar=metavar, help=option.help, parser=parser, show_default=False
    )
    usual, place = False if kind is bool else None, inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, place, default=usual, annotation=Annotated[kind, declared])


def taking(*names: str) -> Callable[[Any], Any]:
    """Give a command those options. Any that it has no parameter for arrive in its `**given`."""

    def declare(command: Any) -> Any:
        taken = {name: _parameter(name) for name in " ".join(names).split()}
        parameters = inspect.signature(command).parameters
        own = (x for x in parameters.values() if x.name not in (*taken, "given"))
        command.__signature__ = signature = inspect.Signature([*own, *taken.values()])
        command.__annotations__ = {x.name: x.annotation for x in signature.parameters.values()}
        return command

    return declare


def chosen_chain(given: dict[str, Any]) -> "Chain":
    load_fftw_alone()
    from filters.chain import DEFAULT_CHAIN, check_length
    from stream.cli.console import announce_compiling
    from stream.presets import load_chain, load_preset

    announce_compiling()
    texts, preset = given["chain"], given["preset"]
    several = [each for each in texts or () if each.strip().lower() != "none"]
    text = ",".join(several) if several else texts[0] if texts else None
    if preset is None:
        return load_chain(DEFAULT_CHAIN if text is None else text)
    chain = load_preset(preset)
    chain.filters += load_chain(text or "none").filters
    check_length(len(chain))
    return chain


def source_options(given: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that `open_source` takes, if they were given."""
    options = {name: given[name] for name in vars(SourceOptions()) if given.get(name) is not None}
    if options.get("deinterlace"):
        options["deinterlace"] = "all"
    return options


def opened(source: str | None, given: dict[str, Any], **more: Any) -> Any:
    """With no name, the first real camera."""
    from stream.sources import open_source
    from stream.sources.cameras.discovery import first_camera

    what = first_camera(given["backend"]) if source is None else source
    return open_source(what, **source_options(given), **more)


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
