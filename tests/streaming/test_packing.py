"""Frames that stay as video stores them, and last filters that store their own result."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from media import decoded, make_clip

from filters import Chain, Frame
from filters.color import PQ, Color
from filters.frame import from_packed, with_facts
from filters.packing import Packed, Packing
from stream import open_sink, open_source, run
from stream.convert.video import SUBSAMPLINGS, Planar
from stream.pipeline.loop import RunLoop


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("depth", [8, 10, 16])
def test_unpacking_loses_no_level(depth, limited):
    planar = Planar("444", depth)
    levels = np.arange(2**depth, dtype=planar.dtype).reshape(16, -1)
    frame = from_packed(Packed.of(Packing(depth, limited), *[levels] * 3), Color())
    frame.unpack()
    assert frame.packed is None and np.array_equal(planar.pack(frame, limited), [levels] * 3)


def test_a_packed_frame_is_unpacked_only_for_its_picture():
    rows = np.full((4, 8), 16, np.uint8), *[np.full((2, 8), 240, np.uint8)] * 2
    frame = from_packed(Packed(Packing(8, True), rows, (6, 3, 3)), Color())
    later = pickle.loads(pickle.dumps(with_facts(frame, time=2.0)))
    assert (later.shape, later.subsampling, later.time, frame.time) == ((4, 6), (2, 2), 2, 0)
    assert later.packed and not later.luma.any() and np.allclose(later.chroma, 127.5)
    changed = replace(frame, planes=(np.ones((4, 6)),))
    assert changed.packed is None and changed.layout == (8, (4, 6))
    with pytest.raises(AttributeError):
        _ = frame.plains


@settings(max_examples=60)
@given(
    st.sampled_from(["clahe", "gamma", "posterize"]),
    st.sampled_from([None, *SUBSAMPLINGS]),
    st.sampled_from([(9, 7), (30, 45), (41, 64), (523, 517)]),
    st.booleans(),
    st.sampled_from([Color(), Color(transfer=PQ)]),
)
def test_a_filter_packs_just_as_a_sink_would(name, chroma, shape, limited, color):
    plain, fused, random = Chain.parse(name), Chain.parse(name), np.random.default_rng(0)
    fused.packing_for = lambda frame: Packing(8, limited)
    small = [-(-np.array(shape) // SUBSAMPLINGS[chroma])] * 2 if chroma else []
    for _ in range(2):
        planes = random.uniform(-30, 280, shape), *(random.uniform(-99, 99, each) for each in small)
        frame = Frame(planes, color=color)
        expected, packed = Planar(chroma).pack(plain(frame), limited), fused(frame).packed
        assert len(packed.samples) == len(expected)
        assert all(map(np.array_equal, packed.samples, expected))
    assert fused[0](frame).packed is None


def results_of(monkeypatch, *arguments, **options):
    """Whether each result left the chain packed."""
    seen, deliver = [], RunLoop._deliver

    def watch(loop, results):
        for each in results:
            seen.append(each.after.packed is not None)
            deliver(loop, [each])

    monkeypatch.setattr(RunLoop, "_deliver", watch)
    run(*arguments, **options)
    return seen


@pytest.mark.parametrize("pixels", ["yuv420p", "yuvj422p", "gray"])
@pytest.mark.parametrize("suffix", [".y4m", ".mkv"])
def test_a_file_is_the_same_whoever_packs(monkeypatch, suffix, pixels):
    clip = make_clip("in.avi", f"-pix_fmt {pixels} -c:v {'mjpeg' if 'j' in pixels else 'ffv1'}")
    ours, theirs = Path("fused" + suffix), Path("plain" + suffix)
    assert results_of(monkeypatch, clip, "gamma,clahe", ours)[-1]
    with open_source(clip) as source, open_sink(theirs) as sink:
        for frame in map(Chain.parse("gamma,clahe"), source):
            sink.write(frame)
    assert decoded(ours, pixels) == decoded(theirs, pixels)


@pytest.mark.parametrize(
    ("making", "sinks", "options"),
    [
        ("-pix_fmt yuv420p", ["a.y4m", lambda frame: None], {}),
        ("-pix_fmt yuv420p", ["a.y4m", "b.tif"], {}),
        ("-pix_fmt yuvj420p -c:v mjpeg", ["a.y4m", "b.mp4"], {}),
        ("-pix_fmt yuv420p", ["a.y4m"], {"compare": True}),
        ("-pix_fmt yuv444p", ["a.mp4"], {}),
        ("-pix_fmt yuv420p10le", ["a.y4m"], {}),
    ],
)
def test_nothing_is_rounded_early_for_a_sink_that_needs_more(monkeypatch, making, sinks, options):
    clip = make_clip("in.mkv", making)
    assert results_of(monkeypatch, clip, "clahe", sinks, **options) == [False] * 10
