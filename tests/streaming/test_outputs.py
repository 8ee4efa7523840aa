"""What an output says of itself, and what it keeps of awkward data."""

import socket
import threading
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
import tifffile
from media import make_clip, pictures, streams, until
from scenes import scene, to_bytes
from sharing import Camera, ask

from filters import Chain, Filter, Frame, LivelensError, UsageError, create
from filters.geometry.alignment import aligned
from stream import Look, Pipeline, Server, describe, measure, process, run
from stream.pipeline.composer import Composer
from stream.pipeline.workers import Feed


@pytest.mark.parametrize("name", ["out.mkv", "out.mp4", "out.tif"])
def test_a_live_tag_tells_of_a_change_of_filters(name, caplog):
    camera = Camera()
    camera.measured = True
    with Pipeline(camera, "flip", name) as pipeline:
        until(lambda: pipeline.frames > 3)
        pipeline.submit(lambda chain: chain.filters.append(create("negative")))
        before = pipeline.frames
        until(lambda: pipeline.frames > before + 5)
    chain = describe(name)["made_by"]["chain"]
    assert chain.startswith("flip; changed after 0.") and chain.endswith("to flip,negative")
    assert caplog.text.count("its values are changed by negative") == 1


def holed():
    data = np.random.default_rng(0).normal(500, 20, (3, 24, 32)).astype(np.float32)
    data[:, 4:8, 4:8], data[1, 20, 20] = np.nan, np.inf
    tifffile.imwrite("in.tif", data, imagej=True, metadata={"axes": "TYX"})
    return data


@pytest.mark.parametrize("chain", ["denoise", "brightness=5", "none"])
def test_nan_stays_where_pixels_stay_in_place(chain):
    data = holed()
    process("in.tif", "out.tif", chain)
    result, known = tifffile.imread("out.tif"), np.isfinite(data)
    assert np.array_equal(result[~known], data[~known], equal_nan=True)
    assert abs(result[known].mean() - 500) < 10


@pytest.mark.parametrize(("chain", "name"), [("scale=0.5", "out.tif"), ("none", "out.mkv")])
def test_nan_that_is_lost_is_named(chain, name, caplog):
    holed()
    process("in.tif", name, chain)
    assert caplog.text.count("NaN is written as 0") == 1


@pytest.mark.parametrize(
    ("kind", "level", "spread", "is_rounded"),
    [
        ("i4", 2**30, 1000, True),
        ("f8", 1e6, 0.001, True),
        ("i4", 5e4, 99, False),
        ("f8", 1, 1, False),
    ],
)
def test_values_that_the_filters_round_are_named(kind, level, spread, is_rounded, caplog):
    data = np.random.default_rng(0).normal(level, spread, (2, 16, 16)).astype(kind)
    tifffile.imwrite("in.tif", data, metadata={"axes": "TYX"})
    process("in.tif", "copy.tif", "none")
    assert np.array_equal(tifffile.imread("copy.tif"), data) and "rounded" not in caplog.text
    process("in.tif", "out.tif", "average=2")
    assert caplog.text.count("its values are rounded") == is_rounded


def test_an_unusual_order_of_planes_is_written_apart_for_imagej():
    data = np.arange(2 * 2 * 3 * 64, dtype=np.uint16).reshape(2, 2, 3, 8, 8)
    tifffile.imwrite("in.ome.tif", data, metadata={"axes": "TCZYX"}, photometric="minisblack")
    process("in.ome.tif", "out.tif", "none")
    with tifffile.TiffFile("out.tif") as file:
        starts = [page.dataoffsets[0] for page in file.pages]
        assert np.array_equal(file.asarray(), data) and np.diff(starts).min() > 128


def test_portrait_pictures_among_landscape_ones_are_fitted():
    Path("shots").mkdir()
    for number, shape in enumerate([(48, 64), (64, 48), (48, 64)]):
        cv2.imwrite(f"shots/{number}.png", np.full(shape, 200, np.uint8))
    assert not process("shots", "out.mkv", "none").damage
    assert pictures("out.mkv")[:, 24, [2, 32], 0].tolist() == [[200, 200], [0, 200], [200, 200]]


def test_channels_that_come_first_in_a_file_are_not_held(monkeypatch):
    def add(composer, *given, plain=Composer.add):
        held.append(len(composer._gathered))
        return plain(composer, *given)

    held = []
    monkeypatch.setattr(Composer, "add", add)
    data = np.ones((2, 20, 16, 16), np.uint16)
    tifffile.imwrite("in.ome.tif", data, metadata={"axes": "CTYX"})
    process("in.ome.tif", "out.mp4", "none")
    assert held == [0, 1] * 20


@pytest.mark.parametrize(("name", "look"), [("out.png", None), ("out.png", Look("1"))])
def test_a_comparison_follows_the_geometry(name, look):
    cv2.imwrite("in.png", picture := to_bytes(scene(48, 64)))
    process("in.png", name, "crop=32:24:8:4,flip,negative", compare=True, look=look)
    part = picture[4:28, 8:40][:, ::-1]
    assert np.array_equal(cv2.imread(name, 0), np.hstack([part, 255 - part]))


class Pan(Filter):
    """Another package's, which shows a part that moves two pixels with each frame."""

    name = "pan"

    def reset(self):
        self.left = -2

    def apply(self, frame):
        self.left += 2
        part = frame.with_planes(frame.luma[:, self.left : self.left + 40])
        return part.moved_from(frame, [[1, 0, -self.left], [0, 1, 0]])


def test_before_and_boxes_follow_a_plug_in_that_pans():
    picture, chain = to_bytes(scene(48, 64)), Chain([Pan()])
    for frame in map(Frame.from_array, [picture] * 3):
        result = chain(frame)
        assert np.array_equal(aligned(frame, result).luma, result.luma)
    table = measure([picture] * 8, Chain([Pan()]), box=(10, 5, 6, 6))
    expected = [picture[5:11, 10:16].mean()] * 6 + [np.nan] * 2  # It has left the picture.
    assert np.allclose(table.outputs[""], expected, equal_nan=True)


def test_a_lone_channel_keeps_its_colour_in_a_movie_and_on_the_page():
    table = np.zeros((3, 256), np.uint8)
    table[1] = np.arange(256)
    video = np.tile(np.uint8([0] * 32 + [255] * 32), (200, 48, 1))
    tifffile.imwrite("in.tif", video, imagej=True, metadata={"axes": "TYX", "LUTs": [table]})
    process("in.tif", "out.mp4", "none")
    with Pipeline("in.tif", "none", server := Server(0)):
        until(lambda: server.shots)
        page = cv2.imdecode(np.frombuffer(ask(server, "/snapshot.jpg")[1], "u1"), cv2.IMREAD_COLOR)
    for shown in pictures("out.mp4")[0], page:
        assert np.abs(shown[24, 50].astype(int) - (0, 255, 0)).max() < 6


def test_the_page_keeps_the_colour_of_single_pixels_and_compares_in_colour():
    data = np.full((200, 3, 64, 96), 100, np.uint16)
    data[:, 2, 11::4, 11] = data[:, 1, 30:40, 30:40] = data[:, 0, 45:50, 5:10] = 4000
    facts = {"axes": "TCYX", "mode": "composite", "unit": "um"}
    tifffile.imwrite("in.tif", data, imagej=True, resolution=(2, 2), metadata=facts)
    with Pipeline("in.tif", "none", server := Server(0)):
        shots = until(lambda: server.shots)
    plain, compared = (
        cv2.imdecode(np.frombuffer(shots.encode(wipe), "u1"), cv2.IMREAD_COLOR_RGB)
        for wipe in (None, 0.5)
    )
    for shown in plain, compared:
        assert shown[11, 11, 2] > 200 > 60 > shown[11, 11, 0] and shown[35, 35, 1] > 240
    assert (plain[45:, 50:].min(axis=2) > 200).any()  # The scale bar.


@pytest.mark.parametrize(("source", "look"), [("missing.mp4", None), ("demo", Look("5"))])
def test_a_run_that_cannot_begin_closes_its_server(source, look):
    server = Server(0)
    with pytest.raises((LivelensError, UsageError)):
        run(source, "none", server, look=look)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(server.address).port))


@pytest.mark.parametrize(("name", "codec"), [("out.mp4", "aac"), ("out.mkv", "ac3")])
def test_an_mp4_has_sound_that_browsers_play(name, codec):
    make_clip("in.mkv", "-c:a ac3", inputs="-f lavfi -i sine=duration=1")
    process("in.mkv", name, "none")
    assert streams(name, "audio")[0]["codec_name"] == codec


@pytest.mark.parametrize("sent", [30, 15, 7.5])
def test_a_camera_is_paced_by_the_rate_that_it_keeps(sent):
    def frames():
        yield from (Frame.from_array(np.zeros((8, 8), "u1"), n / sent) for n in range(12))
        given.set()

    given, camera = threading.Event(), Camera()
    feed = Feed(camera, (0, np.inf), lambda frame: None, frames())
    assert given.wait(20) and feed.interval == pytest.approx(1 / sent) and camera.rate == 30
