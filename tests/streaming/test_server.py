"""The server, on loopback: with plain requests, and with players."""

import errno
import json
import os
import re
import signal
import socket
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
from media import ffmpeg, launch, livelens, pictures, refusal, times, until
from sharing import ask, connect, grey, serving

from filters import Chain, LivelensError
from stream import Server, open_source, run
from stream.sinks.server import adapters, site
from stream.sinks.server.access import Access
from stream.viewer.viewer import Viewer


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


def test_a_port_that_the_system_reserves_gives_way_to_a_free_one(monkeypatch):
    def create_server(address, plain=socket.create_server, **options):
        if address[1] == 8080:  # Python gives Windows' error 10013 this number.
            raise PermissionError(errno.EACCES, "An attempt was made to access a socket")
        return plain(address, **options)

    monkeypatch.setattr(socket, "create_server", create_server)
    with pytest.raises(LivelensError, match="may not serve at port 8080; choose another"):
        Server(8080)
    with Viewer(Chain()) as viewer:
        viewer.sharing.share(with_network=False, allow_control=False)
        assert ask(viewer.sharing.server, "/")[0] == 200


TABLES = {
    "linux": "Iface\tDestination\nen1\t0000000A\t00\ntun0\t00000000\t01\nen0\t00000000\t01\n",
    "darwin": "   route to: default\n    gateway: 192.168.1.1\n  interface: en0\n",
    "win32": """Netzwerkziel    Netzwerkmaske          Gateway    Schnittstelle Metrik
          0.0.0.0          0.0.0.0   Auf Verbindung         10.8.0.2      5
          0.0.0.0          0.0.0.0      192.168.1.1     192.168.1.20     35
         10.0.0.0        255.0.0.0   Auf Verbindung         10.0.0.7    291
""",
}


@pytest.mark.parametrize("system", TABLES)
def test_the_address_with_the_default_route_comes_first(monkeypatch, system):
    held = {"tun0": "10.8.0.2", "VMware Adapter": "172.16.5.1", "en1": "10.0.0.7"}
    held |= {"lo": "127.0.0.1", "en0": "192.168.1.20"}
    listed = {n: [SimpleNamespace(family=socket.AF_INET, address=x)] for n, x in held.items()}
    states = dict.fromkeys(held, SimpleNamespace(isup=True))
    stand_in = SimpleNamespace(net_if_addrs=lambda: listed, net_if_stats=lambda: states)
    monkeypatch.setattr(adapters, "psutil", stand_in)
    monkeypatch.setattr(adapters, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(adapters, "_route_table", lambda: TABLES[system])
    access = Access("0.0.0.0", "0.0.0.0", 80, "k" * 16)
    assert list(access.hosts.values()) == ["en0", "en1", "VMware Adapter", "tun0"]
    assert access.address().startswith("http://192.168.1.20:80/?key=")
    assert access.address("video.mjpg", "10.0.0.7").startswith("http://10.0.0.7:80/video.mjpg?")
