import itertools
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from media import streams, times, until
from scenes import color_scene, noisy, scene, still, to_bytes
from servers import RtspServer
from strategies import filters

from filters import Chain, Filter, Frame, LivelensError, UsageError
from stream import Pipeline, Sink, Source, open_sink, open_source, run


@pytest.fixture(autouse=True)
def _no_thread_is_left():
    yield
    assert not [each for each in threading.enumerate() if each.name.startswith("livelens")]


class Ticker(Source):
    live, rate = True, 200.0

    def frames(self, start=0.0):
        for number in itertools.count():
            if self.interrupted.wait(0.005):
                return
            self.newest = number
            yield Frame((np.full((16, 16), number),), time.monotonic(), depth=16)


class Slow(Filter):
    name = "slow"

    def apply(self, frame):
        time.sleep(0.03)
        return frame


class Broken(Filter):
    name = "broken"

    def apply(self, frame):
        raise ZeroDivisionError("oops")


def numbered(count):
    buffer = np.zeros((16, 16), np.uint8)
    for number in range(count):
        buffer[:] = number
        yield buffer


def test_files_never_drop_a_frame():
    seen = []
    report = run(numbered(20), Chain([Slow()]), lambda frame: seen.append(frame.luma[0, 0]))
    assert seen == list(range(20)) and (report.frames, report.dropped) == (20, 0)


def test_a_file_gives_the_frames_that_the_chain_alone_gives():
    video, text, seen = (
        to_bytes(noisy(still(scene(400, 500), 8), 8)),
        "notch,denoise,box=enable=0,clahe",
        [],
    )
    run(video, text, lambda frame: seen.append(frame.to_array()))
    assert np.array_equal(seen, list(map(Chain.parse(text), video)))


def test_a_slow_chain_loses_the_oldest_live_frames_and_counts_them():
    seen = []
    with Pipeline(
        Ticker(), Chain([Slow()]), lambda frame: seen.append(frame.luma[0, 0])
    ) as pipeline:
        until(lambda: len(seen) > 15)
    skipped = seen[-1] - seen[0] + 1 - len(seen)
    assert seen == sorted(set(seen)) and 0 < skipped <= pipeline.dropped


def test_a_recording_keeps_the_frames_of_a_stall_even_if_it_is_stopped_meanwhile():
    class Stalling(Filter):
        name = "stalling"

        def apply(self, frame):
            if pipeline.frames == 150:
                until(lambda: pipeline.source.newest >= frame.luma[0, 0] + 40)
                pipeline.stop()
            return frame

    pipeline = Pipeline(Ticker(), Chain([Stalling()]), "out.tif")
    with pipeline:
        pipeline.wait()
    with open_source("out.tif") as recording:
        numbers = [int(frame.luma[0, 0]) for frame in recording]
    assert len(numbers) >= 190 and set(np.diff(numbers[150:])) == {1}


def test_a_slow_sink_loses_frames_instead_of_memory(caplog):
    release, seen = threading.Event(), []
    with Pipeline(
        Ticker(), "none", lambda frame: release.wait() and seen.append(frame)
    ) as pipeline:
        until(lambda: pipeline.frames > 60)
        pipeline.stop()
        until(lambda: pipeline.source.interrupted.is_set())
        release.set()
    assert len(seen) <= 8 and pipeline.dropped >= pipeline.frames - len(seen)
    assert "writing was too slow" in caplog.text


@pytest.mark.parametrize("where", ["source", "chain", "sink"])
def test_an_error_on_any_thread_reaches_the_caller(where, tmp_path):
    source = (
        frame + 1 // (5 - n) if where == "source" else frame for n, frame in enumerate(numbered(50))
    )
    with pytest.raises(ZeroDivisionError):
        run(
            source,
            Chain([Broken()] if where == "chain" else []),
            ["out.mkv", lambda _: 1 / (where != "sink")],
        )
    assert not list(tmp_path.iterdir())


def test_a_filter_that_fails_live_is_bypassed_and_the_recording_goes_on(caplog):
    with Pipeline(Ticker(), "negative", "out.mkv") as pipeline:
        pipeline.submit(lambda chain: chain.filters.insert(0, Broken()))
        until(lambda: pipeline.frames > 20)
    assert "broken failed and is switched off: oops" in caplog.text
    assert len(times("out.mkv")) > 10 and [each.enabled for each in pipeline.chain] == [False, True]


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["add", "remove", "toggle", "nudge", "reverse", "reset", "bad"]),
            st.integers(-9, 9),
            filters(paths=False),
        ),
        max_size=10,
    )
)
def test_random_commands_never_stop_a_running_pipeline(commands):
    def command(what, number, new, chain):
        chosen = chain[number % len(chain)] if len(chain) else new
        if what == "add" and new.name != "scale":
            chain.filters.insert(number, new)
        elif what == "remove" and len(chain):
            chain.filters.remove(chosen)
        elif what == "toggle":
            chosen.enabled = not chosen.enabled
        elif what == "nudge":
            chosen.set(
                **{key: p.nudge(chosen.values[key], number) for key, p in chosen.parameters.items()}
            )
        elif what == "bad":
            chosen.set(nonsense=number)
        elif what == "reverse":
            chain.filters.reverse()
        else:
            chain.reset()

    def refused(culprit, error):
        """Some values are wrong only for a picture, such as a grey that is black in it."""
        assert isinstance(error, UsageError)

    finite, chain = [], Chain.parse("average,clahe")
    chain.on_error = refused
    source = itertools.cycle([color_scene(40, 36), color_scene(40, 36, 1)])
    with Pipeline(
        source, chain, lambda frame: finite.append(np.isfinite(frame.luma).all())
    ) as pipeline:
        for each in commands:
            pipeline.submit(lambda chain, each=each: command(*each, chain))
            target = pipeline.frames + 2
            until(lambda target=target: pipeline.frames >= target or not pipeline.running)
        until(lambda: pipeline.frames)
    assert all(finite) and len(finite) == pipeline.frames


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.tif", "out.y4m"])
def test_a_live_recording_plays_in_true_time(server, name):
    arrivals = []
    with Pipeline(
        server.url, "none", [name, lambda frame: arrivals.append((time.monotonic(), frame.time))]
    ) as pipeline:
        until(lambda: pipeline.frames >= 10)
        server.pause = 0.1  # It no longer keeps to the rate that was measured.
        until(lambda: pipeline.frames >= 25)
    with open_source(name) as recording:
        began = min(at - own for at, own in arrivals[:10])  # The very first may be held up.
        assert list(recording)[-1].time == pytest.approx(arrivals[-1][0] - began, abs=0.3)
        assert not recording.damage


@pytest.mark.parametrize("fault", ["down", "stalled"])
def test_a_lost_stream_reconnects_and_leaves_a_true_gap(server, fault):
    gaps = []
    with Pipeline(
        server.url, "average", ["out.mp4", lambda frame: gaps.append(frame.gap)]
    ) as pipeline:
        until(lambda: pipeline.frames > 5)
        server.state, began = fault, time.monotonic()
        until(lambda: "reconnecting" in pipeline.source.status)
        time.sleep(1)
        server.state, before = "up", pipeline.frames
        until(lambda: pipeline.frames > before)
        outage = time.monotonic() - began
        until(lambda: pipeline.frames > before + 5)
    assert np.diff(times("out.mp4")).max() == pytest.approx(outage, abs=0.5) and sum(gaps[1:]) == 1


def test_records_rtsp():
    with RtspServer() as server, Pipeline(server.url, "none", "out.mkv") as pipeline:
        until(lambda: pipeline.frames >= 15 or not pipeline.running)
    assert streams("out.mkv")[0]["width"] == 96 and len(times("out.mkv")) >= 15


def test_raw_frames_are_recorded_beside_the_result(server):
    with Pipeline(server.url, "negative", "out.mkv", raw="raw.mkv") as pipeline:
        until(lambda: pipeline.frames >= 10)
    with open_source("raw.mkv") as raw, open_source("out.mkv") as out:
        assert (raw.provenance.chain, out.provenance.chain) == ("none", "negative")
        originals = {frame.luma.tobytes() for frame in raw}
        assert all((255 - frame.luma).tobytes() in originals for frame in list(out)[1:])


def test_a_sink_can_be_used_by_hand():
    with open_sink("out.mkv") as sink:
        for number in range(3):
            sink.write(Frame.from_array(color_scene(), number / 2))
    assert isinstance(sink, Sink) and times("out.mkv").tolist() == [0, 0.5, 1]


def test_the_virtual_camera_gets_the_result(monkeypatch):
    import pyvirtualcam

    sent, works = [], False

    class Backend:
        def __init__(self, *, width, height, fps, fourcc, device):
            if not works:
                raise RuntimeError("no driver")
            self.send = lambda data: sent.append(data.reshape(height, width, 3).copy())

        def close(self):
            sent.append("closed")

        def device(self):
            return "test"

        def native_fourcc(self):
            return None

    monkeypatch.setattr(pyvirtualcam.camera, "BACKENDS", {})
    pyvirtualcam.register_backend("test", Backend)
    with pytest.raises(LivelensError, match=r"v4l2loopback|OBS"):
        run([color_scene()], "none", "virtual-camera")
    works = True
    run([color_scene()] * 2, "negative", "virtual-camera")
    assert np.array_equal(sent[1], 255 - color_scene()[..., ::-1])
    assert sent[-1] == "closed" and np.median(sent[-2]) == 32  # A card, and no frozen picture.
