"""The server, on loopback: with plain requests, with players, and in a real browser."""

import asyncio
import http.client
import json
import os
import re
import shutil
import signal
import socket
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
from media import ffmpeg, launch, livelens, pictures, refusal, times, until
from playwright.sync_api import expect, sync_playwright

from stream import Pipeline, Server, Source, open_source, run
from stream.sinks.server import site


class Camera(Source):
    """Grey at `level`, at 30 frames a second; or noise, which fills any buffer soon."""

    live, rate, level, plugged, noisy = True, 30, 100, True, False

    def frames(self, start=0.0):
        from filters import Frame

        grain = np.random.default_rng(0).integers(0, 90, (480, 640), np.uint8)
        while not self.interrupted.wait(1 / 30):
            if self.plugged:
                pixels = np.full((480, 640), self.level, np.uint8) + grain * self.noisy
                yield Frame.from_array(pixels, time.monotonic())


@contextmanager
def serving(chain="none", at=0, others=(), **options):
    server, camera = Server(at, **options), Camera()
    with Pipeline(camera, chain, [server, *others]) as pipeline:
        until(lambda: server.shots)
        yield server, camera, pipeline


def connect(server):
    return http.client.HTTPConnection("127.0.0.1", urlsplit(server.address).port, timeout=20)


def ask(server, path, command=None, **headers):
    with closing(connect(server)) as connection:
        headers = {name.replace("_", "-"): each for name, each in headers.items()}
        body = command if isinstance(command, bytes | None) else json.dumps(command)
        headers = {"Content-Type": "application/json"} | headers
        connection.request("GET" if body is None else "POST", path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read() if answer.length is not None else b""


def grey(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), 0)


def level(server):
    status, jpeg = ask(server, "/snapshot.jpg")
    return round(np.median(grey(jpeg))) if status == 200 else None


@contextmanager
def watching(server, path="/video.mjpg"):
    """Gives a function that reads the next frame."""
    with closing(connect(server)) as connection:
        connection.request("GET", path)
        answer = connection.getresponse()
        assert answer.status == 200

        def read():
            while not (line := answer.readline()).startswith(b"Content-Length"):
                assert line, "the stream has ended"
            answer.readline()
            return answer.read(int(line.split()[1]))

        yield read


def test_record_serves_alone_and_ffmpeg_and_livelens_play_it(server):
    server.picture = np.full((120, 160, 3), 100, np.uint8)
    with launch(f"record {server.url} -c negative --serve 0") as job:
        address = re.fullmatch(r"livelens: watch at (\S+)\n", job.stderr.readline())[1]
        ffmpeg(f"-i {address}video.mjpg -frames:v 3 seen.mkv")
        with open_source(f"{address}video.mjpg") as again:
            assert next(iter(again)).luma.mean() == pytest.approx(151.5, abs=2)
        taken = f"record demo --serve {urlsplit(address).port}"
        assert "is in use" in refusal(livelens(taken), 1)
        job.send_signal(signal.SIGINT)
        assert job.wait(30) == 130 and "Traceback" not in job.stderr.read()
    assert pictures("seen.mkv").mean() == pytest.approx(151.5, abs=2)
    assert not os.path.lexists("recordings")


@pytest.mark.parametrize("options", ["--serve http", "--serve 70000", "--allow-control"])
def test_a_wrong_call_is_refused(options):
    assert "8080" in refusal(livelens(f"record demo {options}"), 2)


ROUTES = "/", "/state", "/snapshot.jpg", "/video.mjpg", "/compare.mjpg", "/command", "/other"


def test_other_computers_need_the_key_on_every_route():
    with serving(at="0.0.0.0:0", allow_control=True) as (server, *_):
        key = urlsplit(server.address).query
        assert len(key) > 24
        for route in ROUTES:
            assert {ask(server, route + wrong)[0] for wrong in ("", "?key=", "?key=%C3%A9")} == {
                403
            }
        assert ask(server, "/command", {"preset": "webcam"})[0] == 403
        assert [ask(server, f"{route}?{key}")[0] for route in ROUTES] == [200] * 5 + [405, 404]
        assert ask(server, f"/?{key}", Host="other.example")[0] == 403
        behind_a_proxy = {"Origin": "https://lab.example", "Sec_Fetch_Site": "same-origin"}
        assert ask(server, f"/command?{key}", {"preset": "webcam"}, **behind_a_proxy)[0] == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "image"},
        {"X_Forwarded_For": "192.0.2.1"},
    ],
)
def test_other_sites_are_refused(headers):
    with serving("negative", allow_control=True) as (server, _, pipeline):
        assert server.address.startswith("http://127.0.0.1:") and "key" not in server.address
        assert {ask(server, route, **headers)[0] for route in ROUTES} == {403}
        command = {"filter": 0, "name": "negative", "on": False}
        assert ask(server, "/command", command, **headers)[0] == 403
        assert pipeline.chain[0].enabled


def test_control_must_be_allowed_and_names_no_file():
    with serving("negative") as (server, *_):
        assert ask(server, "/command", {"preset": "webcam"})[0] == 403
        assert ask(server, "/compare.mjpg")[0] == 403
        assert json.loads(ask(server, "/state")[1])["control"] is None
    with open("mine.toml", "w") as file:  # noqa: PTH123
        file.write("version = 1")
    with serving("negative,crop=64:48", allow_control=True) as (server, _, pipeline):
        stale = {"filter": 0, "name": "denoise", "on": False}
        for wrong in ({"preset": "mine.toml"}, stale, stale | {"filter": 9}, [], b"{", b"\xff"):
            assert ask(server, "/command", wrong)[0] == 400
        assert ask(server, "/command", {"preset": "auto"}, Content_Type="text/plain")[0] == 400
        with watching(server, "/compare.mjpg") as read:
            assert grey(read())[24, [8, 56]].tolist() == [100, 155]
        assert b"Brighten: " in ask(server, "/command", {"preset": "auto"})[1]
        until(lambda: "negative" not in str(pipeline.chain))
        assert pipeline.chain[-1].name == "crop"


def test_each_frame_is_encoded_once_and_only_for_a_viewer(monkeypatch):
    encoded, plain = [], cv2.imencode
    monkeypatch.setattr(cv2, "imencode", lambda *given: encoded.append(1) or plain(*given))
    with serving() as (server, _, pipeline), ExitStack() as closing_all:
        until(lambda: pipeline.frames > 10)
        assert not encoded
        before = pipeline.frames
        for read in [closing_all.enter_context(watching(server)) for _ in range(5)] * 10:
            read()
        assert server.viewers == 5 and 0 < len(encoded) <= pipeline.frames - before + 2
        closing_all.close()
        until(lambda: server.viewers == 0)


def test_a_stalled_viewer_holds_up_nothing_and_then_gets_the_newest_frame():
    with serving(others=["out.mkv"]) as (server, camera, pipeline):
        camera.noisy, camera.level = True, 0
        with watching(server) as stalled, watching(server) as lively:
            for _ in range(40):
                lively()
            camera.level = 160
            until(lambda: grey(lively()).mean() > 150)
            assert any(grey(stalled()).mean() > 150 for _ in range(6))
    assert len(times("out.mkv")) == pipeline.frames


def test_limits_are_kept(monkeypatch):
    monkeypatch.setattr(site, "MOST_VIEWERS", 2)
    with serving(allow_control=True) as (server, *_), ExitStack() as held:
        assert ask(server, "/command", b" " * 5000)[0] == 413
        assert ask(server, "/" + "a" * 5000)[0] == ask(server, "/", Long="a" * 5000)[0] == 400
        for _ in range(2):
            held.enter_context(watching(server))
        assert ask(server, "/video.mjpg")[0] == 503
        monkeypatch.setattr(site, "MOST_CONNECTIONS", 2)
        assert ask(server, "/")[0] == 503
        held.close()
        until(lambda: server.viewers == 0)
        monkeypatch.setattr(site, "IDLE_SECONDS", 0)
        with socket.create_connection(("127.0.0.1", urlsplit(server.address).port), 20) as silent:
            assert silent.recv(1) == b""


def test_a_lost_camera_leaves_no_frozen_picture():
    with serving() as (server, camera, _), watching(server) as read:
        camera.plugged = False
        until(lambda: np.median(grey(read())) == 32)
        assert level(server) is None
        camera.plugged = True
        until(lambda: level(server) == 100)


def test_a_file_is_served_no_faster_than_it_plays():
    began = time.monotonic()
    run([np.zeros((8, 8), np.uint8)] * 11, "none", Server(0))
    assert time.monotonic() - began >= 0.4


@pytest.fixture
def phone():
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 700})
        expect.set_options(timeout=30_000)
        yield page
        browser.close()


def test_the_page_shows_controls_and_reconnects(phone):
    def shows(wanted, x=195):
        def now():
            box = phone.locator("main").bounding_box()
            return int(grey(phone.screenshot())[round(box["height"] / 2) - 80, x])

        until(lambda: abs(now() - wanted) < 3, 30)

    requests, errors, key = [], [], "a-key-that-stays-the-same"
    phone.on("request", lambda request: requests.append(request.url))
    phone.on("pageerror", lambda error: errors.append(error))
    with serving("negative,brightness=20", allow_control=True, key=key) as (server, camera, _):
        phone.goto(server.address, wait_until="domcontentloaded")
        shows(175)
        assert phone.evaluate("document.documentElement.scrollWidth") == 390
        phone.get_by_role("button", name="Invert").click()
        shows(120)
        phone.keyboard.press("2")
        shows(100)
        expect(phone.get_by_role("button", name="Invert")).to_have_attribute(
            "aria-pressed", "false"
        )
        phone.keyboard.press("1")
        phone.get_by_role("button", name="Compare").click()
        shows(155, 300)
        shows(100, 90)
        with phone.expect_download() as download:
            phone.get_by_role("button", name="Snapshot").click()
        assert grey(download.value.path().read_bytes())[240, [99, 500]].tolist() == [100, 155]
        phone.get_by_label("Presets").select_option("xray")
        expect(phone.get_by_role("button", name="Remove patterns")).to_be_visible()
        phone.get_by_role("button", name="Full screen").click()
        expect(phone.locator("footer")).to_be_hidden()
        camera.plugged = False
        expect(phone.locator("#word")).to_contain_text("camera is lost")
    expect(phone.locator("#word")).to_contain_text("Sharing has stopped")
    with serving("brightness=50", urlsplit(server.address).port, key=key):
        shows(150)
    assert not errors and all(url.startswith(server.address.split("?")[0]) for url in requests)


def test_the_page_says_that_a_video_has_ended_or_that_the_key_is_wrong(phone):
    server, watched = Server(0, key="a-key-that-stays-the-same"), threading.Event()

    def video():
        while not watched.is_set():
            yield np.zeros((48, 64), np.uint8)

    with Pipeline(video(), "none", server):
        phone.goto(server.address + "x")
        expect(phone.locator("#word")).to_contain_text("key is missing")
        phone.goto(server.address)
        expect(phone.locator("#word")).to_be_hidden()
        watched.set()
        expect(phone.locator("#word")).to_have_text("The video has ended.")
    phone.wait_for_event("requestfailed")
    expect(phone.locator("#word")).to_have_text("The video has ended.")


def test_the_page_notices_a_stalled_picture_and_lets_go_when_hidden(phone, monkeypatch):
    with serving() as (server, *_):
        phone.goto(server.address)
        expect(phone.locator("#word")).to_be_hidden()
        with monkeypatch.context() as stalled:
            stalled.setattr(site.Site, "_jpeg", lambda *_: asyncio.sleep(60))
            expect(phone.locator("#word")).to_contain_text("connection is lost")
        expect(phone.locator("#word")).to_be_hidden()
        until(lambda: server.viewers == 1)
        phone.evaluate(
            "Object.defineProperty(document, 'hidden', { value: true });"
            "document.dispatchEvent(new Event('visibilitychange'))"
        )
        until(lambda: server.viewers == 0)


def test_the_page_works_by_keys_and_follows_other_viewers(phone):
    commands = []
    phone.on("request", lambda x: x.method == "POST" and commands.append(x.post_data_json))
    with serving("negative", allow_control=True) as (server, camera, _):
        phone.goto(server.address)
        phone.get_by_role("button", name="Invert").focus()
        for key in "Space", "Space", "1", "1":
            phone.keyboard.press(key)
        until(lambda: phone.wait_for_timeout(20) or len(commands) == 4)
        assert [each["on"] for each in commands] == [False, True, False, True]
        presets = phone.get_by_label("Presets")
        for key in "ArrowDown", "ArrowDown", "ArrowDown", "Enter":
            presets.press(key)
        until(lambda: phone.wait_for_timeout(20) or len(commands) > 4)
        assert commands[4:] == [{"preset": presets.locator("option").nth(3).inner_text()}]
        until(lambda: ask(server, "/command", {"preset": "xray"})[0] == 200)
        expect(presets).to_have_value("xray")
        server.remote.chain.bypassed = True
        expect(phone.get_by_text("bypassed")).to_be_visible()
        camera.plugged = False
        until(lambda: server.lost)
        phone.get_by_role("button", name="Auto").click()
        expect(phone.locator("#note")).to_contain_text("filters stay as they are")
