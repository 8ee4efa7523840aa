import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import calls
import cv2
import numpy as np
import pytest
import tifffile
import uvc
from linuxpy.video.raw import IOC, PixelFormat
from media import livelens, pictures, refusal, until
from scenes import color_scene
from uvc import RED, Webcam

from filters import LivelensError, UsageError
from filters.color import Color
from stream import Pipeline, describe, open_source, run
from stream.sound import list_microphones
from stream.source_options import SourceOptions
from stream.sources.cameras import discovery
from stream.sources.cameras.base import Camera
from stream.sources.cameras.buffers import BufferReader
from stream.sources.cameras.opencv import OpenCvCamera
from stream.viewer.notices import Notices
from stream.viewer.playing.devices import Devices
from stream.viewer.settings.memory import Memory
from stream.viewer.settings.recall import open_usual_camera
from stream.viewer.tasks import Tasks


def first(*arguments, **options):
    with open_source(*arguments, **options) as camera:
        return camera, next(iter(camera))


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, ("MJPG", (1920, 1080), 30)),
        ({"size": (640, 480)}, ("YUYV", (640, 480), 30)),
        ({"size": (1280, 720)}, ("MJPG", (1280, 720), 30)),
        ({"rate": 60}, ("MJPG", (1280, 720), 60)),
        ({"pixel_format": "yuyv"}, ("YUYV", (640, 480), 30)),
        ({"size": (3840, 2160)}, ("MJPG", (3840, 2160), 30)),
    ],
)
def test_chooses_the_mode_and_asks_for_its_rate(options, mode, caplog):
    with Webcam() as device:
        camera, frame = first(0, **options)
    assert (
        (device.name, device.size, device.rate)
        == (camera.pixel_format, frame.shape[::-1], camera.rate)
        == mode
    )
    assert "did not take" not in caplog.text


def test_a_stored_flat_frame_chooses_the_size():
    tifffile.imwrite("flat.tif", np.full((480, 640), 100, "f4"))
    with Webcam() as device:
        assert run("webcam", "flatfield=flat.tif", duration=0.2).frames
    assert device.size == (640, 480)


@pytest.mark.parametrize(
    ("name", "scale"), [("YUYV", 1), ("NV12", 1), ("MJPG", 1), ("RGGB", 1), ("RG12", 16)]
)
def test_colour_is_the_drivers_at_any_size(name, scale):
    with Webcam({name: {(1280, 720): [30]}}):
        frame = first(0)[1]
        run(0, "none", "out.mp4", duration=0.2)
    assert np.abs(frame.to_array() / scale - RED).max() <= 2.5 and frame.peak == 256 * scale - 1
    assert np.abs(pictures("out.mp4")[0, 9, 9] - RED).max() < 5


def test_padded_rows_and_true_depth():
    with Webcam({"Y10": {(640, 480): [30]}}):
        frame = first(0)[1]
    assert frame.depth == 10 and np.array_equal(frame.to_array(), np.indices((480, 640))[1])


@pytest.mark.parametrize("name", ["MJPG", "YUYV"])
def test_bad_buffers_and_a_slow_start_cost_only_those_frames(name):
    with Webcam({name: {(640, 480): [30]}}) as device, open_source(0) as camera:
        device.faults = {0: "empty", 2: "empty", 4: "cut", 6: "skip"}
        device.due = time.monotonic() + 1.2
        frames = list(islice(camera, 8))
    assert camera.lost == 5
    assert all(np.abs(each.to_array()[-1, -1] - np.array(RED)).max() < 3 for each in frames)


def test_controls_are_set_within_their_ranges_and_survive_a_replug(caplog):
    with Webcam() as device:
        camera = open_source(
            0, size=(640, 480), exposure=100, white_balance="lock", gain=999, focus=1
        )
        assert "it takes 0 to 255" in caplog.text and "no focus control" in caplog.text
        assert [each.auto for each in camera.controls().values()] == [False, None, False]
        with Pipeline(camera, "none") as pipeline:
            until(lambda: pipeline.frames)
            device.plugged = False
            until(lambda: camera.status)
            device.controls[uvc.EXPOSURE][2], device.plugged, before = 250, True, pipeline.frames
            until(lambda: pipeline.frames > before + 1)
            assert device.controls[uvc.EXPOSURE][2] == 100
            assert camera.set_control("exposure", "auto") == "auto"
            assert camera.controls()["exposure"].auto


def test_a_busy_camera_is_called_busy():
    with Webcam() as device, pytest.raises(LivelensError, match="close other programs"):
        device.busy = True
        open_source(0)


def test_the_listing_is_short_and_a_recording_says_that_it_is_silent():
    def command(arguments):
        return subprocess.run(
            [sys.executable, uvc.__file__, *arguments.split()], capture_output=True, text=True
        )

    short = command("cameras").stdout
    assert "1920x1080@30 MJPG" in short and "3 to 2047" in short and "640x480" not in short
    assert "640x480@60" in command("cameras --modes").stdout
    assert (
        command("record -o out.mp4 -c none --size 640x480 --duration 0.3").stderr.count("silent")
        == 1
    )


RealCapture = cv2.VideoCapture


class SystemCapture:
    """Behaves as OpenCV's source says that each back end does. The real class checks arguments."""

    def __init__(self, index, backend, parameters):
        RealCapture("", backend, parameters)
        self.backend, self.misses = backend, 3
        self.white = (
            cv2.CAP_PROP_TEMPERATURE if backend == cv2.CAP_MSMF else cv2.CAP_PROP_WB_TEMPERATURE
        )
        self.values = {cv2.CAP_PROP_EXPOSURE: -6.0, cv2.CAP_PROP_FOCUS: 0.0, self.white: 4000.0}
        self.defaults, SystemCapture.last = dict(self.values), self

    def isOpened(self):
        return True

    def set(self, name, value):
        RealCapture().set(name, value)
        lacking = {cv2.CAP_PROP_GAIN, cv2.CAP_PROP_TEMPERATURE, cv2.CAP_PROP_WB_TEMPERATURE}
        if name in lacking - {self.white} or (
            self.backend == cv2.CAP_AVFOUNDATION and name == cv2.CAP_PROP_EXPOSURE
        ):
            return False
        if self.backend == cv2.CAP_MSMF:
            assert name != cv2.CAP_PROP_FOURCC, "it only picks the output conversion"
            if name == cv2.CAP_PROP_AUTO_WB:
                return False
            if name == cv2.CAP_PROP_AUTO_EXPOSURE:
                self.values[cv2.CAP_PROP_EXPOSURE] = value
        self.values[name] = value
        return True

    def get(self, name):
        if name == cv2.CAP_PROP_FPS:
            return 5.0 if self.values[cv2.CAP_PROP_FRAME_WIDTH] > 1280 else 30.0
        if self.backend == cv2.CAP_MSMF and name in self.defaults:  # GetRange overwrites the value.
            return self.defaults[name]
        return self.values.get(name, -1.0)

    def read(self):
        self.misses -= 1
        return (False, None) if self.misses > 0 else (True, np.full((72, 128, 3), RED[::-1], "u1"))

    def release(self):
        pass


@pytest.mark.parametrize(
    ("system", "backend", "name"),
    [("win32", None, ""), ("win32", "dshow", "MJPG"), ("darwin", None, "")],
)
def test_windows_and_macos(monkeypatch, caplog, system, backend, name):
    listed = [types.SimpleNamespace(index=0, name="Built-in")]
    monkeypatch.setitem(
        sys.modules,
        "cv2_enumerate_cameras",
        types.SimpleNamespace(enumerate_cameras=lambda _: listed),
    )
    monkeypatch.setattr(
        "stream.sources.cameras.discovery.sys", types.SimpleNamespace(platform=system)
    )
    monkeypatch.setattr(cv2, "VideoCapture", SystemCapture)
    camera, frame = first("built", backend=backend, exposure=-4, white_balance=4500, focus="auto")
    assert (camera.size, camera.pixel_format) == ((1280, 720), name)
    assert frame.to_array()[0, 0].tolist() == list(RED)
    held = SystemCapture.last.values
    if system == "darwin":
        assert "has no exposure control" in caplog.text
    else:
        assert (held[cv2.CAP_PROP_EXPOSURE], held[SystemCapture.last.white]) == (-4, 4500)
        assert not caplog.text and list(camera.controls()) == ["exposure", "focus", "white-balance"]


def test_micro_manager_gives_depth_region_scale_and_its_own_times():
    options = "--exposure 20.5 --gain 2 --binning 2 --region 100x60+8+4"
    result = livelens(f"record mm:demo -c none -o out.tif --duration 1 {options}")
    assert result.returncode == 0
    assert "exposure is 20.5" in result.stderr
    assert "gain is 2" in result.stderr
    facts = describe("out.tif")
    assert [facts[key] for key in ("width", "height", "depth", "pixel_size_um")] == [100, 60, 16, 2]
    assert 0.02 <= facts["duration"] / facts["frames"] < 0.06


def test_micro_manager_reads_a_configuration_and_counts_lost_frames():
    lines = ["Device,Cam,DemoCamera,DCam", "Property,Core,Initialize,1", "Property,Core,Camera,Cam"]
    Path("my scope.cfg").write_text(
        "\n".join([*lines, "Property,Cam,PixelType,16bit", "Property,Cam,BitDepth,12", ""])
    )
    with open_source("mm:my scope.cfg", exposure=2) as camera:
        camera._core.setCircularBufferMemoryFootprint(2)
        frames = iter(camera)
        assert next(frames).depth == 12 and not camera.lost
        time.sleep(0.5)
        next(frames)
        assert camera.lost > 3


def test_micro_manager_mistakes_are_named():
    assert "mm:demo" in refusal(livelens("info mm:nothing.cfg"))
    with pytest.raises(UsageError, match="choose from 1, 2, 4, 8"):
        open_source("mm:demo", binning=3)


@pytest.mark.parametrize(
    ("refusal", "remedy"),
    [
        ("Could not access /dev/video9 due to missing permissions.", "'video' group"),
        ("'obs' backend: virtual camera output could not be started", "in use; close"),
        ("No v4l2 loopback device found at /dev/video[0-99].", "modprobe -r"),
    ],
)
def test_a_virtual_camera_that_is_there_is_not_called_missing(monkeypatch, refusal, remedy):
    def refuse(*_, **__):
        raise RuntimeError(refusal)

    monkeypatch.setattr("pyvirtualcam.Camera", refuse)
    monkeypatch.setattr("stream.sinks.virtual_camera._LOOPBACK_MODULE", Path.cwd())
    with pytest.raises(LivelensError, match=remedy):
        run([np.zeros((8, 8), np.uint8)], "none", "virtual-camera")


class Loopback:
    """v4l2loopback 0.12 with exclusive_caps, behind pyvirtualcam and the system's calls."""

    can_be_fed, is_read = True, False

    size = None

    def __init__(self, width, height, **_):
        if not Loopback.can_be_fed:
            raise RuntimeError("No v4l2 loopback device found at /dev/video[0-99].")
        if not (Loopback.is_read and Loopback.size):  # Setting it succeeds all the same.
            Loopback.size = width, height

    def send(self, data):
        assert data.size == 3 * np.prod(Loopback.size), "the call is scrambled"
        Loopback.can_be_fed = False

    def close(self):
        pass

    def device(self):
        return str(Path("video9").absolute())

    def native_fourcc(self):
        return None

    @staticmethod
    def ioctl(descriptor, request, told):
        if request == IOC.QUERYCAP:
            told.driver, told.capabilities = (
                b"v4l2 loopback",
                2 * Loopback.can_be_fed + Loopback.is_read,
            )
        elif request == IOC.G_FMT:
            told.fmt.pix.width, told.fmt.pix.height = Loopback.size
            told.fmt.pix.pixelformat = PixelFormat.YUV420
        else:
            assert (request, told.value) == (IOC.STREAMON, 2)
            Loopback.can_be_fed = True


def test_a_loopback_driver_can_be_fed_again_at_the_size_that_a_call_holds(monkeypatch):
    def send(side=8):
        run([np.zeros((side, side), np.uint8)], "none", "virtual-camera")

    Path("video9").touch()
    monkeypatch.setattr("pyvirtualcam.camera.BACKENDS", {"test": Loopback})
    monkeypatch.setattr("fcntl.ioctl", Loopback.ioctl)
    monkeypatch.setattr("stream.sinks.loopback._DEVICES", Path.cwd())
    monkeypatch.setattr("stream.sinks.virtual_camera._LOOPBACK_MODULE", Path.cwd())
    Loopback.is_read = True  # A call stays open throughout.
    send()
    send(16)
    Loopback.can_be_fed = False  # Another program feeds it.
    with pytest.raises(LivelensError, match="in use"):
        send()
    Loopback.is_read = False  # That one has ended, and left it stuck.
    send()
    assert Loopback.can_be_fed


def test_an_exposure_of_half_a_second_is_not_taken_for_a_missing_control(system_camera):
    camera = system_camera(SystemCapture, "dshow")
    assert camera.set_control("exposure", -1) == camera.controls()["exposure"].value == -1
    camera._found.clear()  # As at the next start.
    assert camera.set_control("exposure", -5) == -5


def test_macos_is_sent_a_standard_size(monkeypatch):
    monkeypatch.setattr("pyvirtualcam.camera.BACKENDS", {})
    monkeypatch.setattr("stream.sinks.virtual_camera.sys", types.SimpleNamespace(platform="darwin"))
    calls.CallDriver.install()
    run([np.zeros((486, 650), np.uint8)], "none", "virtual-camera")
    assert calls.seen().shape == (720 // 4, 1280 // 4, 3)


MODES = [
    (160, 90), (320, 240), (640, 360), (640, 480), (800, 448), (800, 600), (960, 720), (1024, 576),
    (1280, 720), (1280, 960), (1600, 896), (1600, 1200), (1920, 1080), (2304, 1536), (2592, 1944),
]  # fmt: skip


@pytest.fixture
def system_camera(monkeypatch):
    def open_with(capture, backend, **settings):
        monkeypatch.setattr(cv2, "VideoCapture", capture)
        return OpenCvCamera(Camera(0, "Built-in"), SourceOptions(**settings), backend)

    return open_with


@pytest.mark.parametrize("size", MODES)
def test_media_foundation_gives_any_mode_that_the_camera_has(system_camera, size):
    keys = cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT

    class Snapping(SystemCapture):
        """After each side, OpenCV takes the nearest mode, and of two the larger."""

        def set(self, name, value):
            wish = [{name: value}.get(key, self.values.get(key, 560)) for key in keys]
            nearest = min(MODES[::-1], key=lambda mode: np.abs(np.subtract(mode, wish)).sum())
            self.values |= dict(zip(keys, nearest))

    assert system_camera(Snapping, "msmf", size=size).size == size


def test_what_cannot_be_freed_is_not_locked(system_camera):
    camera = system_camera(SystemCapture, "msmf", exposure=-4, focus=30, white_balance=5000)
    assert camera.lock_automatics(True) == camera.lock_automatics(False) == ["exposure", "focus"]


def test_media_foundation_never_jumps_to_the_default_that_it_tells(system_camera):
    camera = system_camera(SystemCapture, "msmf")
    SystemCapture.last.values[cv2.CAP_PROP_EXPOSURE] = -3  # Where its automatic has gone.
    with pytest.raises(LivelensError, match=r"cannot be locked.*--backend dshow"):
        camera.lock_automatics(True)
    assert SystemCapture.last.values[cv2.CAP_PROP_EXPOSURE] == -3
    devices = Devices(tasks := Tasks(), Notices(tasks))
    devices.begin(camera)
    for _ in range(3):
        devices.step_exposure(-1)
    tasks.finish("camera")
    assert SystemCapture.last.values[cv2.CAP_PROP_EXPOSURE] == camera.held["exposure"] == -9


def test_a_virtual_camera_comes_last_and_is_never_fed_its_own_picture(monkeypatch):
    names = "Test Camera (virtual)", "FaceTime"
    listed = [types.SimpleNamespace(index=n, name=name) for n, name in enumerate(names)]
    lister = types.SimpleNamespace(enumerate_cameras=lambda _: listed)
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", lister)
    monkeypatch.setattr(discovery, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(cv2, "VideoCapture", SystemCapture)
    monkeypatch.setattr("pyvirtualcam.camera.BACKENDS", {"test": calls.CallDriver})
    monkeypatch.setattr(calls.CallDriver, "device", lambda _: names[0])
    with open_usual_camera(Memory(), None, {}) as usual:
        assert usual.device == "FaceTime"
    assert "FaceTime" in livelens("record -c none -o out.mp4 --duration 0.1").stderr
    with pytest.raises(LivelensError, match="from the virtual camera itself"):
        run(0, "none", "virtual-camera", duration=5)
    assert not Path("call.npy").exists()


@pytest.mark.parametrize("padding", [0, 4000])
def test_a_jpeg_needs_no_end_marker_but_all_of_its_picture(padding):
    def read(data):
        return reader(np.frombuffer(data + bytes(padding), np.uint8))

    reader = BufferReader("MJPG", 160, 120, 0, Color())
    whole = cv2.imencode(".jpg", color_scene(120, 160))[1].tobytes()
    assert np.array_equal(read(whole[:-2]).luma, read(whole).luma)
    assert not any(read(whole[: len(whole) * n // 20]) for n in range(20))


def test_each_thread_that_looks_for_microphones_starts_com(monkeypatch):
    """As in soundcard's Media Foundation back end, which starts it only where it is imported."""

    def all_microphones(include_loopback):
        assert threading.get_ident() in started, "CO_E_NOTINITIALIZED"
        return [types.SimpleNamespace(name="Desk", isloopback=False)]

    started = set()
    ole32 = types.SimpleNamespace(CoInitializeEx=lambda *_: started.add(threading.get_ident()))
    monkeypatch.setattr("ctypes.windll", types.SimpleNamespace(ole32=ole32), raising=False)
    monkeypatch.setattr("stream.sound.sys", types.SimpleNamespace(platform="win32"))
    library = types.SimpleNamespace(all_microphones=all_microphones)
    monkeypatch.setitem(sys.modules, "soundcard", library)
    with ThreadPoolExecutor() as other:
        assert other.submit(list_microphones).result() == ["Desk"]


def test_macos_is_given_time_to_ask_for_permission(system_camera):
    allowed_from = time.monotonic() + 0.5

    class Asking(SystemCapture):
        def __init__(self, *given):
            super().__init__(*given)
            allowed = time.monotonic() > allowed_from
            self.isOpened = lambda: allowed

    assert system_camera(Asking, "avfoundation").size == (1280, 720)


def test_micro_manager_binnings_go_by_any_name(monkeypatch):
    from pymmcore_plus import CMMCorePlus

    cameras = [1]

    class Core(CMMCorePlus):
        def getAllowedPropertyValues(self, *_):
            return "Bin1", "2X2", "4x4", "none"

        def getNumberOfCameraChannels(self):
            return cameras[0]

    monkeypatch.setattr("pymmcore_plus.CMMCorePlus", Core)
    with open_source("mm:demo") as camera:
        assert [mode["binning"] for mode in camera.modes] == [1, 2, 4]
    cameras[0] = 2
    with pytest.raises(LivelensError, match="several cameras"):
        open_source("mm:demo")
