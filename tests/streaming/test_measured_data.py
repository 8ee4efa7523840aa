"""Which sources are measured data, and what follows from that."""

import os
import pickle
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
import tifffile
from media import decoded, ffmpeg, livelens, make_clip

import stream
from stream.sources import stack as stack_module

Y, X = np.indices((96, 96))
CELL, DIM_CELL = (np.hypot(Y - at, X - at) < 11 for at in (27, 68))


def save(name, data, axes="TYX"):
    tifffile.imwrite(name, data, imagej=True, metadata={"axes": axes})
    return name


def shot(truth, count=None, dtype=np.uint16):
    shape = np.shape(truth) if count is None else (count, *np.shape(truth))
    return np.random.default_rng(0).poisson(truth, shape).astype(dtype)


def as_mkv(name, video):
    size = "{2}x{1}".format(*video.shape)
    ffmpeg(f"-f rawvideo -pix_fmt gray16le -s {size} -i - -c:v ffv1", name, data=video.tobytes())
    return name


def is_measured(what, **options):
    with stream.open_source(what, **options) as source:
        assert next(iter(source)).measured == source.measured
        return source.measured


def test_the_guess_and_the_last_word():
    grey = shot(20 + 50 * CELL, 3, np.uint8)
    cv2.imwrite("grey.png", grey[0])
    cv2.imwrite("deep.png", np.uint16(grey[0]))
    cv2.imwrite("photo.png", np.uint16(grey.T) * 256)
    data = [
        save("lapse.tif", grey),
        save("channels.tif", grey, "CYX"),
        "deep.png",
        make_clip("exact.mkv", "-c:v ffv1 -pix_fmt gray -color_range pc"),
    ]
    others = ["grey.png", "photo.png", make_clip("a.mp4"), make_clip("b.mp4", "-pix_fmt yuv420p10")]
    assert all(map(is_measured, data)) and not any(map(is_measured, others))
    assert is_measured("lapse.tif", project="max")
    assert is_measured("a.mp4", measured=True) and not is_measured("lapse.tif", measured=False)


def test_a_chain_that_changes_the_values_gets_one_line_with_the_remedy():
    save("in.tif", shot(100 + 200 * CELL, 3))

    def warnings(options):
        done = livelens(f"process in.tif -o out.tif --overwrite {options}")
        assert done.returncode == 0
        return [line for line in done.stderr.splitlines() if "warning" in line]

    (line,) = warnings("")
    assert "changed by clahe" in line and line.endswith("use --chain notch,denoise")
    assert not warnings("--chain notch,denoise") and not warnings("--no-measured")
    assert tifffile.imread("out.tif").dtype == np.uint16


@pytest.mark.parametrize("offset", [0, 100])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_photon_or_less_is_stored_as_floats(dtype, offset, caplog):
    video = shot(0.05 + 1.5 * CELL + 0.3 * DIM_CELL, 30, dtype) + dtype(offset)
    stream.process(save("in.tif", video), "out.tif", "denoise")
    out = tifffile.imread("out.tif")
    assert out.dtype == np.float32 and caplog.text.count("\n") == 1 and "floats" in caplog.text
    for part in CELL, DIM_CELL, ~(CELL | DIM_CELL):
        before, after = (each[:, part].mean() - offset for each in (video, out))
        assert after == pytest.approx(before, rel=0.1)


def test_a_format_with_no_floats_warns_and_a_time_lapse_keeps_its_fractions(caplog):
    video = shot(0.3 * CELL + 0.1, 50)
    stream.process(save("in.tif", video), "out.mkv", "denoise")
    assert "rounding shifts its means; TIFF keeps them" in caplog.text
    stream.process("in.tif", "lapse.tif", "none", interval=1)
    assert np.allclose(tifffile.imread("lapse.tif")[0], video[:25].mean(axis=0), atol=1e-4)


def test_one_faint_channel_makes_the_whole_stack_floats():
    video = shot(np.array([500 + 900 * CELL, 0.1 + 0.3 * CELL]), 12)
    stream.process(save("in.tif", video, "TCYX"), "out.tif", "denoise")
    out = tifffile.imread("out.tif")
    assert out.shape == video.shape
    assert np.allclose(out.mean(axis=(0, 2, 3)), video.mean(axis=(0, 2, 3)), rtol=0.02)


def test_auto_keeps_sharp_spots_and_suggests_a_dark_frame():
    spots = (Y % 24 == 7) & (X % 24 == 5)
    save("in.tif", shot(120 + 400 * spots, 12))
    facts = stream.describe("in.tif")
    assert "hotpixels" not in facts["suggested_chain"] and "dark frame" in str(facts["advice"])
    with stream.open_source("in.tif", measured=False) as source:
        assert "hotpixels" in stream.describe(source)["suggested_chain"]


@pytest.mark.parametrize("rolls", [False, True])
def test_auto_removes_stripes_only_if_they_cannot_be_the_specimen(rolls):
    waves = [np.sin(0.9 * X + 0.5 * Y + 1.3 * n * rolls) for n in range(12)]
    facts = stream.describe(save("in.tif", shot(300 + 40 * np.array(waves))))
    assert ("notch" in facts["suggested_chain"]) == rolls


def test_auto_judges_every_channel():
    ramp = np.linspace(1000, 60_000, 96)[None] + 0 * Y
    video = np.stack([[np.uint16(ramp)] * 12, shot(100 + 20 * CELL, 12)], axis=1)
    assert "denoise" in stream.describe(save("in.tif", video, "TCYX"))["suggested_chain"]


@pytest.mark.parametrize("preset", ["auto", "fluorescence"])
@pytest.mark.parametrize("kind", ["tif", "mkv"])
def test_one_range_serves_the_whole_file_and_clips_nothing(kind, preset, monkeypatch):
    monkeypatch.setattr(stack_module.StackSource, "probed_samples", 1)
    truth = np.array([100.0 + 200 * CELL] * 40)
    truth[23] += 3000 * (np.hypot(Y - 68, X - 68) < 2)
    video = shot(truth)
    name = save("in.tif", video) if kind == "tif" else as_mkv("in.mkv", video)
    stream.process(name, "out.tif", stream.load_preset(preset))
    out = tifffile.imread("out.tif").astype(float)
    cell = out[:, CELL].mean(axis=1) - out[:, ~CELL & ~DIM_CELL].mean(axis=1)
    assert np.ptp(cell) < 0.08 * cell.mean()
    assert (out == 65535).sum() <= 1 and (out == 0).sum() <= 1
    assert out[23, 68, 68] - out[23, 90, 5] == pytest.approx(15 * cell.mean(), rel=0.07)


def test_a_video_for_people_gets_one_range_too():
    truth = np.array([100.0 + 200 * CELL] * 20)
    truth[15] += 1000 * DIM_CELL
    stream.process(as_mkv("in.mkv", shot(truth)), "out.mp4", "none")
    cell = np.frombuffer(decoded("out.mp4", "gray"), np.uint8).reshape(-1, 96, 96)[:, CELL]
    assert np.ptp(cell.mean(axis=1)) < 4 and cell.mean() > 30


@pytest.mark.parametrize(
    ("options", "warned"),
    [("-p auto", True), ("-c none --format mp4", True), ("-c stretch=100:400", False)],
)
def test_a_batch_says_when_its_files_can_no_longer_be_compared(options, warned):
    Path("in").mkdir()
    for name, photons in ("a", 200), ("b", 50):
        save(f"in/{name}.tif", shot(100 + photons * CELL, 4))
    done = livelens(f"process in -o out/ {options}")
    assert done.returncode == 0 and ("no longer be compared" in done.stderr) == warned


def test_a_frame_from_a_file_can_be_pickled():
    with stream.open_source(make_clip("in.mp4")) as source:
        frame = next(iter(source))
        assert np.array_equal(pickle.loads(pickle.dumps(frame)).luma, frame.luma)


@pytest.mark.parametrize("options", [{"imagej": True}, {}, {"ome": True}, {"metadata": None}])
def test_a_tiff_that_is_cut_while_it_is_read_gives_every_whole_plane(options):
    video = shot(100 + 0 * Y, 400)
    tifffile.imwrite("in.tif", video, **options)
    with stream.open_source("in.tif", as_time=True) as source:
        frames = iter(source)
        seen = [next(frames) for _ in range(3)]
        os.truncate("in.tif", 2000 + video[:240].nbytes)
        seen += frames
        assert source.damage
    assert np.array_equal([each.to_array() for each in seen[:240]], video[:240])
    assert not any(each.luma.any() for each in seen[240:])


def test_a_live_ome_tiff_is_ome_with_its_times():
    assert livelens("record demo -o x.ome.tif -c none --duration 0.4").returncode == 0
    with tifffile.TiffFile("x.ome.tif") as file:
        count = len(file.pages)
        assert file.is_ome and file.series[0].axes[0] == "T"
        planes = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Plane")
        stamps = [float(page.aspage().description[5:]) for page in file.pages[1:]]
        assert f"frames={count}\n" in file.pages.first.description1
    assert np.allclose([float(each.get("DeltaT")) for each in planes], [0, *stamps], atol=1e-5)
    with stream.open_source("x.ome.tif") as source:
        assert np.allclose([each.time for each in source], [0, *stamps], atol=2e-3)


@pytest.mark.parametrize("axes", ["TZCYX", "TCZYX"])
def test_ome_data_is_described_for_plain_imagej_too(axes):
    data = shot(np.full((4, 3, 2, 16, 16), 100))
    tifffile.imwrite("in.ome.tif", data, metadata={"axes": axes}, photometric="minisblack")
    stream.process("in.ome.tif", "out.tif", "none")
    with tifffile.TiffFile("out.tif") as file:
        assert file.series[0].axes == axes and np.array_equal(file.asarray(), data)
        facts, sizes = file.imagej_metadata, dict(zip(axes, data.shape))
    assert [facts[x] for x in ("frames", "slices", "channels")] == [sizes[x] for x in "TZC"]
    assert facts.get("order") == ("zct" if axes == "TCZYX" else None)
