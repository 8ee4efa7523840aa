"""The shared page in real browsers: of a plain run, and of the window."""

import asyncio
import threading
import time
from base64 import b64decode
from functools import partial
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
import tifffile
from aiohttp import web
from media import until
from playwright.sync_api import expect
from scenes import noisy, to_bytes, tone
from servers import SlowLink
from sharing import ask, grey, serving as serving_at_full_rate

from stream import Pipeline, Server, open_source
from stream.pipeline.editor import Editor
from stream.sinks.server import site
from stream.viewer.actions import viewing

serving = partial(serving_at_full_rate, rate=6)  # A browser draws each frame in software.
HIDE = """hidden => {
    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""
"""With no screen, a browser takes every tab for visible."""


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
    # For a screenshot in Firefox, Playwright adds a style of its own, which the page refuses.
    assert not [each for each in errors if "inline style" not in str(each)]
    assert all(url.startswith(server.address.split("?")[0]) for url in requests)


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


@pytest.mark.parametrize("hindrance", ["slow link", "hidden tab"])
def test_the_end_reaches_a_page_that_gets_no_pictures(phone, hindrance):
    server, watched = Server(0), threading.Event()

    def video():
        while not watched.is_set():
            yield np.random.default_rng(0).integers(256, size=(480, 640), dtype=np.uint8)

    with Pipeline(video(), "none", server) as pipeline, SlowLink(server.address) as link:
        phone.goto(link.url)
        expect(phone.locator("#word")).to_be_hidden()
        until(lambda: server._site._listeners)
        if hindrance == "slow link":
            link.pause, frames = 0.2, pipeline.frames
            until(lambda: pipeline.frames > frames + 5)
        else:
            phone.evaluate(HIDE, True)
            until(lambda: not server.viewers)
        watched.set()
        pipeline.wait()
        expect(phone.locator("#word")).to_have_text("The video has ended.")
    phone.evaluate(HIDE, False)
    phone.wait_for_event("requestfailed")
    expect(phone.locator("#word")).to_have_text("The video has ended.")


@pytest.mark.parametrize(("cause", "words"), [("stop", "has stopped"), ("damage", "is damaged")])
def test_a_video_that_is_cut_short_has_not_ended_and_its_controls_are_off(phone, cause, words):
    def video():
        while not source.damage:
            yield np.zeros((48, 64), np.uint8)

    source, server = open_source(video()), Server(0, allow_control=True)
    with Pipeline(source, "negative", server) as pipeline:
        phone.goto(server.address)
        expect(phone.get_by_role("button", name="Invert")).to_be_enabled()
        pipeline.stop() if cause == "stop" else source.note_damage("cut off")
        expect(phone.locator("#word")).to_contain_text(words)
    phone.keyboard.press("1")
    expect(phone.get_by_role("button", name="Invert")).to_be_disabled()
    expect(phone.get_by_role("button", name="Invert")).to_have_attribute("aria-pressed", "true")


def test_the_page_waits_for_a_slow_auto(phone, monkeypatch):
    def advise(editor, frames, plain=Editor.advise):
        time.sleep(2.5)  # The server looks for idle connections once a second.
        return plain(editor, frames[:1])

    monkeypatch.setattr(Editor, "advise", advise)
    monkeypatch.setattr(site, "IDLE_SECONDS", 1)
    with serving("negative", allow_control=True) as (server, *_):
        phone.goto(server.address)
        phone.get_by_role("button", name="Auto").click()
        expect(phone.locator("#note")).to_contain_text("Looking")
        expect(phone.get_by_role("button", name="Invert")).to_be_disabled()
        expect(phone.locator("#note")).to_contain_text("the picture is flat")
        expect(phone.get_by_role("button", name="Auto")).to_be_enabled()


def test_the_page_notices_a_stalled_picture(phone, monkeypatch):
    with serving() as (server, *_):
        phone.goto(server.address)
        expect(phone.locator("#word")).to_be_hidden()
        with monkeypatch.context() as stalled:
            stalled.setattr(site.Site, "_jpeg", lambda *_: asyncio.sleep(60))
            expect(phone.locator("#word")).to_contain_text("connection is lost")
        expect(phone.locator("#word")).to_be_hidden()
        until(lambda: server.viewers == 1)


def test_hidden_tabs_let_go_so_that_a_seventh_loads(phone):
    with serving() as (server, *_):
        for tab in [phone, *(phone.context.new_page() for _ in range(6))]:
            tab.goto(server.address)
            expect(tab.locator("#word")).to_be_hidden()
            tab.evaluate(HIDE, True)
        until(lambda: server.viewers == 0)
        phone.evaluate(HIDE, False)
        until(lambda: server.viewers == 1)
        expect(phone.locator("#word")).to_be_hidden()


def test_the_page_works_by_keys_and_follows_other_viewers(phone, monkeypatch):
    async def read(request, plain=web.Request.json):
        commands.append(await plain(request))
        return commands[-1]

    commands = []
    monkeypatch.setattr(web.Request, "json", read)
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


def shared(phone, viewer):
    viewer.sharing.share(with_network=False, allow_control=True)
    phone.goto(viewer.sharing.server.address)


def halves(phone):
    """The colours at the picture's left and right."""
    box = phone.locator("main").bounding_box()
    pixels = cv2.imdecode(np.frombuffer(phone.screenshot(), np.uint8), cv2.IMREAD_COLOR_RGB)
    return pixels[round(box["height"] / 2), [60, 330]].astype(int)


def test_the_page_follows_the_window(phone, opened):
    def shows(*colours):
        user.wait(lambda: np.abs(halves(phone) - colours).max() < 12)

    video = np.full((2, 2, 48, 64), 100, np.uint16)
    video[:, 0, :, :32] = video[:, 1, :, 32:] = 300
    tifffile.imwrite("two.tif", video, imagej=True, metadata={"axes": "TCYX", "mode": "composite"})
    viewer, user = opened("two.tif", "flip")
    shared(phone, viewer)
    green, magenta = (0, 255, 0), (255, 0, 255)
    shows(magenta, green)
    user.wait(lambda: phone.locator("#note").inner_text() == "The video has ended.")
    viewing.toggle_channel(viewer, 1)
    shows((0, 0, 0), green)
    user.do("bypass")
    user.wait(phone.get_by_text("bypassed in the window").is_visible)
    phone.get_by_role("button", name="Compare").click()
    user.wait(phone.get_by_text("Before").is_visible)
    shows(green, (0, 0, 0))
    viewer.sharing.stop(viewer.sharing.server)
    expect(phone.locator("#word")).to_have_text("Sharing has stopped.")


def test_the_page_presents_the_wipe_the_scopes_and_captions(phone, opened):
    def spectrum_at_the_tone(side):
        source = phone.locator("#scopes img").nth(side).get_attribute("src")
        return grey(b64decode(source.partition(",")[2]))[158:163, 190:195].max()

    cv2.imwrite("in.png", to_bytes(noisy(80 + tone((240, 320), 0.25, 0.125, 6), 1)))
    viewer, user = opened("in.png", "notch=at=0.25/0.125:radius=0.03,negative")
    shared(phone, viewer)
    user.do("wipe", "histogram", "spectrum")
    user.wait(lambda: phone.locator("#scopes figure").count() == 4)
    user.wait(lambda: np.abs(halves(phone)[:, 0] - (80, 175)).max() < 12)
    assert spectrum_at_the_tone(0) > 200 and spectrum_at_the_tone(1) < 100
    assert grey(ask(viewer.sharing.server, "/snapshot.jpg")[1]).min() > 160  # It stays plain.
    user.do("2")
    user.wait(lambda: phone.locator("#note").inner_text() == "Invert: off")
    viewer.sharing.presents = False
    user.wait(lambda: phone.locator("#scopes").is_hidden() and phone.locator("#sides").is_hidden())
