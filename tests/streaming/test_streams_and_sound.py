import os
import socket
import subprocess
import threading
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from media import ffmpeg, launch, livelens, pictures, refusal, times, until
from servers import FileServer

from filters import Frame, LivelensError
from stream import Pipeline, Source, open_sink, open_source, run
from stream.sinks.base import Context
from stream.sound import RATE, Sound
from stream.sources.stream_clock import StreamClock

FLASHES = (
    "-f lavfi -i color=black:64x48:25:{0},drawbox=c=white:t=fill:enable=lt(mod(t+0.001\\,1)\\,0.2)"
)
BEEPS = "-f lavfi -i aevalsrc=sin(3000*t)*lt(mod(t\\,1)\\,0.2):d={0}:s=48000"
LIVE_H264 = "-c:v libx264 -tune zerolatency -pix_fmt yuv420p -g 5"


def onsets(values, stamps):
    on = np.asarray(stamps)[values]
    return on[1:][np.diff(on) > 0.3]


def offsets(path):
    """Of each beep from its flash."""
    flashes = onsets(pictures(path).mean(axis=(1, 2, 3)) > 128, times(path))
    sound = ffmpeg(
        f"-copyts -i {path} -af aresample=8000:async=1:min_hard_comp=0.002:first_pts=0 "
        "-ac 1 -f s16le -"
    )
    loud = np.abs(np.frombuffer(sound, np.int16)) > 5000
    beeps = onsets(loud, np.arange(len(loud)) / 8000)
    return np.array(
        [min(beeps - each, key=abs) for each in flashes if beeps[0] - 0.5 < each < beeps[-1] + 0.5]
    )


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_a_stall_costs_no_frame_no_time_and_no_sound(name):
    data = ffmpeg(
        f"{FLASHES.format(7)} {BEEPS.format(7)} {LIVE_H264} -c:a aac -muxrate "
        "400k -pes_payload_size 0 -f mpegts -"
    )

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            began = time.monotonic()
            for start in range(0, len(data), 1880):
                due = start / 50_000
                time.sleep(max(began + (4.5 if 2 < due < 4.5 else due) - time.monotonic(), 0))
                client.sendall(data[start : start + 1880])

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        address = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        report = run(address, "median=5", name, duration=5)
    assert report.dropped == 0 and np.diff(times(name)) == pytest.approx([0.04] * 124, abs=0.002)
    assert len(found := offsets(name)) > 2 and np.abs(found).max() < 0.04


def test_hls_with_long_segments_is_neither_squashed_nor_repeated():
    source = "-f lavfi -i color=black:64x48:10:15,geq=lum=N+20:cb=128:cr=128"
    ffmpeg(f"{source} {LIVE_H264} -f segment -segment_time 5 s%d.ts")

    def publish(count):
        entries = "".join(f"#EXTINF:5,\ns{n}.ts\n" for n in range(count))
        Path("live.m3u8").write_text(
            f"#EXTM3U\n#EXT-X-TARGETDURATION:5\n#EXT-X-MEDIA-SEQUENCE:0\n{entries}"
        )

    publish(1)
    with (
        FileServer() as server,
        Pipeline(f"{server.url}/live.m3u8", "none", "out.mkv", duration=6) as pipeline,
    ):
        time.sleep(4.5)
        publish(3)
        pipeline.wait()
    assert np.diff(times("out.mkv")) == pytest.approx([0.1] * 59, abs=0.002)
    assert (np.diff(pictures("out.mkv").mean(axis=(1, 2, 3))) > 0).all()


def test_a_clock_that_restarts_goes_on_and_one_that_drifts_is_followed():
    clock = StreamClock(0.04)
    assert [clock(own, at) for own, at in [(50, 7), (50.04, 7.5), (0, 7.54)]] == pytest.approx(
        [7, 7.04, 7.08]
    )
    clock = StreamClock(0.04)
    late = [clock(n * 0.04 * 1.0002, n * 0.04, follow=True) - n * 0.04 for n in range(15_000)]
    assert np.abs(late).max() < 0.005


@pytest.mark.parametrize("pause", [0.02, 0.1])
def test_the_rate_of_mjpeg_is_measured(server, pause):
    server.pause = pause
    with open_source(server.url) as source:
        assert len(list(islice(source, 12))) == 12
        assert 0.6 / pause < source.rate < 1.1 / pause


def test_hls_segments_are_trusted_exactly_as_the_playlist_is(secure_server, monkeypatch):
    ffmpeg(f"-f lavfi -i color=red:64x48:10:1 {LIVE_H264} -f segment -segment_time 5 s%d.ts")
    monkeypatch.setenv("SSL_CERT_FILE", "own.pem")
    monkeypatch.setenv("no_proxy", "*")
    server = FileServer()
    server.socket = secure_server.socket.context.wrap_socket(server.socket, server_side=True)

    def first_frame(segment_host, **options):
        part = f"https://{segment_host}:{server.server_port}/s0.ts"
        Path("a.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{part}\n")
        with open_source(f"https://localhost:{server.server_port}/a.m3u8", **options) as source:
            return next(iter(source))

    with server:
        assert first_frame("localhost").shape == first_frame("127.0.0.1", insecure=True).shape
        with pytest.raises(LivelensError):
            first_frame("127.0.0.1")


def test_a_password_goes_only_to_a_trusted_server(secure_server):
    def record(host, *more, **environment):
        address = f"https://admin:secret@{host}:{secure_server.server_port}/video"
        options = f"-c none --duration 0.2 -o out.mp4 --overwrite {' '.join(more)}"
        return livelens(
            f"record {address} {options}", env=os.environ | {"no_proxy": "*"} | environment
        )

    for result in record("localhost"), record("127.0.0.1", SSL_CERT_FILE="own.pem"):
        assert "certificate" in refusal(result) and "--insecure" in result.stderr
    assert secure_server.requests == 0
    assert record("localhost", SSL_CERT_FILE="own.pem").returncode == 0
    assert record("localhost", "--insecure").returncode == 0


@pytest.mark.parametrize("drift", [-3e-4, 3e-4])
def test_sound_stays_in_step_over_ten_minutes_of_drift_drops_and_an_outage(drift):
    source = Source()
    source.live, source.rate, source.sound = True, 1, Sound(1)
    with open_sink("out.mkv") as sink:
        sink.start(Context(source, live=True))
        count = 0
        for second in range(600):
            while (start := count / RATE * (1 + drift)) < second + 1:
                when = start + np.arange(4800) / RATE * (1 + drift)
                if not 300 < start < 304:
                    source.sound.send(
                        start, np.float32(np.sin(3000 * when) * (when % 10 < 0.2))[:, None]
                    )
                count += 4800
            if second % 7 != 3 and not 200 < second < 230:
                sink.write(Frame((np.full((16, 16), 255 * (second % 10 == 0)),), float(second)))
    found = offsets("out.mkv")
    assert len(found) > 45 and np.sort(np.abs(found))[-2] < 0.02


@pytest.fixture(scope="module")
def pulse(tmp_path_factory):
    """A real sound server, whose microphone hears what is played."""
    home = tmp_path_factory.mktemp("pulse")
    environment = os.environ | {
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "PULSE_SERVER": f"unix:{home}/s",
    }
    modules = [
        f"module-native-protocol-unix auth-anonymous=1 socket={home}/s",
        "module-null-sink sink_name=room rate=48000 norewinds=1",
        "module-remap-source master=room.monitor source_name=desk "
        "source_properties=device.description=Desk",
    ]
    command = ["pulseaudio", "-n", "--exit-idle-time=-1", *(f"--load={each}" for each in modules)]
    quiet = {"env": environment, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet) as server:
        until(
            lambda: subprocess.run(["pactl", "set-default-source", "desk"], **quiet).returncode == 0
        )
        yield environment
        server.kill()


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_a_microphone_stays_in_step_through_a_reconnection_and_a_kill(pulse, server, name):
    server.pause, count = 0.01, np.arange(120 * RATE)
    np.float32(np.sin(count / 8) * (count / RATE % 0.6 < 0.2)).tofile("beeps")
    form = "--raw --format=float32le --channels=1 --rate=48000"
    speaker = f"pacat {form} --latency-msec=1000 -d room beeps"
    witness = f"parec {form} --latency-msec=5 -d desk"

    def flash_at_each_beep():
        while heard := ear.stdout.read(960):
            level = 230 if np.frombuffer(heard, np.float32).any() else 0
            server.picture = np.full((48, 64, 3), level, np.uint8)

    with (
        subprocess.Popen(witness.split(), stdout=subprocess.PIPE, env=pulse) as ear,
        subprocess.Popen(speaker.split(), env=pulse) as player,
        launch(f"record {server.url} -c none --microphone -o {name}", env=pulse) as recorder,
    ):
        (lamp := threading.Thread(target=flash_at_each_beep)).start()
        try:
            until(Path(name).exists)
            for server.state, seconds in ("up", 3.5), ("down", 1), ("up", 4):
                time.sleep(seconds)
        finally:
            for each in recorder, player, ear:
                each.kill()
            lamp.join()
    found = offsets(name)
    assert len(found) >= 8
    # A busy computer can only make a flash late, so the promptest tells. One that is very late
    # is paired with the next beep.
    for some in found[:4], found[-4:]:
        assert abs(some[some < 0.15].max()) < 0.04


def test_a_missing_microphone_is_refused_before_anything_is_recorded(pulse):
    assert "Desk" in refusal(livelens("record demo --microphone headset -o out.mp4", env=pulse))
    nowhere = pulse | {"PULSE_SERVER": "unix:/nowhere"}
    assert "PulseAudio" in refusal(livelens("record demo --microphone -o out.mp4", env=nowhere))
    assert "cannot hold sound" in refusal(
        livelens("record demo --microphone -o out.tif", env=pulse)
    )
    assert not os.listdir()


@pytest.mark.parametrize("where", ["channels", "recorder"])
def test_a_microphone_that_soundcard_asserts_against_is_named(monkeypatch, where):
    class Device:
        name, channels = "Headset", 2

    def refuse(*_):
        raise AssertionError

    setattr(Device, where, property(refuse))
    monkeypatch.setattr("stream.sound._find", lambda name: Device())
    monkeypatch.setattr("stream.sound._PATIENCE", 0.5)
    with pytest.raises(LivelensError, match=r"Headset gives sound in a form .*; choose another"):
        open_source("demo", microphone="Headset")
