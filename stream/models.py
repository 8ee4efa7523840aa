"""Installs the models of people, which `filters.scene.models` runs. Nothing calls it unasked."""

import http.client
import os
import urllib.request
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from filters.errors import LivelensError
from filters.scene.models import MODELS, Model
from stream.libav import reason
from stream.messages import redact
from stream.storage.owner import write_whole

STORE = "https://storage.googleapis.com/mediapipe-assets"
SIZE = f"{sum(model.size for model in MODELS) / 1e6:.1f} MB"
_TIMEOUT_SECONDS = 20
_ELSEWHERE_HINT = "name a folder that holds the models, as in 'livelens models FOLDER'"


def state_of(model: Model) -> str:
    try:
        return "installed" if model.is_in(model.read(model.path)) else "damaged"
    except OSError:
        return "missing"


def missing() -> list[Model]:
    return [model for model in MODELS if state_of(model) != "installed"]


def install(origin: str | None = None) -> list[Model]:
    """Those that are missing, from Google's store, another address, a folder or a wheel. Nothing
    is written until all of them have been checked."""
    origin, wanted = origin or STORE, missing()
    contents = [_checked(model, origin) for model in wanted]
    written: list[Path] = []
    try:
        for model, data in zip(wanted, contents):
            written.append(write_whole(model.path, data, overwrite=True))
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        raise
    return wanted


def _checked(model: Model, origin: str) -> bytes:
    is_address = origin.lower().startswith(("http://", "https://"))
    place = Path(os.path.expanduser(origin))  # noqa: PTH111
    data = _download(model, origin) if is_address else _copy(model, place)
    if not model.is_in(data):
        remedy = "try again" if is_address else "use the wheel of mediapipe 0.10.21"
        hint = _ELSEWHERE_HINT if is_address else ""
        raise LivelensError(
            f"{model.name} from {redact(origin)} is damaged or of another version, "
            "so nothing was installed",
            remedy,
            hint,
        )
    return data


def _download(model: Model, store: str) -> bytes:
    address = f"{store.rstrip('/')}/{model.name}?generation={model.generation}"
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT_SECONDS) as answer:
            return bytes(answer.read(model.size + 1))
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise LivelensError(
            f"cannot download {model.name} from {redact(store)} "
            f"({reason(cause if isinstance(cause, Exception) else error)})",
            "check the connection and try again",
            _ELSEWHERE_HINT,
        ) from None


def _copy(model: Model, place: Path) -> bytes:
    remedy = "name a folder that holds both models, or the wheel of mediapipe 0.10.21"
    try:
        if place.is_dir():
            return model.read(place / model.name)
        with zipfile.ZipFile(place) as wheel:
            names = {PurePosixPath(name).name: name for name in wheel.namelist()}
            with wheel.open(names[model.name]) as file:
                return file.read(model.size + 1)
    except KeyError:
        raise LivelensError(f"{place} does not hold {model.name}", remedy) from None
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise LivelensError(
            f"cannot read {model.name} from {place} ({reason(error)})", remedy
        ) from None
