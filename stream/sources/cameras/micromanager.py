"""Reads any camera that Micro-Manager drives, through the optional pymmcore-plus."""

import logging
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.libav import reason
from stream.source_options import Setting, SourceOptions
from stream.sources.cameras.base import CameraSource, Control, checked

_STALL_SECONDS = 10


@contextmanager
def _asking(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except LivelensError:
        raise
    except Exception as error:  # The core's errors come as several types.
        raise LivelensError(f"{what}: {reason(error)}", remedy) from None


def _first_number(text: str) -> str:
    """Binnings go by names such as 2, 2x2, 2X2 and Bin2."""
    return next(iter(re.findall(r"\d+", text)), "")


class MicroManagerCamera(CameraSource):
    """Exposure is in milliseconds."""

    measured = True

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        os.environ.setdefault("PYMM_LOG_FILE", "0")
        os.environ.setdefault("PYMM_SIGNALS_BACKEND", "psygnal")  # It would look for Qt.
        level = logging.root.level
        try:
            import pymmcore_plus
        except ImportError:
            raise LivelensError(
                "Micro-Manager cameras need an extra",
                "run 'pip install pymmcore-plus', then 'mmcore install'",
            ) from None
        logging.root.setLevel(level)  # Importing it turns on the whole program's debugging log.
        logging.getLogger("pymmcore-plus").setLevel(logging.CRITICAL)
        file = name.partition(":")[2]
        self._file = (
            "MMConfig_demo.cfg"
            if file.lower() == "demo"
            else str(Path(file).expanduser().absolute())
        )
        if file.lower() != "demo" and not Path(self._file).is_file():
            raise LivelensError(
                f"{file} does not exist", "name a Micro-Manager configuration, or mm:demo"
            )
        self._core: Any = pymmcore_plus.CMMCorePlus()
        self.connect()

    def connect(self) -> None:
        core, asked = self._core, self.options
        with _asking(
            f"cannot open {self.name}",
            "check it in Micro-Manager, and run 'mmcore install' for the drivers",
        ):
            core.loadSystemConfiguration(self._file)
        self._camera = camera = core.getCameraDevice()
        if not camera:
            raise LivelensError(f"{self.name} has no camera", "add one in Micro-Manager")
        if core.getNumberOfCameraChannels() > 1:
            raise LivelensError(
                f"{camera} is several cameras in one",
                "choose one of them as Micro-Manager's camera",
            )
        if asked.pixel_format:
            self._choose("PixelType", asked.pixel_format, "the pixel format")
        if asked.binning:
            self._choose("Binning", str(asked.binning), "a binning of")
        whole, region = (core.getImageWidth(), core.getImageHeight()), asked.region
        if asked.size and not region:
            region = (whole[0] - asked.size[0]) // 2, (whole[1] - asked.size[1]) // 2, *asked.size
        if region:
            if (
                min(region[:2]) < 0
                or region[0] + region[2] > whole[0]
                or region[1] + region[3] > whole[1]
            ):
                raise UsageError(
                    "the region lies outside the sensor", "keep within {}x{}".format(*whole)
                )
            with _asking("the camera refused the region", "try another"):
                core.setROI(*region)
        self.size = core.getImageWidth(), core.getImageHeight()
        kind = (
            core.getProperty(camera, "PixelType") if core.hasProperty(camera, "PixelType") else ""
        )
        self.pixel_format = kind.upper()
        exposure = self.held.get("exposure")
        self.rate = 1000 / max(exposure if isinstance(exposure, float) else core.getExposure(), 1)
        binnings = (
            core.getAllowedPropertyValues(camera, "Binning")
            if core.hasProperty(camera, "Binning")
            else ()
        )
        self.modes = [{"binning": int(n)} for n in dict.fromkeys(map(_first_number, binnings)) if n]
        self._settle_in()

    def _choose(self, name: str, wanted: str, what: str) -> None:
        core, camera = self._core, self._camera
        allowed = (
            core.getAllowedPropertyValues(camera, name) if core.hasProperty(camera, name) else ()
        )
        match = next(
            (each for each in allowed if wanted in (each.upper(), _first_number(each))), None
        )
        if match is None:
            raise UsageError(
                f"the camera does not take {what} {wanted}",
                f"choose from {', '.join(allowed) or 'none'}",
            )
        core.setProperty(camera, name, match)

    def controls(self) -> dict[str, Control]:
        core, camera, found = self._core, self._camera, {}
        for name in ("Exposure", "Gain"):
            with suppress(Exception):
                value = core.getExposure() if name == "Exposure" else core.getProperty(camera, name)
                limits = (None, None)
                if core.hasProperty(camera, name) and core.hasPropertyLimits(camera, name):
                    limits = (
                        core.getPropertyLowerLimit(camera, name),
                        core.getPropertyUpperLimit(camera, name),
                    )
                unit = "ms" if name == "Exposure" else ""
                found[name.lower()] = Control(float(value), *limits, unit=unit)
        return found

    def _set(self, name: str, setting: Setting) -> Setting:
        wanted = checked(name, setting, self.controls().get(name))
        with _asking(f"the camera refused {name}={setting}", "try another value"):
            if name == "exposure":
                self._core.setExposure(wanted)
            else:
                self._core.setProperty(self._camera, "Gain", f"{wanted:g}")
        return self.controls()[name].value

    def receive(self) -> Iterator[Frame]:
        core = self._core
        with _asking(f"{self.name} does not start", "check it in Micro-Manager"):
            bits = core.getImageBitDepth()
            core.startContinuousSequenceAcquisition(0)
        heard, offset, expected, last = time.monotonic(), None, 0, None
        try:
            while not self.interrupted.is_set():
                if not core.getRemainingImageCount():
                    silent = time.monotonic() - heard > _STALL_SECONDS + core.getExposure() / 500
                    if silent or not core.isSequenceRunning():
                        return
                    time.sleep(0.002)
                    continue
                samples, facts = core.popNextImageAndMD()
                heard = when = time.monotonic()
                if "ElapsedTime-ms" in facts:
                    own = float(facts["ElapsedTime-ms"]) / 1000
                    offset = heard - own if offset is None else offset
                    when = own + offset
                number = int(facts.get("ImageNumber", expected))
                if number >= expected or last is None:
                    self.lost += max(number - expected, 0)
                else:  # The core's buffer ran over, and it counts afresh.
                    self.lost += max(round((when - last) * self.rate) - 1, 1)
                if last is not None and number == expected and when > last:
                    self.rate = 1 / (0.8 / self.rate + 0.2 * (when - last))
                expected, last = number + 1, when
                size = core.getPixelSizeUm(True) or None  # From its cache, which asks no device.
                frame = replace(Frame.from_array(samples, when), pixel_size=size)
                fits = frame.depth == 16 and 8 < bits < 16 and samples.max() < 2**bits
                yield replace(frame, depth=bits, peak=0.0) if fits else frame
        except (RuntimeError, OSError, ValueError):
            return
        finally:
            with suppress(Exception):
                core.stopSequenceAcquisition()

    def close(self) -> None:
        with suppress(Exception):
            self._core.stopSequenceAcquisition()
        with suppress(Exception):
            self._core.unloadAllDevices()
