"""The call, the bench and sharing, each from a fresh configuration, with real clicks."""

import csv
import json
import time
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import calls
import cv2
import numpy as np
import pytest
import tifffile
from media import pictures, until
from uvc import RED


def test_a_call_from_the_first_start_to_the_next(start):
    Path("no-driver").touch()
    app = start("view --size 640x480", WITH_DEVICES="1")
    app.find("Preset: auto")
    app.click("Send to calls")
    assert "v4l2loopback" in app.find("There is no virtual camera driver")
    app.click("OK")
    Path("no-driver").unlink()
    app.click("Send to calls")
    until(lambda: calls.seen().shape == (120, 160, 3))

    app.click("Presets" if "Presets" in app.widgets() else "Preset: auto")
    app.choose("Go back to the defaults")
    app.find("1920×1080")
    app.click("Remove it")
    app.click("Remove it")
    app.click("Remove it")
    until(lambda: np.abs(calls.seen()[60, 80] - np.array(RED)).max() < 4)
    assert calls.seen().shape == (120, 160, 3)  # The call keeps its size.
    app.click("Picker")
    app.press("Down", "Return")
    app.find("640×480")
    app.click("Field")
    app.press("ctrl+a")
    app.type("40")
    app.choose("View", "Mirror the preview")
    app.press("Escape")
    app.find("no longer be sent")
    app.click("Go back")
    app.click("Send to calls")
    until(calls.shows_card)
    app.press("Escape")
    app.finish()

    app = start("view", WITH_DEVICES="1")
    app.find("Exposure (ms)")
    app.press("q")
    said = app.finish()
    assert "640x480" in said and "exposure is 400" in said and said.endswith("--chain none\n")


def saved_table(app, name):
    until(lambda: not any(each.startswith("Measuring") for each in app.widgets()))
    app.click("Save as CSV…")
    until(lambda: app.tool("xdotool search --onlyvisible --name Save.the.measurement"))
    time.sleep(0.3)
    app.type(str(Path(name).absolute()))
    until(Path(name).exists)
    headings, *rows = csv.reader(Path(name).read_text("utf-8-sig").splitlines())
    return dict(zip(headings, np.float64(rows).T))


def test_at_the_bench(start):
    t, z, c = np.indices((5, 3, 2))
    data = np.uint8(np.ones((200, 300)) * (20 + 10 * t + 30 * z + 50 * c)[..., None, None])
    data[0, ..., :9, :] = 0  # The file fills its scale, so it is shown as it is.
    data[0, ..., -9:, :] = 250
    facts = {"axes": "TZCYX", "TimeIncrement": 30, "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    facts["Channel"] = {"Name": ["GFP", "DAPI"]}
    tifffile.imwrite("cells.ome.tif", data, metadata=facts, photometric="minisblack")
    app = start("view cells.ome.tif -c brightness=5")
    app.find("frame 5 of 5")

    def shows(*color):
        def now():
            x, y = map(int, app.at("Picture", 0.5, 0.2))
            return app.shot()[y, x].tolist()

        until(lambda: np.abs(np.subtract(now(), color)).max() <= 1, 30)

    app.click("Picker")
    app.press("Down", "Return")
    shows(125, 125, 125)
    app.click("Show DAPI")
    app.click("The colour of GFP")
    app.choose("Red")
    app.click("The colour of DAPI")
    app.choose("Blue")
    shows(125, 62, 175)

    app.click("Box")
    app.drag(app.at("Picture", 0.45, 0.4), app.at("Picture", 0.55, 0.6))
    app.find("5 points")
    means = saved_table(app, "means.csv")
    assert means["time (s)"].tolist() == [0, 30, 60, 90, 120]
    assert means["input GFP (counts)"].tolist() == [80, 90, 100, 110, 120]
    assert means["output DAPI (counts)"].tolist() == [135, 145, 155, 165, 175]
    app.click("Line")
    app.drag(app.at("Picture", 0.4, 0.5), app.at("Picture", 0.6, 0.5))
    app.find("Profile along Line 1")
    profile = saved_table(app, "profile.csv")
    assert set(np.diff(profile["distance (µm)"])) == {0.5}
    assert set(profile["input DAPI (counts)"]) == {170}

    app.click("Show DAPI")
    shows(125, 0, 0)
    app.click("Snapshot")
    assert np.ptp(pictures(app.saved("snapshot*.png")[0]), axis=(0, 1, 2)).max() == 0
    app.choose("Capture", "Snapshot as seen, with the scale bar")
    bars = [(pictures(x)[0, ..., 2] == 255).sum(axis=1).max() for x in app.saved("snapshot*", 2)]
    assert sorted(bars) == [0, 200]  # 20 µm, five times enlarged for the sake of the labels.

    app.click("Export")
    app.press("Return")
    app.find("Saved recordings/cells-max-z.ome.tif")
    assert np.array_equal(tifffile.imread("recordings/cells-max-z.ome.tif"), data.max(axis=1) + 5)
    app.quit()


def test_a_raw_copy_and_a_time_lapse_go_to_the_chosen_folder(start, server):
    server.picture = np.full((120, 160, 3), 100, np.uint8)
    app = start(f"view {server.url} -c negative")
    app.choose("Capture", "Recording settings…")
    app.click(app.find("Also keep"), 0.1)
    app.click(app.find("Time-lapse: one"), 0.1)
    app.click("QLineEdit")
    app.press("ctrl+a")
    app.type("my data")
    app.click("Time-lapse", 0.3)
    (raw,) = until(lambda: list(Path("my data").glob("*-raw.mkv")))
    assert "Box" not in app.widgets()
    app.choose("Tools", "Box")
    app.drag(app.at("Picture", 0.45, 0.4), app.at("Picture", 0.55, 0.6))
    until(lambda: int(app.find(" point").split()[0]) > 20)
    means = saved_table(app, "live.csv")
    assert np.allclose(means["input red (counts)"] + means["output red (counts)"], 255, atol=0.1)
    assert means["time (s)"][0] == 0 and (np.diff(means["time (s)"]) >= 0).all()
    app.click("Time-lapse", 0.3)
    app.find("Saved")
    app.quit()
    (lapse,) = Path("my data").glob("*.mp4")
    assert len(pictures(raw)) > 10 * len(pictures(lapse))
    assert [pictures(x).mean() for x in (raw, lapse)] == pytest.approx([103.5, 151.5], abs=3)


def test_sharing_shows_a_code_and_its_viewers_and_takes_commands(start):
    cv2.imwrite("grey.png", np.full((240, 320), 100, np.uint8))
    app = start("view grey.png -c negative")
    app.click("Share")
    app.click(app.find("Let them switch"), 0.1)
    app.click(app.find("With phones"), 0.1)
    app.click("Start sharing")
    x = int(app.at("The address as a QR code", 0, 0)[0])
    code = urlsplit(cv2.QRCodeDetectorAruco().detectAndDecode(app.shot()[:, x - 9 : x + 240])[0])
    assert code.query.startswith("key=")
    address = f"http://127.0.0.1:{code.port}/"
    app.click("Go on sharing")
    with urlopen(f"{address}video.mjpg?{code.query}"):
        app.find("Shared: 1 watching")
    command = json.dumps({"filter": 0, "name": "negative", "on": False}).encode()
    headers = {"Content-Type": "application/json"}
    urlopen(Request(f"{address}command?{code.query}", command, headers)).close()
    app.shows(100)

    def served():
        with urlopen(f"{address}snapshot.jpg?{code.query}") as answer:
            return cv2.imdecode(np.frombuffer(answer.read(), np.uint8), 0).mean()

    until(lambda: served() == 100)
    app.click("Undo")
    until(lambda: served() == 155)
    app.click("Share")
    app.click("Stop sharing")
    until(lambda: not any(each.startswith("Shared") for each in app.widgets()))
    app.quit()


def test_cards_keep_their_height_and_the_tour_closes(start):
    cv2.imwrite("grey.png", np.full((240, 320), 100, np.uint8))
    app = start("view grey.png -c brightness=5")
    height = app.widgets()["Card"][3]
    app.choose("Help", "Take the tour")
    app.click("Close")
    app.shows(105)
    app.press("j", "a")
    app.type("gamma=1" + ",gamma" * 11)
    app.find("Mid-tones")
    until(lambda: app.widgets()["Card"][3] == height, 20)
    app.quit()


def test_cells_are_measured_against_a_background_and_exported_with_true_values(start):
    y, x = np.indices((96, 128))
    cells = [np.hypot(y - 48, x - at) < 11 for at in (26, 64)]
    rises = np.exp(-((np.arange(30)[:, None] - (14, 22)) ** 2) / 6)
    truth = [100 + sum(200 * (1 + r) * cell for r, cell in zip(row, cells)) for row in rises]
    video = np.random.default_rng(0).poisson(truth).astype(np.uint16)
    tifffile.imwrite("cells.tif", video, imagej=True, metadata={"axes": "TYX", "finterval": 0.1})
    app = start("view cells.tif --chain denoise,clahe")
    app.find("measured data")
    app.click("Box")
    for middle in 26, 64, 104:
        left, top, width, height = app.widgets()["Picture"]
        zoom = min(width / 128, height / 96)
        centre = np.array([left + width / 2 + zoom * (middle - 64), top + height / 2])
        app.drag(centre - 6 * zoom, centre + 6 * zoom)
        app.at("The name of shape 1")
    app.click("The name of shape 1")
    app.tool("xdotool key ctrl+a")
    app.type("=soma")
    app.click("Shape 3 is the background")
    app.click("dF/F")
    app.find("30 points")
    columns = saved_table(app, "out.csv")
    assert np.allclose(columns["input =soma (dF/F)"], rises[:, 0], atol=0.05)
    assert np.allclose(columns["input Box 2 (dF/F)"], rises[:, 1], atol=0.05)

    app.click("Export")
    app.find("its values are changed by")
    app.click("Leave those filters out, and keep the values", 0.1)
    app.press("Return")
    out = tifffile.imread(app.saved("cells-clean.tif")[0])
    assert np.allclose(out[:, cells[0]].mean(axis=1), video[:, cells[0]].mean(axis=1), rtol=0.02)
    app.quit()
