"""What comes out of a reader is what the file declares, or else a warning or a refusal says why."""

import gzip
import struct
from datetime import datetime
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from media import ffmpeg, make_clip, probe, times
from PIL import Image

from filters import LivelensError
from stream import describe, open_source, process

STACK = np.arange(12, dtype="u2")[:, None, None] * np.ones((16, 16), "u2") + 1
HALF = np.repeat([[0, 1]], 16, axis=1).repeat(32, axis=0)


def frames(path):
    with open_source(path) as source:
        return list(source)


def read(path):
    return np.array([frame.to_array() for frame in frames(path)])


def save_dicom(samples, codec=None, **facts):
    data = pydicom.Dataset()
    data.SOPClassUID = "1.2.840.10008.5.1.4.1.1.2"
    data.set_pixel_data(samples, "MONOCHROME2", 16)
    data.update(facts)
    if codec:
        data.file_meta.TransferSyntaxUID, encode = codec
        data.PixelData = pydicom.encaps.encapsulate([bytes(encode(each)) for each in samples])
    data.save_as("in.dcm", enforce_file_format=True)


def test_signed_and_enhanced_dicom_measure_the_same_in_imagej():
    group, scale, sizes = pydicom.Dataset(), pydicom.Dataset(), pydicom.Dataset()
    scale.RescaleIntercept, scale.RescaleSlope, sizes.PixelSpacing = -1024, 1, [0.4, 0.4]
    group.PixelValueTransformationSequence, group.PixelMeasuresSequence = [scale], [sizes]
    save_dicom(np.full((8, 8), 1064, "i2"), SharedFunctionalGroupsSequence=[group])
    process("in.dcm", "out.tif", "none")
    with tifffile.TiffFile("out.tif") as out:
        assert out.asarray()[0, 0] + 32768.0 + out.imagej_metadata["c0"] == 40
    assert describe("out.tif")["pixel_size_um"] == pytest.approx(400)


@pytest.mark.parametrize(
    "codec",
    [
        (pydicom.uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (pydicom.uid.JPEGLosslessSV1, lambda x: imagecodecs.ljpeg_encode(x, bitspersample=16)),
    ],
)
def test_lossless_dicom(codec):
    save_dicom(STACK, codec)
    assert np.array_equal(read("in.dcm"), STACK)


@pytest.mark.parametrize(("name", "bits"), [("avif", 10), ("jpegxl", 10), ("jpeg2k", 12)])
def test_white_is_white_at_any_depth(name, bits):
    samples = np.dstack([HALF * (2**bits - 1)] * 3).astype("u2")
    Path("in").write_bytes(getattr(imagecodecs, f"{name}_encode")(samples, bitspersample=bits))
    assert np.allclose(read("in")[0, 0, [0, -1], 0], [0, 65535], atol=300)


def test_an_hdr_still_keeps_its_colour_tags():
    samples = np.full((32, 32, 3), 594, "u2")
    data = imagecodecs.avif_encode(samples, bitspersample=10, primaries=9, transfer=16)
    Path("in.avif").write_bytes(data)
    process("in.avif", "out.mkv", "none")
    (frame,) = frames("out.mkv")
    assert frame.color.hdr and frame.luma.mean() / frame.peak == pytest.approx(0.58, abs=0.01)


def test_a_jpeg_with_a_companion_is_one_picture():
    picture = Image.new("RGB", (32, 32), "red")
    picture.save("in.jpg", "MPO", save_all=True, append_images=[picture])
    data = Path("in.jpg").read_bytes().replace(b"MPF\0II", b"MPF\0??")  # As Pillow cannot follow.
    Path("in.jpg").write_bytes(data)
    assert process("in.jpg", "out.png", "none").written == (Path("out.png"),)


@pytest.mark.parametrize("name", ["in.webm", "in.avif", "in.png"])
def test_alpha_is_kept(name):
    picture = Image.fromarray(np.uint8(np.dstack([HALF * 0 + 200] * 3 + [HALF * 255])))
    if name == "in.webm":
        picture.save("a.png")
        ffmpeg("-i a.png -pix_fmt yuva420p in.webm")
    elif name == "in.avif":
        picture.save(name, save_all=True, append_images=[picture], duration=100)
    else:
        Image.fromarray(np.uint8(HALF * 200)).save(name, transparency=0)
    assert np.allclose(frames(name)[-1].alpha[0, [0, -1]], [0, 255], atol=2)


def test_a_grey_palette_is_grey():
    Image.fromarray(np.uint8(HALF * 200)).convert("P").save("a.png")
    ffmpeg("-i a.png -c:v rawvideo -pix_fmt pal8 in.avi")
    assert np.array_equal(read("in.avi")[0], HALF * 200)


@pytest.mark.parametrize("output", ["out.mp4", "out.webm"])
def test_four_channels_of_sound_stay_apart(output):
    tones = "|".join(f"sin({300 * n}*2*PI*t)/2" for n in (1, 2, 3, 4))
    make_clip("in.mov", "-c:a pcm_s16le", inputs=f"-f lavfi -i aevalsrc={tones}:d=1")
    process("in.mov", output, "none")
    sound = np.frombuffer(ffmpeg(f"-i {output} -ar 8000 -f f32le -"), "f4").reshape(-1, 4)
    assert np.abs(np.fft.rfft(sound, 8000, axis=0)).argmax(axis=0).tolist() == [300, 600, 900, 1200]


def test_the_last_frame_is_held_as_long_as_it_was():
    first, *others = (Image.new("L", (16, 16), level) for level in (0, 100, 200))
    first.save("in.gif", save_all=True, append_images=others, duration=[100, 100, 3000])
    process("in.gif", "out.mp4", "none")
    assert float(probe("out.mp4")["streams"][0]["duration"]) == pytest.approx(3.2)


def test_fits_in_colour_and_in_series():
    header = fits.Header({"BAYERPAT": "RGGB"})
    fits.writeto("bayer.fits", np.tile(np.uint16([[400, 200], [200, 50]]), (8, 8)), header)
    fits.writeto("cube.fits", np.uint16([400, 200, 50])[:, None, None] * STACK[0])
    assert all((read(name) == [400, 200, 50]).all() for name in ("bayer.fits", "cube.fits"))
    for second in 0, 10, 50:
        header = fits.Header({"DATE-OBS": datetime(2024, 5, 6, 22, 0, second).isoformat()})
        fits.writeto(f"frame_{second}.fits", STACK[0], header)
    process("frame_*.fits", "out.mkv", "none")
    assert times("out.mkv").tolist() == [0, 10, 50]


def test_czi_has_its_times_and_misses_no_plane_in_silence():
    from pylibCZIrw import czi

    with czi.create_czi("in.czi") as file:
        for index in range(5):
            file.write(STACK[index, ..., None].copy(), plane={"T": index // 2, "C": index % 2})
    stamps = (bytes(56) + b"CZTIMS").ljust(256, b"\0") + struct.pack("<II3d", 32, 3, 5, 65, 125)
    with Path("in.czi").open("ab") as file:
        file.write(struct.pack("<16sqq", b"ZISRAWATTACH", len(stamps), len(stamps)) + stamps)
    assert "plane 6" in process("in.czi", "out.tif", "none").damage
    assert tifffile.imread("out.tif")[..., 0, 0].tolist() == [[1, 2], [3, 4], [5, 0]]
    assert describe("out.tif")["interval"] == 60


def test_scanimage_and_fei_descriptions():
    facts = "state.acq.numberOfChannelsSave=2\rstate.acq.frameRate=8"
    with tifffile.TiffWriter("scan.tif") as file:
        for plane in STACK:
            file.write(plane, description=facts, metadata=None)
    facts = describe("scan.tif")
    assert (facts["axes"], facts["planes"], facts["interval"]) == ("TCYX", [6, 2], 0.125)
    text = "[Scan]\r\nPixelWidth=2.5e-08\r\nPixelHeight=2.5e-08\r\n"
    tifffile.imwrite("sem.tif", STACK[0], extratags=[(34682, "s", 0, text, True)])
    assert describe("sem.tif")["pixel_size_um"] == pytest.approx(0.025)


def test_channel_names_stay_text():
    names = ["H&E", 'GFP <525 "nm"']
    tifffile.imwrite("in.ome.tif", STACK[:2], metadata={"axes": "CYX", "Channel": {"Name": names}})
    process("in.ome.tif", "out.ome.tif", "none")
    assert describe("out.ome.tif")["channels"] == names


def test_files_named_like_channels_and_unknown_axes_are_pointed_out(caplog):
    for index in range(4):
        tifffile.imwrite(f"scan_Ch{index // 2}_00{index}.tif", STACK[index])
    assert len(read("scan_*.tif")) == 4 and "*Ch0[!0-9]*" in caplog.text
    assert len(read("*Ch0[!0-9]*")) == 2
    tifffile.imwrite("lifetime.tif", STACK, metadata={"axes": "HYX"})
    assert len(read("lifetime.tif")) == 12 and "axis that is not known (H)" in caplog.text


@pytest.mark.parametrize("fault", ["cut", "hole"])
def test_a_damaged_stack_gives_every_plane_that_is_whole(fault):
    tifffile.imwrite("in.tif", STACK, compression="zlib")
    with tifffile.TiffFile("in.tif") as file:
        data, end, hole = (
            Path("in.tif").read_bytes(),
            file.pages[9].offset,
            file.pages[4].dataoffsets[0],
        )
    Path("in.tif").write_bytes(
        data[:end] if fault == "cut" else data[:hole] + bytes(9) + data[hole + 9 :]
    )
    assert process("in.tif", "out.tif", "none").damage
    whole = STACK[:9] if fault == "cut" else np.delete(STACK, 4, axis=0)
    assert np.array_equal(tifffile.imread("out.tif"), whole)


def test_values_that_would_be_clipped_are_only_copied():
    tifffile.imwrite("in.tif", ramp := np.float32(1e13) * (1 + HALF).astype("f4"))
    process("in.tif", "out.tif", "none")
    assert np.array_equal(tifffile.imread("out.tif"), ramp)
    for output, chain in ("out.png", "none"), ("soft.tif", "gaussian"):
        with pytest.raises(LivelensError, match="beyond 1e12"):
            process("in.tif", output, chain)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\0\0\0\3\0\0\4\0\0\0\0\1\1\0", "Gatan"),
        (b"\xed\xfe\0\0N\0o\0", "Norpix"),
        (gzip.compress(b"SIMPLE  = T", mtime=0), "gzipped FITS"),
    ],
)
def test_rare_formats_are_refused_by_name(start, name):
    Path("in").write_bytes(start)
    with pytest.raises(LivelensError, match=name):
        open_source("in")
