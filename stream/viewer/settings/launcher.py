"""An entry among the system's applications, which opens the window with no terminal."""

import io
import os
import plistlib
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import platformdirs
from PIL import Image

from filters.errors import LivelensError
from stream.libav import reason
from stream.storage.owner import write_whole

_ARGUMENTS = "-P", "-m", "stream", "view"
_MAKE_SHORTCUT = (
    "$s = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK); "
    "$s.TargetPath = $env:TARGET; $s.Arguments = $env:ARGUMENTS; "
    "$s.WorkingDirectory = $env:FOLDER; $s.IconLocation = $env:ICON; $s.Save()"
)


def place() -> Path:
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/livelens.lnk")
    if sys.platform == "darwin":
        return Path.home() / "Applications/livelens.app"
    return platformdirs.user_data_path() / "applications/livelens.desktop"


def _icon_place() -> Path:
    suffix = {"win32": "ico", "darwin": "icns"}.get(sys.platform, "png")
    own = platformdirs.user_data_path("livelens", appauthor=False)
    return (place() / "Contents/Resources" if suffix == "icns" else own) / f"livelens.{suffix}"


def add(icon: bytes) -> None:
    """The `icon` is a PNG."""
    converted = io.BytesIO()
    Image.open(io.BytesIO(icon)).save(converted, _icon_place().suffix[1:])
    write_whole(_icon_place(), converted.getvalue(), overwrite=True)
    make = {"win32": _add_shortcut, "darwin": _add_bundle}.get(sys.platform, _add_desktop_entry)
    try:
        make(Path.home())
    except (OSError, subprocess.SubprocessError) as error:
        cause = f"cannot make {place()}: {reason(error)}"
        raise LivelensError(cause, "check that you may write there") from None


def remove() -> None:
    _icon_place().unlink(missing_ok=True)
    if place().is_dir():
        shutil.rmtree(place())
    place().unlink(missing_ok=True)


def _add_desktop_entry(folder: Path) -> None:
    program = re.sub(r'(["`$\\])', r"\\\1", sys.executable).replace("%", "%%")
    fields = {
        "Type": "Application",
        "Name": "livelens",
        "Comment": "A cleaner, brighter picture from your camera",
        "Exec": " ".join([f'"{program}"', *_ARGUMENTS]),
        "Path": str(folder),
        "Icon": str(_icon_place()),
        "Categories": "AudioVideo;Video;",
        "StartupWMClass": "livelens",
    }
    lines = ["[Desktop Entry]", *(f"{name}={text}" for name, text in fields.items())]
    escaped = (line.replace("\\", "\\\\").replace("\n", "\\n") + "\n" for line in lines)
    write_whole(place(), os.fsencode("".join(escaped)), overwrite=True)


def _add_bundle(folder: Path) -> None:
    facts = {
        "CFBundleName": "livelens",
        "CFBundleIdentifier": "local.livelens",
        "CFBundleExecutable": "livelens",
        "CFBundleIconFile": "livelens",
        "CFBundlePackageType": "APPL",
        "NSCameraUsageDescription": "livelens cleans up the camera's picture.",
        "NSMicrophoneUsageDescription": "livelens records sound with the picture.",
    }
    command = shlex.join([sys.executable, *_ARGUMENTS])
    script = f"#!/bin/sh\ncd {shlex.quote(str(folder))}\nexec {command}\n"
    contents = place() / "Contents"
    write_whole(contents / "Info.plist", plistlib.dumps(facts), overwrite=True)
    write_whole(contents / "MacOS/livelens", os.fsencode(script), overwrite=True).chmod(0o755)


def _add_shortcut(folder: Path) -> None:
    """Names go by the environment, so that none is ever read as a command."""
    program = Path(sys.executable).with_name("pythonw.exe")
    given = {"LINK": place(), "TARGET": program, "FOLDER": folder, "ICON": _icon_place()}
    environment = {name: str(each) for name, each in given.items()}
    environment |= {"ARGUMENTS": " ".join(_ARGUMENTS)}
    command = ["powershell", "-NoProfile", "-NonInteractive", "-Command", _MAKE_SHORTCUT]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
