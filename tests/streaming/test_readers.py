"""Each format is read whole and true, whatever its name, or is refused by name."""

import shutil
import struct
import sys
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from media import ffmpeg, livelens, make_clip, times
from PIL import Image
from scenes import color_scene

from filters import LivelensError, UsageError
from stream import Report, describe, open_source, process


def read(path, **options):
    with open_source(path, **options) as source:
        return np.array([frame.to_array() for frame in source])


def counting(*shape, dtype="u2"):
    """Each plane is filled with its own number."""
    planes = np.arange(np.prod(shape[:-2])).reshape(*shape[:-2], 1, 1)
    return np.broadcast_to(planes, shape).astype(dtype)


def filled(*samples, dtype="u1"):
    return np.tile(np.array(samples, dtype), (8, 8, 1)).squeeze()


RED_TABLE = np.zeros((3, 256), "u2")
RED_TABLE[0, 5] = 65535
PHOTOMETRICS = {
    "CMYK": (filled(0, 255, 255, 0), {"photometric": "separated"}, (255, 0, 0)),
    "CMYK, 16 bits": (
        filled(0, 65535, 65535, 0, dtype="u2"),
        {"photometric": "separated"},
        (65535, 0, 0),
    ),
    "palette": (filled(5), {"photometric": "palette", "colormap": RED_TABLE}, (255, 0, 0)),
    "premultiplied": (
        filled(128, 0, 0, 128),
        {"photometric": "rgb", "extrasamples": [1]},
        (255, 0, 0, 128),
    ),
    "premultiplied grey": (
        filled(50, 128),
        {"photometric": "minisblack", "extrasamples": [1]},
        (100, 128),
    ),
    "YCbCr": (filled(76, 85, 255), {"photometric": "ycbcr", "subsampling": (1, 1)}, (254, 0, 0)),
    "Lab": (filled(136, 80, 67), {"photometric": "cielab"}, (255, 0, 0)),
    "white is zero": (filled(55), {"photometric": "miniswhite"}, 200),
    "4 bits": (filled(3), {"bitspersample": 4}, 51),
    "12 bits, white is zero": (
        filled(95, dtype="u2"),
        {"bitspersample": 12, "photometric": "miniswhite"},
        4000,
    ),
    "half floats": (filled(0.25, dtype="f2"), {}, 0.25),
}


@pytest.mark.parametrize("name", PHOTOMETRICS)
def test_every_photometric(name):
    samples, how, expected = PHOTOMETRICS[name]
    tifffile.imwrite("in.tif", samples, **how)
    assert read("in.tif")[0, 3, 3].tolist() == pytest.approx(
        expected, abs=2 if name == "Lab" else 0
    )


def test_a_palette_with_alpha():
    palette = Image.new("P", (8, 8), (255, 0, 0))
    picture = palette.convert("PA")
    picture.putalpha(99)
    picture.save("in.tif")
    assert read("in.tif")[0, 0, 0].tolist() == [255, 0, 0, 99]


def test_imagej_channels_stored_as_rgb_never_mix():
    stack = np.zeros((40, 40, 3), "u2")
    for channel in range(3):
        stack[10 * channel : 10 * channel + 8, :, channel] = 900 * (channel + 1)
    description = "ImageJ=1.54f\nchannels=3\nmode=composite\n"
    tifffile.imwrite("in.tif", stack, photometric="rgb", description=description, metadata=None)
    process("in.tif", "out.tif")
    assert np.array_equal(tifffile.imread("out.tif") > 30_000, np.moveaxis(stack, 2, 0) > 0)


@pytest.mark.parametrize("name", ["x.lsm", "x.stk", "x.png", "x.mp4", "x"])
def test_content_chooses_the_reader(name):
    tifffile.imwrite("in.tif", stack := counting(5, 8, 8))
    shutil.move("in.tif", name)
    assert np.array_equal(read(name), stack)


@pytest.mark.parametrize("start", [b"\x89HDF\r\n", b"some microscope's own header " * 9])
def test_jpeg_inside_an_unknown_file_is_not_taken_for_it(start):
    jpeg = cv2.imencode(".jpg", color_scene())[1].tobytes()
    Path("in.dat").write_bytes(start + jpeg * 30)
    with pytest.raises(LivelensError, match=r"in\.dat.*;"):
        read("in.dat")


@pytest.mark.parametrize("axes", ["TYX", "TCYX"])
def test_a_split_recording_is_read_whole(axes):
    Path("parts").mkdir()
    whole = counting(15, *[2] * (len(axes) - 3), 8, 8)
    for number, part in enumerate(np.split(whole, [5, 11])):
        tifffile.imwrite(f"parts/part{number}.tif", part, imagej=True, metadata={"axes": axes})
    process("parts", "out.tif", "none")
    assert np.array_equal(tifffile.imread("out.tif"), whole)


def write_ome_set(files_of_each_image):
    """Three planes in each file; each plane holds its file's number."""
    images = ""
    for number, files in enumerate(files_of_each_image):
        places = "".join(
            f'<TiffData FirstT="{3 * n + t}" IFD="{t}" PlaneCount="1">'
            f'<UUID FileName="{file}.ome.tif">urn:uuid:{file}</UUID></TiffData>'
            for n, file in enumerate(files)
            for t in range(3)
        )
        images += (
            f'<Image ID="Image:{number}"><Pixels ID="Pixels:{number}" DimensionOrder="XYCZT" '
            f'Type="uint16" SizeX="8" SizeY="8" SizeZ="1" SizeC="1" SizeT="{3 * len(files)}">'
            f'<Channel ID="Channel:{number}:0" SamplesPerPixel="1"/>{places}</Pixels></Image>'
        )
    for file in np.ravel(files_of_each_image):
        schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
        text = f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="urn:uuid:{file}">{images}</OME>'
        planes = np.full((3, 8, 8), file, "u2")
        tifffile.imwrite(
            f"{file}.ome.tif", planes, photometric="minisblack", description=text, metadata=None
        )


def test_a_position_is_its_own_file_unless_another_is_chosen():
    write_ome_set([[100], [200]])
    result = livelens("process 200.ome.tif -o out.tif -c none")
    assert (result.returncode, len(result.stderr.splitlines())) == (0, 1)
    assert np.unique(tifffile.imread("out.tif")).tolist() == [200]
    assert np.unique(read("200.ome.tif", series=1)).tolist() == [100]
    with pytest.raises(UsageError, match="from 1 to 2"):
        read("200.ome.tif", series=3)


def test_a_set_of_files_is_one_series_and_a_missing_one_is_damage():
    write_ome_set([[1, 2]])
    for name in "2.ome.tif", "*.tif":
        assert read(name)[:, 0, 0].tolist() == [1, 1, 1, 2, 2, 2]
    with pytest.raises(LivelensError, match="never overwritten"):
        process("1.ome.tif", "2.ome.tif", overwrite=True)
    Path("2.ome.tif").unlink()
    report = process("1.ome.tif", "out.tif", "none")
    assert report.frames == 3 and report.damage


def test_one_series_of_several_is_no_success_unless_it_was_chosen():
    with tifffile.TiffWriter("in.ome.tif") as writer:
        writer.write(counting(2, 8, 8))
        writer.write(counting(5, 6, 6))
    assert "--series" in process("in.ome.tif", "first.tif", "none").damage
    assert process("in.ome.tif", "second.tif", "none", series=2) == Report(5, 0, "")


def test_a_cut_hyperstack_gives_its_whole_planes():
    stack = counting(6, 2, 32, 32)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[: 2048 * 8])
    assert process("in.tif", "out.tif", "none").damage
    with tifffile.TiffFile("out.tif") as out:
        stack[3, 1] = 0
        assert out.series[0].axes == "TCYX" and np.array_equal(out.asarray(), stack[:4])


@pytest.mark.parametrize("order", "<>")
def test_ser_keeps_bayer_depth_and_times(order):
    mosaic = np.tile(np.array([[4000, 2000], [2000, 500]], f"{order}u2"), (5, 8, 8))
    header = struct.pack("<14s7i120xqq", b"LUCAM-RECORDER", 0, 8, 0, 16, 16, 12, 5, 0, 0)
    stamps = 638 * 10**15 + np.array([0, 10, 20, 80, 90], "<i8") * 10_000
    Path("in.ser").write_bytes(header + mosaic.tobytes() + stamps.tobytes())
    assert np.unique(read("in.ser").reshape(-1, 3), axis=0).tolist() == [[4000, 2000, 500]]
    process("in.ser", "out.mkv", "none")
    assert times("out.mkv").tolist() == [0, 0.01, 0.02, 0.08, 0.09]


@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_fits_keeps_its_values(dtype):
    from astropy.io import fits

    cube = (np.arange(4 * 6 * 8).reshape(4, 6, 8) * 17 + 109).astype(dtype)
    fits.writeto("in.fits", cube)
    process("in.fits", "out.tif", "none")
    assert np.array_equal(tifffile.imread("out.tif"), cube[:, ::-1])


def test_heic_is_whole_and_upright():
    import pillow_heif

    picture, exif = cv2.resize(color_scene(), (700, 600)), Image.Exif()
    exif[274] = 6
    file = pillow_heif.from_bytes("RGB", (700, 600), picture.tobytes())
    file.save("in.heic", quality=95, exif=exif.tobytes(), tile_size=256)
    assert np.abs(read("in.heic")[0] - np.rot90(picture, -1).astype(float)).mean() < 3


@pytest.mark.parametrize("name", ["in.webp", "in.png"])
def test_animations_keep_every_frame_and_time(name):
    first, *rest = (Image.new("RGB", (16, 16), (60 * n, 0, 0)) for n in range(4))
    first.save(name, save_all=True, append_images=rest, duration=[100, 300, 50, 100], lossless=True)
    process(name, "out.mkv", "none")
    assert read("out.mkv")[:, 0, 0, 0].tolist() == [0, 60, 120, 180]
    assert times("out.mkv").tolist() == [0, 0.1, 0.4, 0.45]


@pytest.mark.parametrize("codec", ["jpegxl", "jpeg2k"])
def test_modern_formats_keep_their_depth(codec):
    picture = np.uint16(color_scene()) * 251
    Path("in.pic").write_bytes(getattr(imagecodecs, f"{codec}_encode")(picture))
    assert np.array_equal(read("in.pic")[0], picture)


def test_motion_jpeg_is_a_film_with_no_rate():
    make_clip("in.mjpeg", "-pix_fmt yuvj420p")
    process("in.mjpeg", "out.tif", "none")
    assert [describe("out.tif")[key] for key in ("frames", "interval")] == [10, None]


def test_dicom_gives_every_frame():
    import pydicom

    data, stack = pydicom.Dataset(), counting(30, 8, 8)
    data.SOPClassUID, data.FrameTime, data.PixelSpacing = "1.2.840.10008.5.1.4.1.1.3.1", 20, [2, 1]
    data.set_pixel_data(stack, "MONOCHROME2", 16)
    data.save_as("in.dcm", enforce_file_format=True)
    facts = describe("in.dcm")
    assert np.array_equal(read("in.dcm"), stack)
    assert [facts[key] for key in ("interval", "pixel_size_um", "pixel_height_um")] == [
        0.02,
        1e3,
        2e3,
    ]


def test_czi_keeps_its_axes_and_scale():
    from pylibCZIrw import czi

    stack = counting(3, 2, 8, 10)
    with czi.create_czi("in.czi") as file:
        for time, channel in np.ndindex(3, 2):
            file.write(stack[time, channel, ..., None].copy(), plane={"T": time, "C": channel})
        file.write_metadata(channel_names={0: "DAPI", 1: "GFP"}, scale_x=2e-7, scale_y=2e-7)
    process("in.czi", "out.tif", "none")
    facts = describe("out.tif")
    assert np.array_equal(tifffile.imread("out.tif"), stack)
    assert (facts["channels"], facts["pixel_size_um"]) == (["DAPI", "GFP"], pytest.approx(0.2))


@pytest.mark.parametrize(("ids", "axes"), [("123", "ZYX"), ("134", "TYX"), ("132", "ZYX")])
def test_lif_keeps_its_axes_and_scale(ids, axes):
    """X is 1, Y 2, Z 3 and T 4: stacks, and XZ scans over time or along Y."""
    stack = counting(3, 8, 10, dtype="u1")
    sizes = "".join(
        f'<DimensionDescription DimID="{number}" NumberOfElements="{size}" Origin="0" '
        f'Length="{(size - 1) * 5e-7}" Unit="m" BytesInc="{step}" BitInc="0"/>'
        for number, size, step in zip(ids, (10, 8, 3), (1, 10, 80))
    )
    text = (
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Data><Experiment/></Data>'
        '<Children><Element Name="one"><Data><Image><ImageDescription><Channels>'
        '<ChannelDescription DataType="0" ChannelTag="0" Resolution="8" Min="0" Max="255" '
        'NameOfMeasuredQuantity="" Unit="" IsLUTInverted="0" '
        f'BytesInc="0" BitInc="0" LUTName="Green"/></Channels><Dimensions>{sizes}</Dimensions>'
        '</ImageDescription></Image></Data><Memory Size="240" MemoryBlockID="block"/></Element>'
        "</Children></Element></LMSDataContainerHeader>"
    )
    head = struct.pack("<IIBI", 0x70, 2 * len(text) + 5, 0x2A, len(text)) + text.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 24, 0x2A, 240, 0x2A, 5) + "block".encode("utf-16-le")
    Path("in.lif").write_bytes(head + block + stack.tobytes())
    facts = describe("in.lif")
    assert np.array_equal(read("in.lif"), stack)
    assert (facts["axes"], facts["pixel_size_um"]) == (axes, pytest.approx(0.5))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "nd2", None)
    Path("in.nd2").write_bytes(b"\xda\xce\xbe\x0a" + bytes(999))
    with pytest.raises(LivelensError, match=r"Nikon ND2.*pip install nd2"):
        read("in.nd2")


def test_unflagged_combing_is_noticed_and_removed_when_asked():
    bar = "color=black:96x64:20:1[a];color=white:12x64:20:1[b];[a][b]overlay=x=80*t"
    ffmpeg(f"-f lavfi -i {bar},interlace=lowpass=0,setfield=prog -c:v ffv1 in.mkv")
    livelens("process in.mkv -o out.mkv -c none --deinterlace")
    assert describe("in.mkv")["combed"] and not describe("out.mkv")["combed"]
