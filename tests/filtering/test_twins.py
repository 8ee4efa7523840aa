"""Every kernel against its plain twin, and the twins' service while kernels compile."""

import os
import subprocess
import sys
import time
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import cv2
import filelock
import numpy as np
import psutil
import pytest
from scenes import moved, noisy, scene, tone
from skimage import data

from benchmarks.quality import people
from filters import Chain, Frame, catalogue, create
from filters.engine import buffers, sampling, twins
from filters.packing import Packing
from filters.temporal.denoise import describe
from filters.temporal.denoise.motion import Motion
from stream import presets
from stream.convert.screen import to_bgra

OTHER_SETTINGS = [
    "denoise=effort=fast",
    "denoise=effort=best",
    "gamma=1:0.3,relight",
    "whitebalance=160/128/90",
    "clahe=smooth=1:guard=false:tiles=3",
    "gamma=0.7",
    "localeq=5",
    "localstats=k0=2:k2=2",
    "hotpixels=2",
    "median=5",
    "median=9",
    "average=2",
    "average=mode=median",
    "average=mode=exponential",
]
WITHOUT_KERNELS = {
    "stabilize", "subtract", "flatfield", "negative", "gray", "box", "gaussian", "median",
    "min", "max", "kernel", "laplacian", "sharpen", "unsharp", "gradient", "detail", "fuzzyedge",
    "spectrum", "noise", "pixelate", "crop", "scale", "rotate", "scalebar", "autoframe",
    "focusstack", "mosaic",
}  # fmt: skip
"""Only the ways in and out of a frame are compiled for these, and `flip` compares those."""
CHAINS = [*sorted(catalogue().keys() - {"localeq", *WITHOUT_KERNELS}), *OTHER_SETTINGS]
LAYOUTS = {
    "grey": ((97, 131), None),
    "4:2:0": ((121, 163), (2, 2)),
    "4:2:2": ((66, 98), (1, 2)),
    "4:1:1": ((64, 76), (1, 4)),
    "4:4:4": ((66, 80), (1, 1)),
}
DEPTHS = {
    # The bits, and the counts that stand for black and for one level of 255.
    "8 bits": (8, 0, 1),
    "16 bits": (16, 0, 257),
    "dim 16 bits": (16, 500, 3),
    "float": (32, 0, 1 / 255),
}


@cache
def clip(shape, subsampling, depth="8 bits"):
    """It moves, and has grain, stripes, a fine and a long wave, and clipped highlights."""
    (bits, black, unit), frames = DEPTHS[depth], []
    for n in range(3):
        luma = moved(scene(*shape), 0.6 * n, -2.3 * n) * 1.3 + noisy(np.zeros((shape[0], 1)), 4, n)
        luma += tone(shape, 0.21, 0.13, 9, n) + tone(shape, 0.05, 0.02, 9, n)
        planes = [black + unit * np.rint(noisy(luma, 4, n)).clip(0, 255)]
        for seed in (1, 2) if subsampling else ():
            plane = moved(scene(*shape, seed), 0.6 * n, -2.3 * n) - 120
            planes.append(unit * noisy(plane[:: subsampling[0], :: subsampling[1]], 3, n + seed))
        frames.append(Frame(tuple(planes), depth=bits))
    return frames


@cache
def blocky_clip(shape):
    def coded(plane):
        return cv2.imdecode(cv2.imencode(".jpg", plane, [cv2.IMWRITE_JPEG_QUALITY, 20])[1], 0)

    face = data.astronaut()[: shape[0], 80 : 80 + shape[1]]
    return [Frame((coded(face[..., 1]), *(coded(face[::2, ::2, n]) / 2 - 64 for n in (0, 2))))] * 2


def results(text, frames, packing=None):
    """Every plane of every frame, and the last as it is shown and stored, in levels of 255."""
    chain = Chain([create(text, frames[0])]) if text == "flatfield" else Chain.parse(text)
    chain.packing_for = lambda frame: packing
    outputs = list(map(chain, frames))
    last, stored = outputs[-1], Frame.from_array(outputs[-1].to_array())
    planes = [plane for each in outputs for plane in each.planes]
    unit = max(np.ptp(last.luma), np.ptp(frames[0].luma), 1e-3) / 255
    stored_unit = unit if last.depth == 32 else max(unit, 1)  # Whole counts tip by a whole count.
    return [*(plane / unit for plane in planes), stored.luma / stored_unit, to_bgra(last, (50, 70))]


def assert_twins_agree(monkeypatch, *case):
    found, find = [], Motion.__call__

    def same_motion(*given):
        """Rounding can tip a block between two matches that are equally good."""
        compiled = found.pop(0)
        assert (abs(find(*given) - compiled) > 0.05).mean() < 0.05
        return compiled

    with monkeypatch.context() as patch:
        patch.setattr(twins, "mode", "compiled")
        patch.setattr(Motion, "__call__", lambda *given: found.append(find(*given)) or found[-1])
        compiled = results(*case)
        patch.setattr(twins, "mode", "plain")
        patch.setattr(Motion, "__call__", same_motion)
        for plain, fast in zip(results(*case), compiled, strict=True):
            error = np.abs(plain.astype(float) - fast)
            assert error.mean() < 0.01 and error.max() < 2.5  # Rounding can tip a sample.


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("text", CHAINS)
def test_whole_filters_agree_with_their_twins(text, depth, monkeypatch):
    for layout in LAYOUTS.values():
        assert_twins_agree(monkeypatch, text, clip(*layout, depth))


@pytest.mark.parametrize("effort", ["fast", "standard"])
def test_they_agree_at_every_width_of_the_last_line(effort, monkeypatch):
    for width in (1, 2, 15, 16, 17, 31, 32, 33, 34, 48, 49, 63, 64, 65, 66, 129, 257, 290):
        assert_twins_agree(monkeypatch, f"denoise=effort={effort}", clip((19, width), (2, 2)))


@pytest.mark.parametrize("shape", [(200, 256), (203, 271)])
def test_they_agree_on_hard_compression(shape, monkeypatch):
    assert_twins_agree(monkeypatch, "denoise", blocky_clip(shape))


def test_a_twin_can_use_kernels_that_are_compiled_before_its_own(monkeypatch):
    def not_yet(*_):
        raise twins.NotCompiled

    monkeypatch.setattr(twins, "mode", "compiled")
    case = "denoise", clip(*LAYOUTS["4:2:0"])
    expected = results(*case)
    monkeypatch.setattr(describe._compare, "kernel", SimpleNamespace(overloads={}))
    monkeypatch.setattr(describe._compare, "compiled", not_yet)
    for found, right in zip(results(*case), expected, strict=True):
        assert np.abs(found.astype(float) - right).mean() < 0.01


@pytest.mark.parametrize("text", ["clahe", "gamma=0.7", "gamma=1:0.3,relight"])
def test_they_agree_when_they_store_bytes(text, monkeypatch):
    assert_twins_agree(monkeypatch, text, clip(*LAYOUTS["4:2:0"]), Packing(8, limited=True))


@pytest.mark.parametrize("wish", ["", "=exposure=0.5"])
@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("cell", [(1, 1), (2, 2)])
def test_they_agree_on_a_backlit_person(cell, depth, wish, monkeypatch):
    person = people.Person.of(data.astronaut()[None]).placed(0.3, 0.4)
    picture = person.backlit((224, 172, 138), 25)[0, :-3, :-5]
    whole = Frame.from_array(picture if depth == 8 else picture.astype(np.uint16) * 257)
    frame = whole.with_planes(whole.luma, *(x[:: cell[0], :: cell[1]].copy() for x in whole.chroma))
    assert Chain.parse("relight")(frame).luma[person.skin].mean() > 0.3 * frame.peak
    assert_twins_agree(monkeypatch, f"relight{wish}", [frame])
    assert_twins_agree(monkeypatch, "backdrop" + wish.replace("exposure=0.5", "9"), [frame] * 2)


def test_those_comparisons_reach_every_twin(monkeypatch):
    called = set()
    monkeypatch.setattr(twins, "mode", "plain")
    for each in twins.everyone:
        spy = lambda *given, each=each, plain=each.plain: called.add(each) or plain(*given)  # noqa: E731
        monkeypatch.setattr(each, "plain", spy)
    for layout in LAYOUTS.values():
        results("flip", clip(*layout))
    in_and_out = set(called)
    for text in WITHOUT_KERNELS:
        results(text, clip(*LAYOUTS["4:2:0"]))
        assert not [each.kernel.__name__ for each in called - in_and_out], text
    for text in CHAINS:
        results(text, clip(*LAYOUTS["4:2:0"]))
    results("denoise", blocky_clip((200, 256)))
    assert [each.kernel.__name__ for each in twins.everyone if each not in called] == []


def test_a_kernel_that_is_asked_about_only_once_has_only_one_signature():
    chains = "denoise=effort=fast", "denoise=effort=best", "whitebalance=160/128/90"
    for text, layout, depth in product(chains, LAYOUTS.values(), DEPTHS):
        results(text, clip(*layout, depth)[:2])
    whole = [each.kernel for each in twins.everyone if isinstance(each, twins._WholeTwinned)]
    assert [each.__name__ for each in whole if len(each.signatures) > 1] == []


def test_opencv_cannot_replace_an_output_unseen():
    with pytest.raises(TypeError, match="float64"):
        sampling.filtered(np.ones((1, 4, 4)), sampling.SOFT)
    assert np.isnan(buffers.empty((300, 300))).all()


def fresh_settings():
    """With nothing compiled or ordered, on a computer of its own as far as the lock goes."""
    here = str(Path.cwd())
    names = "NUMBA_CACHE_DIR", "LIVELENS_CACHE", "TMPDIR"
    return os.environ | dict.fromkeys(names, here) | {"LIVELENS_KERNELS": ""}


def fresh_python(code):
    return subprocess.check_output([sys.executable, "-c", code], env=fresh_settings()).split()


def compilers():
    """Those of this test that have begun to load the compiler's libraries."""
    found = []
    for each in psutil.process_iter(["cmdline", "memory_info"]):
        words = " ".join(each.info["cmdline"] or ())
        if f"compiler.py {Path.cwd()}" in words and each.info["memory_info"].rss > 60e6:
            found.append(each)
    return found


def test_one_compiler_serves_commands_that_have_ended():
    code = """
import time, numpy as np
from filters.engine import samples, twins
samples.to_plane(np.ones((1, 1), "{}"))
print(twins.standing_in())
time.sleep(0.5)
"""
    scripts = [code.format(kind) for kind in ("u1", "u2", "f4")]
    for script in scripts:
        subprocess.Popen([sys.executable, "-c", script], env=fresh_settings())
    counts, deadline = [], time.monotonic() + 90
    while time.monotonic() < deadline and len(list(Path().rglob("*.nbc"))) < len(scripts):
        counts.append(len(compilers()))
        time.sleep(0.05)
    assert max(counts) == 1
    assert fresh_python(scripts[1]) == [b"False"]


def test_ordering_kernels_never_holds_up_a_frame():
    code = """
import numpy as np
from filters import DEFAULT_CHAIN, Chain
from filters.engine import twins
chain = Chain.parse(DEFAULT_CHAIN)
for picture in np.random.default_rng(0).integers(256, size=(3, 64, 64, 3), dtype="u1"):
    chain(picture)
print(twins.standing_in())
"""
    with filelock.FileLock("livelens-compiler.lock"):  # A compiler that takes no orders at all.
        assert fresh_python(code) == [b"True"]
    assert len(list(Path().rglob("*.order"))) > 10 and not compilers()


def test_a_twin_serves_while_another_process_compiles_its_kernel_once():
    code = """
import time, numpy as np
from filters.engine import jit, samples, twins
jit.compile_listeners.append(lambda: print("here"))
for _ in range(2):
    print(samples.to_plane(np.full((1, 1), 7, np.uint8), 2).item(), twins.standing_in())
    while twins.standing_in():
        time.sleep(0.05)
"""
    assert fresh_python(code) == b"14.0 True 14.0 False".split()
    assert fresh_python(code) == b"14.0 False 14.0 False".split()


def test_no_filter_or_preset_waits_for_a_kernel():
    code = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from filters import Chain
from filters.engine import twins
from filters.registry import catalogue, create
from stream import presets
twins.mode, Dispatcher.compile = "plain", None
pictures = np.random.default_rng(0).integers(256, size=(2, 64, 64, 3), dtype="u1")
for name, kind in catalogue().items():
    each = create(name, **dict.fromkeys(kind.pictures()[:1], pictures[0]))
    print(len(list(map(each, pictures))))
for name in presets.shipped():
    print(len(list(map(presets.load_preset(name), pictures))))
"""
    assert fresh_python(code) == [b"2"] * (len(catalogue()) + len(presets.shipped()))
