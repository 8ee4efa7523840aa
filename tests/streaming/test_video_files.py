"""Video files as they really come, checked with FFmpeg's own programs."""

import struct
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from media import decoded, ffmpeg, make_clip, pictures, probe, streams, times
from scenes import psnr

from stream import describe, open_source, process

TONE = "-f lavfi -i sine=duration=1"


@pytest.mark.parametrize(
    "pixel_format",
    ["yuv420p", "yuv422p", "yuv444p", "yuv411p", "yuv410p", "yuv440p", "yuva420p", "yuv420p10le",
     "yuv444p16le", "gray", "gray12le", "gray16le", "bgr0", "bgra", "gbrp16le", "ya8"],
)  # fmt: skip
def test_the_empty_chain_returns_every_sample(pixel_format):
    size = len(
        ffmpeg(f"-f lavfi -i testsrc=67x35 -frames:v 3 -pix_fmt {pixel_format} -f rawvideo -")
    )
    data = np.random.default_rng(0).integers(0, 256, size, np.uint8)
    if "10le" in pixel_format or "12le" in pixel_format:
        data[1::2] &= 3
    ffmpeg(
        f"-f rawvideo -pix_fmt {pixel_format} -s 67x35 -i - -c:v ffv1 in.mkv", data=data.tobytes()
    )
    process("in.mkv", "out.mkv", "none")
    assert streams("out.mkv")[0]["pix_fmt"] == pixel_format
    assert decoded("out.mkv", pixel_format) == decoded("in.mkv", pixel_format)


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuvj422p", "gray", "gray16le", "yuv420p10le"])
def test_y4m_returns_every_sample(pixel_format):
    make_clip("in.y4m", f"-pix_fmt {pixel_format} -strict -1")
    process("in.y4m", "out.y4m", "none")
    assert (
        Path("out.y4m").read_bytes().partition(b"\n")[2]
        == Path("in.y4m").read_bytes().partition(b"\n")[2]
    )


@pytest.mark.parametrize("name", ["out.mp4", "out.mov", "out.webm", "OUT.MKV"])
def test_writes_what_players_open(name):
    make_clip("in.mkv", "-vf gblur=sigma=4 -pix_fmt yuv444p -c:v ffv1", size="97x65")
    process("in.mkv", name, "none", codec="h264" if name == "OUT.MKV" else None)
    (video,) = streams(name)
    assert (video["pix_fmt"], video["width"], video["height"]) == ("yuv420p", 98, 66)
    assert psnr(pictures(name)[:, :65, :97], pictures("in.mkv")) > 28
    assert describe(name)["made_by"]["chain"] == "none"


@pytest.mark.parametrize("name", ["out.y4m", "out.mp4"])
@pytest.mark.parametrize("height", [48, 720])
def test_rgb_keeps_its_colour_in_yuv_formats(name, height):
    process([np.full((height, 64, 3), (192, 64, 32), np.uint8)], name, "none")
    with open_source(name) as source:
        assert np.allclose(next(iter(source)).to_array(), (192, 64, 32), atol=3)


def test_quality_trades_size():
    make_clip("in.mp4", "-vf noise=alls=20:allf=t -pix_fmt yuv420p")
    sizes = [
        process("in.mp4", f"{q}.mp4", "none", quality=q) and Path(f"{q}.mp4").stat().st_size
        for q in (20, 90)
    ]
    assert 2 * sizes[0] < sizes[1]


@pytest.mark.parametrize(
    "matrix", [(0, 1, -1, 0), (0, -1, 1, 0), (-1, 0, 0, -1), (-1, 0, 0, 1), (0, 1, 1, 0)]
)
def test_phone_clips_stay_upright(matrix):
    data = bytearray(make_clip("in.mp4").read_bytes())
    a, b, c, d = (each << 16 for each in matrix)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    Path("in.mp4").write_bytes(data)
    process("in.mp4", "out.mkv", "none")
    assert psnr(pictures("out.mkv"), pictures("in.mp4")) > 45


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_variable_rates_keep_their_times(name):
    make_clip("in.mkv", "-vf settb=1/1000,setpts=N*N*13+N*20 -vsync 0 -enc_time_base 1:1000")
    process("in.mkv", name, "none")
    assert np.allclose(times(name), times("in.mkv"), atol=0.0011)


def test_repeated_times_keep_every_frame():
    make_clip("in.mkv", "-vf settb=1/1000,setpts=floor(N/2)*200 -vsync 0 -c:v ffv1 -live 1")
    process("in.mkv", "out.mp4", "none")
    assert np.allclose(times("out.mp4"), np.arange(10) // 2 * 0.2, atol=0.002)


def _flash_and_beep(path):
    flash = times(path)[np.argmax(pictures(path).mean(axis=(1, 2, 3)) > 100)]
    sound = ffmpeg(
        f"-copyts -i {path} -af aresample=8000:async=1:min_hard_comp=0.002:first_pts=0 "
        "-ac 1 -f s16le -"
    )
    return flash, np.argmax(abs(np.frombuffer(sound, np.int16)) > 3000) / 8000


@pytest.mark.parametrize(
    ("source", "options", "output", "start"),
    [
        ("in.mp4", "", "out.mp4", 0),
        ("in.mp4", "", "out.mkv", 0),
        ("in.mp4", "", "out.mp4", 0.6),
        ("in.ts", "-output_ts_offset 40", "out.mp4", 0),
        ("in.mkv", "-c:a pcm_s16le", "out.mp4", 0.6),
        ("in.mkv", "-c:a libopus -af asetpts=PTS+0.3/TB", "out.webm", 0),
    ],
)
def test_sound_stays_in_step(source, options, output, start):
    inputs = (
        "-f lavfi -i color=black:64x48:10:2,drawbox=c=white:t=fill:enable=gte(t\\,1) "
        "-f lavfi -i aevalsrc=sin(3000*t)*gte(t\\,1):d=2:s=48000"
    )
    ffmpeg(f"{inputs} {options} {source}")
    process(source, output, "none", start=start)
    lead = 0.3 if "asetpts" in options else 0
    flash, beep = _flash_and_beep(output)
    assert beep - flash == pytest.approx(lead, abs=0.03)
    assert flash == pytest.approx(1 - start, abs=0.05)


def test_all_audio_is_kept_and_the_rest_is_named(caplog):
    Path("s.srt").write_text("1\n00:00:00,000 --> 00:00:00,500\nhello\n")
    options = "-map 0 -map 1 -map 1 -map 2 -c:a:0 aac -c:a:1 pcm_s16le -metadata:s:a:1 language=fra"
    make_clip("in.mkv", options, inputs=f"{TONE} -i s.srt")
    process("in.mkv", "out.mp4", "none")
    first, second = streams("out.mp4", "audio")
    assert (first["codec_name"], second["codec_name"], second["tags"]["language"]) == (
        "aac",
        "aac",
        "fra",
    )
    assert (
        len({ffmpeg(f"-i {name} -map a:0 -c copy -f data -") for name in ("in.mkv", "out.mp4")})
        == 1
    )
    assert "1 subtitle track" in caplog.text
    process("in.mkv", "out.tif", "none")
    assert "2 audio tracks" in caplog.text


@pytest.mark.parametrize("name", ["in.mp4", "in.ts", "in.y4m", "in.mkv"])
def test_start_and_duration_cut_exactly(name):
    make_clip(name, "-pix_fmt yuv420p -g 12", seconds=5)
    process(name, "out.mkv", "none", start=2.5, duration=1)
    assert psnr(pictures("out.mkv"), pictures(name)[25:35]) > 45 and times("out.mkv")[0] == 0


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.webm", "out.y4m"])
def test_pixels_keep_their_shape(name):
    make_clip("in.mp4", "-vf setsar=4/3 -pix_fmt yuv420p")
    process("in.mp4", name, "none")
    assert streams(name)[0]["sample_aspect_ratio"] == "4:3"
    with open_source(name) as source:
        assert next(iter(source)).aspect == pytest.approx(4 / 3)


def test_interlaced_video_is_deinterlaced_unless_declined():
    bar = "color=black:96x64:20:1[a];color=white:12x64:20:1[b];"
    bar += "[a][b]overlay=x=70*t,interlace=lowpass=0"
    ffmpeg(f"-f lavfi -i {bar} -c:v mpeg2video -q 2 -flags +ilme+ildct in.mov")
    ffmpeg("-i in.mov -vf bwdif=send_frame -c:v ffv1 expected.mkv")
    process("in.mov", "yes.mkv", "none")
    process("in.mov", "no.mkv", "none", deinterlace=False)
    assert np.allclose(times("yes.mkv"), times("in.mov"))
    assert (
        psnr(pictures("yes.mkv"), pictures("expected.mkv"))
        > 40
        > psnr(pictures("yes.mkv"), pictures("in.mov"))
    )
    assert psnr(pictures("no.mkv"), pictures("in.mov")) > 50


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_double_rate_makes_a_frame_of_every_field_in_its_order(order):
    bar = "color=black:96x64:20:1[a];color=white:12x64:20:1[b];[a][b]overlay=x=80*t"
    ffmpeg(f"-f lavfi -i {bar} -c:v ffv1 truth.mkv")
    ffmpeg(f"-i truth.mkv -vf interlace={order}:0 -c:v mpeg2video -q 2 -flags +ilme+ildct in.mov")
    process("in.mov", "out.mkv", "none", double_rate=True)
    assert np.allclose(times("out.mkv"), times("truth.mkv"), atol=0.002)
    for found, true in zip(pictures("out.mkv"), pictures("truth.mkv"), strict=True):
        assert np.median(np.abs(found.astype(float) - true), axis=0).max() < 60
    with open_source("in.mov", double_rate=True) as source:
        assert next(iter(source.frames(0.55))).time == pytest.approx(0.55)


@pytest.mark.parametrize(
    ("matrix", "levels"), [("bt709", "tv"), ("smpte170m", "pc"), ("bt2020nc", "tv")]
)
def test_colour_is_read_and_tagged_rightly(matrix, levels):
    convert = f"format=rgb24,scale=out_color_matrix={matrix.removesuffix('nc')}:out_range={levels}"
    ffmpeg(
        f"-f lavfi -i color=0xC04020:64x48:10:0.2,{convert},format=yuv420p "
        f"-colorspace {matrix} -color_range {levels} in.mp4"
    )
    with open_source("in.mp4") as source:
        assert np.allclose(next(iter(source)).to_array(), (192, 64, 32), atol=3)
    process("in.mp4", "out.mp4", "none")
    assert streams("out.mp4")[0]["color_space"] == matrix
    assert np.allclose(pictures("out.mp4"), (192, 64, 32), atol=4)


@pytest.mark.parametrize(("transfer", "white"), [("smpte2084", 0.58), ("arib-std-b67", 0.75)])
def test_hdr_stays_hdr_or_is_tone_mapped(transfer, white):
    planes = np.full((3, 64, 64), 512, "<u2")
    planes[0, :32], planes[0, 32:] = 64 + 876 * white, 64
    tags = f"-color_trc {transfer} -colorspace bt2020nc -color_primaries bt2020 -color_range tv"
    ffmpeg(
        f"-f rawvideo -pix_fmt yuv444p10le -s 64x64 -i - -c:v ffv1 {tags} in.mkv",
        data=planes.tobytes(),
    )
    for name in ("out.mp4", "out.mkv"):
        process("in.mkv", name)
        (video,) = streams(name)
        assert video["color_transfer"] == transfer and video["pix_fmt"].endswith("10le")
    process("in.mkv", "sdr.mp4", "none", codec="h264")
    assert streams("sdr.mp4")[0]["color_transfer"] == "bt709"
    assert pictures("sdr.mp4")[0, [8, 56], 8, 0] == pytest.approx([204, 0], abs=4)


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.tif", "out.y4m"])
def test_survives_a_change_of_size(name):
    parts = [
        make_clip(f"{size}.ts", "-pix_fmt yuv420p -c:v libx264", size=size)
        for size in ("96x64", "50x80")
    ]
    Path("in.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert process("in.ts", name).frames == 20
    with open_source(name) as source:
        assert [frame.shape for frame in source] == [(64, 96)] * 20


def test_reads_gif_and_ser():
    make_clip("in.GIF", "-f gif")
    process("in.GIF", "gif.mkv", "none")
    assert np.array_equal(pictures("gif.mkv"), pictures("in.GIF"))
    video = np.random.default_rng(0).integers(0, 65536, (3, 8, 12)).astype("<u2")
    header = struct.pack("<14s7i136x", b"LUCAM-RECORDER", 0, 0, 0, 12, 8, 16, 3)
    Path("in.ser").write_bytes(header + video.tobytes() + bytes(24))
    with open_source("in.ser") as source:
        assert np.array_equal([frame.to_array() for frame in source], video) and not source.damage


@pytest.mark.parametrize(
    "name", ["a b.mp4", "100%d.mp4", "10:30.mp4", "concat:x.mp4", "顕微鏡 é.MP4", "[x]*.mp4"]
)
def test_any_name_works(name):
    make_clip(name)
    process(name, f"new {name}", "none")
    assert len(times(f"new {name}")) == 10


def test_compare_puts_the_input_beside_the_result():
    make_clip("in.mkv", "-c:v ffv1 -pix_fmt gray")
    process("in.mkv", "out.mkv", "negative", compare=True)
    assert np.array_equal(
        pictures("out.mkv"), np.concatenate([pictures("in.mkv"), 255 - pictures("in.mkv")], 2)
    )


def test_the_rate_is_kept():
    make_clip("in.mp4", rate="30000/1001")
    process("in.mp4", "out.mp4", "none")
    assert Fraction(probe("out.mp4")["streams"][0]["avg_frame_rate"]) == Fraction(30000, 1001)
