"""The commands that only report."""

import json
import textwrap
from dataclasses import asdict
from typing import Annotated, Any

import typer

from stream.cli import options as o
from stream.cli.console import say
from stream.messages import counted


def _print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


@o.taking("as_json")
def filters(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One filter or preset, in full.")
    ] = None,
    as_json: bool = False,
) -> None:
    """List the filters and presets, or explain one."""
    from filters.errors import UsageError, suggest
    from filters.registry import catalogue, describe, find
    from stream.presets import load_preset, preset_descriptions

    presets = preset_descriptions()
    if name and (preset := name.lower()) in presets:
        facts = {"name": preset, "description": presets[preset], "chain": str(load_preset(preset))}
        if as_json:
            return _print_json(facts)
        return print("{name}: {description}\n\n  -c {chain}".format(**facts))
    try:
        entries = [describe(kind) for kind in ([find(name)] if name else catalogue().values())]
    except UsageError:
        remedy = suggest(name or "", [*catalogue(), *presets], "'livelens filters' lists them all")
        raise UsageError(f"unknown filter or preset {name!r}", remedy) from None
    if as_json:
        _print_json(entries[0] if name else entries)
    elif name:
        print(f"{entries[0]['name']}: {entries[0]['description']}")
        for each in entries[0]["parameters"]:
            print(f"\n  {each['name']}={each['default']}")
            print(
                textwrap.indent(
                    textwrap.fill(f"{each['help']} Takes {each['accepts']}.", 74), "      "
                )
            )
    else:
        for family in dict.fromkeys(entry["family"] for entry in entries):
            print(family)
            for entry in (each for each in entries if each["family"] == family):
                print(f"  {entry['name']:<12} {entry['description'].splitlines()[0]}")
        print("presets, for -p")
        for preset, description in presets.items():
            print(f"  {preset:<12} {description}")


@o.taking("only_list")
def models(
    origin: Annotated[
        str | None,
        typer.Argument(
            metavar="[FROM]",
            help="A folder that holds them, Google's mediapipe wheel, or the address of a mirror. "
            "Without it, they are downloaded from Google.",
        ),
    ] = None,
    only_list: bool = False,
) -> None:
    """Install the two small models by which a face decides the light."""
    from filters.scene.models import MODELS, folder
    from stream.models import install, state_of

    if only_list and origin:
        raise typer.BadParameter("--list installs nothing, so it takes no place to install from")
    if not only_list:
        install(origin)
    print(f"Google's MediaPipe models (Apache 2.0), in {folder()}")
    for model in MODELS:
        print(f"  {state_of(model):10} {model.name:37} {model.size // 1000} kB, {model.purpose}")


@o.taking("as_json modes")
def cameras(as_json: bool, modes: bool) -> None:
    """List the cameras with their controls, and the microphones."""
    from stream.sound import list_microphones
    from stream.sources.cameras import list_cameras

    found = list_cameras()
    if as_json:
        return _print_json([asdict(camera) for camera in found])
    if not found:
        say("no camera was found; plug one in, or try 'livelens demo'")
    for camera in found:
        print(f"{camera.index}: {camera.name}" + (f" ({camera.path})" if camera.path else ""))
        if camera.modes:
            print(*_modes_in_words(camera.modes, modes), sep="\n")
        for name, each in camera.controls.items():
            state = {None: "", True: ", auto", False: ", manual"}[each.auto]
            unit = f" (in {each.unit})" if each.unit else ""
            print(f"  {name:<14}{each.low:g} to {each.high:g}, now {each.value:g}{state}{unit}")
    for name in list_microphones():
        print(f"microphone: {name}")


def _modes_in_words(modes: list[dict[str, Any]], every: bool) -> list[str]:
    from stream.source_options import SourceOptions
    from stream.sources.cameras.linux import choose_mode

    def size(mode: dict[str, Any]) -> str:
        return f"{mode['width']}x{mode['height']}" + (
            f"@{max(mode['rates']):g}" if mode["rates"] else ""
        )

    if every:
        formats = dict.fromkeys(mode["format"] for mode in modes)
        return [
            f"  {name:<7} {' '.join(size(m) for m in modes if m['format'] == name)}"
            for name in formats
        ]
    usual = choose_mode(modes, SourceOptions())
    largest = max(modes, key=lambda m: (m["width"] * m["height"], m["rates"][-1:]))
    return [
        f"  {'opens as':<14}{size(usual)} {usual['format']}" if usual else "  no mode can be read",
        f"  {'largest':<14}{size(largest)} {largest['format']}; --modes lists all {len(modes)}",
    ]


@o.taking(
    "against as_json size pixel_format backend as_time series exposure gain insecure",
    "binning region measured",
)
def info(source: o.SourceName = None, **given: Any) -> int:
    """Say what is wrong with a picture, and which filters help."""
    from stream.analysis import describe

    facts = describe(o.opened(source, given), given["against"])
    if given["as_json"]:
        _print_json(facts)
    else:
        for label, text in _in_words(facts):
            if text:
                print(f"{label:<16}{text}")
    return int(bool(facts["damage"]))


def _in_words(f: dict[str, Any]) -> list[tuple[str, Any]]:
    depth = "float" if f["depth"] == "float" else f"{f['depth']}-bit"
    length = [
        f["frames"] and counted(f["frames"], "frame"),
        f["rate"] and f"{f['rate']:.4g} fps",
        f["duration"] and f"{f['duration']:.2f} s",
        f["interval"] and f"{f['interval']:.4g} s apart",
    ]
    patterns = [
        "period {period:.2f} px, angle {angle:.0f}°, strength {strength:.3g} in {plane}".format(
            **each
        )
        for each in f["interference"]
    ]
    rows = [
        ("source", f["source"]),
        ("size", f"{f['width']}x{f['height']}"),
        ("depth", f"{depth} {f['color']}" + ", measured data" * f["measured"]),
        ("length", ", ".join(filter(None, length))),
        ("format", f.get("codec") or f.get("pixel_format")),
        ("axes", f.get("planes") and f"{f['axes']}, {' x '.join(map(str, f['planes']))} planes"),
        ("audio tracks", f["audio_tracks"]),
        (
            "pixel size",
            f["pixel_size_um"] and f"{f['pixel_size_um']:.5g} x {f['pixel_height_um']:.5g} µm",
        ),
        ("channels", ", ".join(f["channels"])),
        ("created", f["created"]),
        ("occupied range", "{:.5g} to {:.5g}".format(*f["range"])),
        ("brightness", f"{f['brightness']:.5g} (mean)"),
        ("contrast", f"{f['contrast']:.4g} (standard deviation)"),
        (
            "clipping",
            f"{f['clipped_black_percent']:.2f}% black, {f['clipped_white_percent']:.2f}% white",
        ),
        ("exposure", f["exposure"]),
        ("noise", f"{f['noise']:.3g} (standard deviation)"),
        ("interference", f"\n{'':16}".join(patterns) or "none"),
        ("banding", f["banding"]),
        (
            "power",
            f"90% within {f['frequency_90']:g}, 99% within {f['frequency_99']:g} cycles per pixel",
        ),
        ("made by", f["made_by"] and "livelens {version}, chain {chain}".format(**f["made_by"])),
        ("advice", f"\n{'':16}".join(filter(None, [*f["advice"], f["hint"]]))),
        ("suggested chain", f["suggested_chain"]),
        ("fitting preset", f["suggested_preset"]),
    ]
    if scores := f.get("against"):
        psnr = "infinite" if scores["psnr"] is None else f"{scores['psnr']:.2f} dB"
        rows += [("MSE", f"{scores['mse']:.5g}"), ("PSNR", psnr), ("SSIM", f"{scores['ssim']:.4f}")]
    return rows
