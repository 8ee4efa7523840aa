"""The commands that only report."""

import json
import textwrap
from dataclasses import asdict
from typing import Annotated, Any

import typer

from stream.cli import options as o
from stream.cli.console import announce_compiling, say


def _print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def filters(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One filter, in full.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """List the filters and presets, or explain one filter."""
    from filters.registry import catalogue, describe, find
    from stream.presets import shipped

    entries = [describe(kind) for kind in ([find(name)] if name else catalogue().values())]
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
        print(f"\npresets: {', '.join(shipped())}")


def cameras(as_json: o.Json = False) -> None:
    """List the cameras, and their modes where the system tells."""
    from stream.sources.cameras import list_cameras

    found = list_cameras()
    if as_json:
        return _print_json([asdict(camera) for camera in found])
    if not found:
        say("no camera was found; plug one in, or try 'livelens demo'")
    for camera in found:
        print(f"{camera.index}: {camera.name}" + (f" ({camera.path})" if camera.path else ""))
        sizes: dict[str, list[str]] = {}
        for mode in camera.modes:
            rate = f"@{max(mode['rates']):g}" if mode["rates"] else ""
            sizes.setdefault(mode["format"], []).append(f"{mode['width']}x{mode['height']}{rate}")
        for code, offered in sizes.items():
            print(f"  {code:<7} {' '.join(offered)}")


def info(
    source: o.SourceName = "0",
    against: Annotated[
        str | None,
        typer.Option(metavar="REFERENCE", help="Also give MSE, PSNR and SSIM from this."),
    ] = None,
    as_json: o.Json = False,
    size: o.Size = None,
    pixel_format: o.PixelFormat = None,
    backend: o.Backend = None,
    as_time: o.AsTime = False,
    series: o.SeriesNumber = None,
) -> int:
    """Measure a source, and say which filters would help; -p auto applies them."""
    given = dict(locals())
    from stream.analysis import describe
    from stream.sources import open_source

    announce_compiling()
    facts = describe(open_source(source, **o.source_options(given)), against)
    if as_json:
        _print_json(facts)
    else:
        for label, text in _in_words(facts):
            if text:
                print(f"{label:<16}{text}")
    return int(bool(facts["damage"]))


def _in_words(f: dict[str, Any]) -> list[tuple[str, Any]]:
    depth = "float" if f["depth"] == "float" else f"{f['depth']}-bit"
    length = [
        f["frames"] and f"{f['frames']} frame{'s' * (f['frames'] != 1)}",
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
        ("depth", f"{depth} {f['color']}"),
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
        ("advice", f"\n{'':16}".join(f["advice"])),
        ("suggested chain", f["suggested_chain"]),
        ("fitting preset", f["suggested_preset"]),
    ]
    if scores := f.get("against"):
        psnr = "infinite" if scores["psnr"] is None else f"{scores['psnr']:.2f} dB"
        rows += [("MSE", f"{scores['mse']:.5g}"), ("PSNR", psnr), ("SSIM", f"{scores['ssim']:.4f}")]
    return rows
