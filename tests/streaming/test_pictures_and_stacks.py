from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import pictures, times
from PIL import Image, ImageOps
from scenes import color_scene, scene

from filters import LivelensError
from stream import calibrate, describe, load_chain, open_source, process, run


def random_stack(shape, dtype):
    return (np.random.default_rng(0).random(shape) * 120).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "u4", "f4", "f8"])
@pytest.mark.parametrize(
    "how",
    [
        {},
        {"bigtiff": True},
        {"compression": "lzw"},
        {"compression": "zlib", "tile": (16, 16)},
        {"byteorder": ">"},
    ],
)
def test_stacks_come_back_exactly(dtype, how):
    stack = random_stack((5, 21, 33), dtype)
    tifffile.imwrite("in.TIF", stack, **how)
    process("in.TIF", "out.tif", "none")
    out = tifffile.imread("out.tif")
    assert out.dtype == stack.dtype and np.array_equal(out, stack)


def test_nan_and_colour_stacks_come_back_exactly():
    for name, stack in {
        "nan": np.full((2, 9, 9), np.nan, "f4"),
        "rgb": random_stack((2, 9, 9, 3), "f4"),
    }.items():
        tifffile.imwrite(f"{name}.tif", stack, photometric="rgb" if name == "rgb" else None)
        process(f"{name}.tif", f"{name}2.tif", "none")
        assert np.array_equal(tifffile.imread(f"{name}2.tif"), stack, equal_nan=True)


@pytest.mark.parametrize(
    ("dialect", "axes"),
    [("imagej", "TZCYX"), ("ome", "TZCYX"), ("ome", "CTZYX"), ("shaped", "ZTCYX")],
)
def test_only_time_is_averaged_and_axes_are_kept(dialect, axes):
    stack = random_stack((4, 3, 2, 8, 10), "f4")
    tifffile.imwrite("in.tif", stack, **{dialect: True}, metadata={"axes": axes})
    process("in.tif", "out.tif", "average=mode=stack")
    time = axes.index("T")
    with tifffile.TiffFile("out.tif") as out:
        assert out.series[0].axes == axes
        assert np.allclose(
            out.asarray(), np.cumsum(stack, time) / np.cumsum(stack**0, time), atol=1e-3
        )


def test_z_planes_are_not_time_unless_the_user_says_so():
    stack = random_stack((5, 8, 10), "f4")
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    process("in.tif", "z.tif", "average")
    process("in.tif", "t.tif", "average", as_time=True)
    assert np.allclose(tifffile.imread("z.tif"), stack)
    assert np.allclose(tifffile.imread("t.tif")[-1], stack.mean(0))


def test_channels_inside_a_page_stay_channels():
    stack = random_stack((4, 3, 8, 10), "u2")
    tifffile.imwrite(
        "in.tif",
        stack,
        photometric="minisblack",
        planarconfig="separate",
        metadata={"axes": "TSYX"},
    )
    process("in.tif", "out.tif", "flip")
    assert np.array_equal(tifffile.imread("out.tif"), stack[..., ::-1])


@pytest.mark.parametrize("output", ["out.tif", "out.ome.tif"])
@pytest.mark.parametrize(
    "how",
    [
        {
            "imagej": True,
            "resolution": (4, 4),
            "metadata": {"axes": "TYX", "unit": "micron", "finterval": 7},
        },
        {
            "ome": True,
            "metadata": {
                "axes": "TYX",
                "PhysicalSizeX": 250,
                "PhysicalSizeXUnit": "nm",
                "TimeIncrement": 7,
            },
        },
    ],
)
def test_calibration_is_kept_and_follows_scaling(how, output):
    tifffile.imwrite("in.tif", random_stack((5, 20, 20), "u2"), **how)
    process("in.tif", output, "scale=0.5")
    facts = describe(output)
    assert (facts["pixel_size_um"], facts["interval"], facts["frames"]) == (
        pytest.approx(0.5),
        7,
        5,
    )
    assert facts["made_by"]["chain"] == "scale"


def test_reads_imagej_files_that_describe_one_page():
    stack = random_stack((6, 8, 10), "u2")
    tifffile.imwrite("in.tif", stack, imagej=True, truncate=True, metadata={"axes": "TYX"})
    process("in.tif", "out.tif", "none", start=0.08, duration=0.12)
    assert np.array_equal(tifffile.imread("out.tif"), stack[2:5])


def test_dim_data_becomes_visible_steadily(caplog):
    stack = np.uint16([500 + scene() * gain / 2 for gain in (1, 1.05, 0.8, 0.8)])
    tifffile.imwrite("in.tif", stack, photometric="minisblack")
    process("in.tif", "out.mp4", "none")
    shown = pictures("out.mp4").mean(axis=(1, 2, 3))
    assert np.ptp(pictures("out.mp4")) > 230 and "scaled to be visible" in caplog.text
    assert np.corrcoef(shown, stack.mean(axis=(1, 2)))[0, 1] > 0.99


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(color_scene()).save("in.JPG", exif=exif, quality=100, subsampling=0)
    process("in.JPG", "out.png", "none")
    with Image.open("in.JPG") as original, Image.open("out.png") as out:
        assert np.abs(np.array(out, int) - ImageOps.exif_transpose(original)).max() <= 1


@pytest.mark.parametrize(
    ("channels", "dtype"), [(1, "u1"), (3, "u1"), (4, "u1"), (1, "u2"), (4, "u2")]
)
def test_png_keeps_depth_and_alpha(channels, dtype):
    picture = random_stack((9, 11, channels), dtype).squeeze() * np.array(
        2 if dtype == "u1" else 501, dtype
    )
    cv2.imwrite("in.png", picture)
    process("in.png", "out.png", "flip")
    assert np.array_equal(cv2.imread("out.png", cv2.IMREAD_UNCHANGED), picture[:, ::-1])


@pytest.mark.parametrize("name", ["out.png", "out.jpg", "out.tif", "out.mkv", "out.mp4"])
def test_the_chain_is_stored_as_text(name):
    cv2.imwrite("in.png", color_scene())
    reference = Path("in.png").rename("é <&> 'x', y.png")
    chain = load_chain(f'match="{reference}"')
    process(reference, name, chain)
    assert describe(name)["made_by"]["chain"] == str(chain)


@pytest.mark.parametrize("source", ["shots", "shots/f%d.png", "shots/f*.png"])
def test_sequences_are_read_in_natural_order(source):
    Path("shots").mkdir()
    for number in (1, 2, 10, 11, 100):
        cv2.imwrite(f"shots/f{number}.png", np.full((8, 8), number, np.uint8))
    process(source, "out.mkv", "none", rate=5)
    assert pictures("out.mkv")[:, 0, 0, 0].tolist() == [1, 2, 10, 11, 100]
    assert times("out.mkv")[-1] == 0.8


def test_many_frames_make_numbered_pictures_that_are_not_overwritten():
    run([color_scene()] * 3, "none", ["a.png", "b%02d.png"])
    names = sorted(path.name for path in Path().iterdir())
    assert names == [
        "a_000001.png",
        "a_000002.png",
        "a_000003.png",
        "b01.png",
        "b02.png",
        "b03.png",
    ]
    with pytest.raises(LivelensError, match="exists"):
        run([color_scene()] * 3, "none", "a.png")


def test_time_lapse_averages_between_shots():
    video = random_stack((20, 8, 10), "f4")
    tifffile.imwrite("in.tif", video)
    process("in.tif", "out.tif", "none", rate=10, interval=0.5)
    assert np.allclose(
        tifffile.imread("out.tif"), video.reshape(4, 5, 8, 10).mean(axis=1), atol=1e-3
    )
    assert describe("out.tif")["interval"] == 0.5


def test_calibration_frames_keep_their_fractions_and_correct_shading():
    shading = np.linspace(0.6, 1, 64)[None].repeat(48, axis=0)
    random = np.random.default_rng(0)

    def camera(light):
        return [
            np.uint16(np.rint(100 + light * shading + random.normal(0, 3, shading.shape)))
            for _ in range(64)
        ]

    calibrate(dark := camera(0), "dark.tif")
    calibrate(camera(3000), "flat.tif")
    assert np.allclose(tifffile.imread("dark.tif"), np.mean(dark, axis=0), atol=1e-3)
    even = load_chain("flatfield=flat.tif:dark.tif")(camera(2000)[0])
    assert np.allclose(even.mean(axis=0), 1600, rtol=0.002)


def test_stacks_are_read_lazily():
    tifffile.imwrite("in.tif", np.zeros((5, 200, 200), "u2"))
    with open_source("in.tif") as source:
        frames = iter(source)
        next(frames)
        tifffile.memmap("in.tif")[4] = 7
        assert list(frames)[-1].luma.min() == 7
