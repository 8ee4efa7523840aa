"""Chains from text and from preset files, with the pictures that they name.

A preset is TOML: `version = 1`, an optional `description`, and a `[[filter]]` table for each
step, which holds the filter's name as `use` and then its parameters.
"""

import codecs
import locale
import os
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from filters.chain import Chain, check_length
from filters.errors import LivelensError, UsageError, suggest
from filters.parameters import Reference
from filters.registry import create
from stream.advice import AUTO, AutoChain
from stream.libav import reason
from stream.messages import log
from stream.sources import load_picture
from stream.storage.owner import write_whole

VERSION = 1
_KEYS = ("version", "description", "filter")
_LARGEST_BYTES = 2**20


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def preset_descriptions() -> dict[str, str]:
    found = {
        name: tomllib.loads(path.read_text("utf-8"))["description"]
        for name, path in shipped().items()
    }
    return {AUTO: "Looks at the first frames, and uses only the filters that help"} | found


def parse_chain(text: str) -> Chain:
    """A first step of `auto` stands for whatever a pipeline's source turns out to need."""
    first, _, rest = text.partition(",")
    return AutoChain.parse(rest or "none") if first.strip().lower() == AUTO else Chain.parse(text)


def load_chain(chain: Chain | str) -> Chain:
    """Parse chain text, and read the pictures that the chain names."""
    chain = parse_chain(chain) if isinstance(chain, str) else chain
    chain.load_pictures(load_picture)
    return chain


def load_preset(name: str | os.PathLike[str]) -> Chain:
    """A preset that ships with livelens, or a file. Its pictures are relative to that file."""
    if str(name).lower() == AUTO:
        return AutoChain()
    path = shipped().get(str(name).lower(), Path(name).expanduser())
    if not (path.suffix or path.exists()):
        raise UsageError(f"unknown preset '{name}'", suggest(str(name), [AUTO, *shipped()]))
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise LivelensError(
            f"cannot read the preset {path}: {reason(error)}", "check the name"
        ) from None
    try:
        chain = _build(tomllib.loads(_decode(data)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(
            f"{path} is not valid TOML: {reason(error)}", "correct that line"
        ) from None
    except UsageError as error:
        cause, remedy, hint = error.message
        raise UsageError(f"{path}: {cause}", remedy, hint) from None
    for each in chain:
        for key, held in each.files().items():
            each.set(**{key: Reference(os.path.normpath(path.parent / Path(held).expanduser()))})
    return load_chain(chain)


def _decode(data: bytes) -> str:
    if len(data) > _LARGEST_BYTES:
        raise UsageError("this is too large to be a preset", "check the name")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    with suppress(UnicodeDecodeError):
        if encoding == "utf-8-sig":
            own = locale.getencoding()
            text = data.decode(own if own.lower().startswith("cp") else "cp1252")
            log.warning(
                "line %d of the preset is not UTF-8, and is read in a Windows code page", line
            )
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise UsageError(f"line {line} is not UTF-8 or UTF-16", "save the file as UTF-8")


def _build(document: dict[str, Any]) -> Chain:
    version, steps = document.get("version"), document.get("filter", [])
    if type(version) is int and version > VERSION:
        raise UsageError(f"this is a version {version} preset", "upgrade livelens to read it")
    for key in document.keys() - _KEYS:
        raise UsageError(f"unknown key {key!r}", suggest(key, _KEYS))
    if type(version) is not int or version != VERSION:
        raise UsageError(
            "the version is missing or wrong", f"start the file with 'version = {VERSION}'"
        )
    if not (isinstance(steps, list) and all(isinstance(step, dict) for step in steps)):
        raise UsageError("'filter' must be a list of tables", "start each with [[filter]]")
    check_length(len(steps))
    for number, step in enumerate(steps, 1):
        if not isinstance(step.get("use"), str):
            keys = ", ".join(map(repr, step)) or "no keys"
            raise UsageError(
                f'filter {number} has {keys} but no name; add a line like use = "clahe"'
            )
    return Chain(create(step.pop("use"), **step) for step in steps)


def save_preset(
    chain: Chain | str, path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write the settings that differ from the defaults."""
    path, tables = Path(path), []
    for each in Chain.parse(chain) if isinstance(chain, str) else chain:
        table: dict[str, Any] = {"use": each.name}
        for key, text in each.settings().items():
            value = each.values.get(key, each.enabled)
            if isinstance(value, Reference) and not value.path:
                raise UsageError(
                    f"{each.name}: {key} is not a file", "save the picture, and name it"
                )
            table[key] = value if isinstance(value, bool | int | float) else text
        for key, held in each.files().items():
            table[key] = (
                held if Path(held).is_absolute() else f"./{os.path.relpath(held, path.parent)}"
            )
        tables.append(f"\n[[filter]]\n{tomli_w.dumps(table)}")
    return write_whole(path, f"version = {VERSION}\n{''.join(tables)}".encode(), overwrite)
