"""Every kernel against its plain twin, and the twins' service while kernels compile."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scenes import moved, noisy, scene, tone

from filters import Chain, Frame
from filters.engine import twins
from filters.packing import Packing
from stream.convert.screen import to_bgra

CHAINS = [
    "denoise",
    "denoise=effort=fast",
    "denoise=effort=best",
    "gamma=1:0.3,relight",
    "whitebalance=160/128/90",
    "negative",
    "notch",
    "destripe",
    "clahe",
    "clahe=smooth=1:guard=false:tiles=3",
    "gamma=0.7",
    "equalize",
    "localeq=5",
    "localstats=k0=2:k2=2",
    "hotpixels=2",
    "emphasis",
    "median=5",
    "median=9",
    "average=2",
    "average=mode=median",
    "average=mode=exponential",
]
SHAPES = {"grey": ((97, 131), None), "4:2:0": ((121, 163), (2, 2)), "4:4:4": ((66, 80), (1, 1))}


def clip(shape, subsampling):
    """It moves, and has grain, stripes, a fine and a long wave, and clipped highlights."""
    for n in range(3):
        luma = moved(scene(*shape), 0.6 * n, -2.3 * n) * 1.3 + noisy(np.zeros((shape[0], 1)), 4, n)
        luma += tone(shape, 0.21, 0.13, 9, n) + tone(shape, 0.05, 0.02, 9, n)
        planes = [np.rint(noisy(luma, 4, n)).clip(0, 255)]
        for seed in (1, 2) if subsampling else ():
            plane = moved(scene(*shape, seed), 0.6 * n, -2.3 * n) - 120
            planes.append(noisy(plane[:: subsampling[0], :: subsampling[1]], 3, n + seed))
        yield Frame(tuple(planes))


def results(text, kind, packing=None):
    chain = Chain.parse(text)
    chain.packing_for = lambda frame: packing
    *_, last = map(chain, clip(*SHAPES[kind]))
    return [*last.planes, to_bgra(last, (50, 70)), Frame.from_array(last.to_array()).luma]


def assert_twins_agree(monkeypatch, *case):
    monkeypatch.setattr(twins, "mode", "compiled")
    compiled = results(*case)
    monkeypatch.setattr(twins, "mode", "plain")
    for plain, fast in zip(results(*case), compiled, strict=True):
        error = np.abs(plain.astype(float) - fast)
        assert error.mean() < 0.01 and error.max() <= 2  # Rounding can tip a sample.


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("text", CHAINS)
def test_kernels_agree_with_their_twins(text, kind, monkeypatch):
    assert_twins_agree(monkeypatch, text, kind)


@pytest.mark.parametrize("text", ["clahe", "gamma=0.7", "gamma=1:0.3,relight"])
def test_they_agree_when_they_store_bytes(text, monkeypatch):
    assert_twins_agree(monkeypatch, text, "4:2:0", Packing(8, limited=True))


def test_those_comparisons_reach_every_twin(monkeypatch):
    called = set()
    monkeypatch.setattr(twins, "mode", "plain")
    for each in twins.everyone:
        spy = lambda *given, each=each, plain=each.plain: called.add(each) or plain(*given)  # noqa: E731
        monkeypatch.setattr(each, "plain", spy)
    for text in CHAINS:
        results(text, "4:2:0")
    assert [each.kernel.__name__ for each in twins.everyone if each not in called] == []


def fresh_python(code, cache="cache"):
    settings = {"NUMBA_CACHE_DIR": cache, "LIVELENS_KERNELS": ""}
    return subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings).split()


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
from filters import Chain, LivelensError
from filters.engine import twins
from filters.registry import catalogue
from stream import presets

twins.mode, Dispatcher.compile, count = "plain", None, 0
for text in [*catalogue(), *map(str, map(presets.load_preset, presets.shipped()))]:
    try:
        chain = Chain.parse(text.replace("auto", "none"))
        for picture in np.random.default_rng(0).integers(256, size=(2, 64, 64, 3), dtype="u1"):
            chain(picture)
        count += 1
    except LivelensError:  # It needs an argument.
        pass
print(count)
"""
    assert int(*fresh_python(code)) > 50
