"""What goes in comes out, to an independent reader, or else a warning says what did not."""

import logging
import pickle
import tempfile
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings, strategies as st
from media import decoded, ffmpeg, make_clip, probe, times
from PIL import Image, ImageCms
from scenes import color_scene, noisy, scene, still

from filters import Chain, Frame, catalogue, tracks
from stream import Pipeline, describe, process, run


@contextmanager
def warnings():
    said, handler, log = [], logging.Handler(), logging.getLogger("livelens")
    handler.emit = lambda record: said.append(record.getMessage())
    log.addHandler(handler)
    try:
        yield said
    finally:
        log.removeHandler(handler)


def witness(path):
    """What a TIFF says, by tifffile and plain XML."""
    with tifffile.TiffFile(path) as file:
        facts = {"samples": file.asarray(), "axes": file.series[0].axes}
        if file.is_ome:
            pixels = ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels")
            known = {key: float(pixels.get(key, 0)) for key in ("PhysicalSizeX", "PhysicalSizeY")}
            return facts | {
                "pixel": tuple(known.values()),
                "interval": float(pixels.get("TimeIncrement", 0)),
                "times": [float(each.get("DeltaT")) for each in pixels.iterfind("{*}Plane")],
                "names": [each.get("Name") for each in pixels.iterfind("{*}Channel")],
            }
        said = file.imagej_metadata or {}
        pixel = tuple((said.get("unit") == "um") / each for each in file.pages[0].resolution)
        names = np.ravel(said.get("Labels", []))[: said.get("channels", 1)].tolist()
        return facts | {"pixel": pixel, "interval": said.get("finterval", 0), "names": names}


@st.composite
def stacks(draw):
    axes = "".join(draw(st.permutations("TZC")))[: draw(st.integers(0, 3))]
    shape = [draw(st.integers(2, 3)) for _ in axes]
    color = "S" if "C" not in axes and draw(st.booleans()) else ""
    dtype = draw(st.sampled_from(["u1", "u2", "i2", "f4"]))
    random = np.random.default_rng(draw(st.integers(0, 9)))
    top = draw(st.sampled_from([100, 250 if dtype == "u1" else 4000]))
    samples = (random.random([*shape, 9, 12, *[3] * len(color)]) * top).astype(dtype)
    facts = {"axes": f"{axes}YX{color}"}
    if draw(st.booleans()):
        facts |= {"PhysicalSizeX": 0.25, "PhysicalSizeY": draw(st.sampled_from([0.25, 0.5]))}
    if "C" in axes and draw(st.booleans()):
        facts["Channel"] = {"Name": ["核 DAPI", "GFP", "x"][: shape[axes.index("C")]]}
    clock = draw(st.sampled_from(["none", "even", "uneven"])) if "T" in axes else "none"
    step = draw(st.sampled_from([0.04, 30.0]))
    if clock == "even":
        facts["TimeIncrement"] = step
    elif clock == "uneven":
        facts["Plane"] = {
            "DeltaT": (np.indices(shape)[axes.index("T")].ravel() ** 2 * step).tolist()
        }
    return samples, facts


@settings(max_examples=150)
@given(stacks(), st.booleans(), st.sampled_from(["tif", "ome.tif", "png", "mkv", "y4m"]))
def test_a_stack_comes_out_true_or_with_a_warning(stack, imagej, suffix):
    samples, facts = stack
    axes = facts["axes"]
    imagej &= axes in "TZCYX" and "Plane" not in facts
    with tempfile.TemporaryDirectory() as folder, warnings() as said:
        source, out = f"{folder}/in.tif", f"{folder}/out.{suffix}"
        pixel = facts.get("PhysicalSizeX", 0), facts.get("PhysicalSizeY", 0)
        names, interval = facts.get("Channel", {}).get("Name"), facts.get("TimeIncrement", 0)
        how = {
            "ome": True,
            "metadata": facts,
            "photometric": "rgb" if "S" in axes else "minisblack",
        }
        if imagej:
            words = {"axes": axes, "unit": pixel[0] and "um", "finterval": interval}
            words["Labels"] = names and names * (samples[..., 0, 0].size // len(names))
            how = {"imagej": True, "metadata": {key: w for key, w in words.items() if w}}
            how["resolution"] = tuple(1 / (each or 1) for each in pixel)
        tifffile.imwrite(source, samples, **how)
        process(source, out, "none")
        told, planes = " ".join(said), samples.reshape(-1, *samples.shape[axes.index("Y") :])
        true_times = facts.get("Plane", {}).get("DeltaT")

        if suffix.endswith("tif"):
            found = witness(out)
            assert not told and found["axes"] == axes and found["samples"].dtype == samples.dtype
            assert np.array_equal(found["samples"], samples)
            assert found["pixel"] == pytest.approx(pixel) and (not names or found["names"] == names)
            if true_times and len(set(true_times)) > 2:
                assert found["times"] == pytest.approx(true_times) and not found["interval"]
            else:
                assert found["interval"] == pytest.approx(max(true_times or [interval]))
            return
        assert ("pixel size" in told, "channel names" in told) == (bool(pixel[0]), bool(names))
        assert "axes" in told or axes.partition("Y")[0] in "T"
        if suffix == "png":
            back = [cv2.imread(str(each), -1) for each in sorted(Path(folder).glob("out*"))]
            back = np.array(back)[..., :: -1 if "S" in axes else 1]
        elif "scaled" not in told and "YUV" not in told:
            layout = {"u1": ("gray", "rgb24"), "u2": ("gray16le", "rgb48le")}[samples.dtype.str[1:]]
            back = np.frombuffer(decoded(out, layout["S" in axes]), samples.dtype)
            back = back.reshape(planes.shape)
        if not any(word in told for word in ("scaled", "YUV", "resampled")):
            assert np.array_equal(back, planes)
        if (interval or true_times) and not any(word in told for word in ("interval", "times")):
            expected = true_times or np.arange(len(planes)) * interval
            assert times(out) == pytest.approx(expected, abs=1e-3)


@settings(max_examples=14)
@given(
    st.sampled_from(["gray", "gray12le", "gray16le", "rgb24"]),
    st.sampled_from(["N*40", "N", "N*N*7+N*20", "N*2000"]),
    st.sampled_from(["tif", "ome.tif", "mkv", "y4m"]),
)
def test_a_clip_comes_out_true_or_with_a_warning(layout, clock, suffix):
    with tempfile.TemporaryDirectory() as folder, warnings() as said:
        timing = f"-vf settb=1/1000,setpts={clock} -vsync 0 -enc_time_base 1:1000"
        source = make_clip(f"{folder}/in.mov", f"{timing} -pix_fmt {layout} -c:v ffv1 -f nut")
        process(source, out := f"{folder}/out.{suffix}", "none")
        if suffix.endswith("tif"):
            found = witness(out)
            assert found["samples"].tobytes() == decoded(source, layout)
            stamps = found.get("times") or np.arange(10) * found["interval"]
        else:
            assert "YUV" in str(said) or decoded(out, layout) == decoded(source, layout)
            stamps = times(out)
        assert "times" in str(said) or stamps == pytest.approx(times(source), abs=1.1e-3)


@pytest.mark.parametrize("name", ["out.tif", "out.y4m", "out.mp4"])
def test_a_thousand_frames_a_second(name):
    process(make_clip("in.mp4", rate=1000, seconds=0.05), name, "none")
    assert describe(name)["rate"] == pytest.approx(1000)


def test_imagej_keeps_its_calibration_and_colours(caplog):
    palettes = [np.outer(color, np.arange(256)).astype("u1") for color in ((0, 1, 0), (1, 0, 1))]
    said = {"cf": 0, "c0": -32768, "c1": 1, "mode": "composite", "Ranges": (1.0, 2.0, 3.0, 4.0)}
    words = said | {"axes": "CYX", "unit": "um", "LUTs": palettes, "Info": "目"}
    tifffile.imwrite(
        "in.tif", np.full((2, 8, 8), 32668, "u2"), imagej=True, resolution=(10, 2), metadata=words
    )
    process("in.tif", "kept.tif", "denoise,rotate=90")
    with tifffile.TiffFile("kept.tif") as file:
        found = file.imagej_metadata
        assert {key: found[key] for key in said} == said and file.pages[0].resolution == (2, 10)
        assert np.array_equal(found["LUTs"], palettes) and found["Info"] == "目" and not caplog.text
    process("in.tif", "changed.tif", "negative")
    with tifffile.TiffFile("changed.tif") as file:
        assert "c0" not in file.imagej_metadata and "calibration" in caplog.text


@pytest.mark.parametrize("name", ["out.png", "out.jpg", "out.tif"])
def test_the_colour_profile_and_date_travel(name):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[306] = "2021:03:04 05:06:07"
    Image.fromarray(color_scene()).save("in.jpg", icc_profile=profile, exif=exif)
    process("in.jpg", name)
    with Image.open(name) as out:
        assert (out.info["icc_profile"], out.getexif()[306]) == (profile, exif[306])


def test_a_clip_keeps_its_date():
    process(make_clip("in.mp4", "-metadata creation_time=2021-03-04T05:06:07Z"), "out.mkv", "none")
    stamp = probe("out.mkv", "-show_format")["format"]["tags"]["creation_time"]
    assert datetime.fromisoformat(stamp) == datetime.fromisoformat("2021-03-04T05:06:07Z")


@pytest.mark.parametrize("source", ["stack", "arrays"])
@pytest.mark.parametrize(("chain", "name"), [("gamma=0.8", "out.tif"), ("none", "out.png")])
def test_no_channel_or_later_frame_is_flattened(source, chain, name):
    gains = np.array([[0.002, 40], [0.002, 40], [3, 90], [900, 90]])[..., None, None]
    stack = np.float32(scene(64, 80) * gains)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    process("in.tif" if source == "stack" else iter(stack[:, 0]), name, chain)
    if name == "out.tif":
        planes = tifffile.imread(name).reshape(-1, 64, 80)
    else:
        planes = [cv2.imread(str(each), -1) for each in sorted(Path().glob("out_*"))]
    assert min(np.corrcoef(each.ravel(), scene(64, 80).ravel())[0, 1] for each in planes) > 0.98


def test_a_stopped_hyperstack_keeps_whole_time_points():
    stack = np.arange(40 * 3, dtype="u2").reshape(40, 3, 1, 1).repeat(8, 2).repeat(8, 3)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    pipeline = Pipeline(
        "in.tif", "none", ["out.tif", lambda frame: frame.luma[0, 0] == 7 and pipeline.stop()]
    )
    with pipeline:
        pipeline.wait()
    found = witness("out.partial.tif")
    assert found["axes"] == "TCYX"
    assert np.array_equal(found["samples"], stack[: len(found["samples"])])


def test_histories_that_wait_on_disk_give_the_same_result(monkeypatch):
    stack = np.uint16(noisy(still(scene(64, 80) * 9, 16), 40)).reshape(4, 4, 64, 80)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    process("in.tif", "memory.tif", chain := "notch,denoise,average=2,clahe,lowpass")
    monkeypatch.setattr(tracks, "RESIDENT_BYTES", 0)
    process("in.tif", "disk.tif", chain)
    assert np.array_equal(tifffile.imread("memory.tif"), tifffile.imread("disk.tif"))


def sound_seconds(path):
    return len(ffmpeg(f"-i {path} -ac 1 -ar 8000 -f s16le -")) / 16_000


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.webm"])
@pytest.mark.parametrize("start", [0, 2.5])
def test_sound_follows_a_join(name, start):
    inputs = "-f lavfi -i aevalsrc=sin(3000*t)*gte(t\\,1):d=2:s=48000"
    part = make_clip("part.ts", "-c:v libx264 -pix_fmt yuv420p -c:a aac", seconds=2, inputs=inputs)
    Path("in.ts").write_bytes(part.read_bytes() * 3)
    assert not process("in.ts", name, "none", start=start).damage
    sound = ffmpeg(f"-i {name} -af aresample=8000:async=1:first_pts=0 -ac 1 -f s16le -")
    loud = np.abs(np.frombuffer(sound, np.int16)) > 3000
    last_beep = (np.argmax(loud[int((4.5 - start) * 8000) :]) / 8000) + 4.5 - start
    assert last_beep == pytest.approx(times(name)[-10], abs=0.04)
    assert sound_seconds(name) == pytest.approx(6 - start, abs=0.15)


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_sound_that_was_trimmed_off_stays_off(name):
    make_clip("whole.mp4", "-pix_fmt yuv420p -g 100", seconds=6, inputs="-f lavfi -i sine=d=6")
    ffmpeg("-ss 2 -i whole.mp4 -t 3 -c copy in.mp4")
    process("in.mp4", name, "none")
    assert sound_seconds(name) == pytest.approx(3, abs=0.06) and times(name)[0] < 0.03


@pytest.mark.parametrize("wrap", [Frame.from_array, lambda buffer: Frame((buffer,), depth=32)])
def test_nothing_is_shared_with_the_caller(wrap):
    def frames(buffer):
        for number in range(30):
            buffer[:] = number
            yield wrap(buffer)

    source = frames(np.zeros((8, 8), np.float32))
    run(source, "none", [lambda frame: frame.to_array().fill(99), "out.tif"])
    assert tifffile.imread("out.tif")[:, 0, 0].tolist() == list(range(30))


def test_a_used_chain_can_be_pickled():
    chain = Chain.parse(",".join(list(catalogue())[:50]) + ",denoise=9:enable=0")
    chain(color_scene())
    assert str(pickle.loads(pickle.dumps(chain))) == str(chain)


@pytest.mark.parametrize("shape", [(1, 1), (40, 1), (1, 40), (40, 1, 3)])
def test_a_sliver_goes_into_mkv(shape):
    process([picture := np.full(shape, 77, np.uint8)] * 2, "out.mkv", "none")
    assert decoded("out.mkv", "rgb24" if len(shape) == 3 else "gray") == picture.tobytes() * 2
