"""What every registered filter must do."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import color_scene, noisy, scene, to_bytes

from filters import Frame, Integer, LivelensError, Number, UsageError, catalogue, create

pytestmark = pytest.mark.parametrize("name", catalogue())


def subsampled(height, width, seed=0):
    luma = noisy(scene(height, width), 4, seed)
    return Frame((luma, luma[::2, ::2] / 8 - 15, 15 - luma[::2, ::2] / 8))


def frames():
    grey, color = to_bytes(noisy(scene(67, 93), 4)), color_scene(41, 50)
    holed = (grey / 255).astype(np.float32)
    holed[3, 4], holed[9, 9], holed[20, 1] = np.nan, np.inf, -np.inf
    arrays = [
        grey, color, grey.astype(np.uint16) + 500, color.astype(np.uint16) * 257, holed,
        color / 255, grey * 1e-9, grey * 1e30, grey - 128.0, np.dstack([color, color[..., 0]]),
        grey[::2, ::3],
        np.zeros_like(grey), np.full_like(color, 255), np.full((40, 40), np.nan),
        grey[:1, :1], color[:2, :3], grey[:1], grey[:, :1], grey[:17, :17],
    ]  # fmt: skip
    return [*map(Frame.from_array, arrays), subsampled(67, 93), subsampled(3, 3)]


def check(running, frame):
    before = [plane.copy() for plane in frame.planes]
    out = running(frame)
    assert all(map(np.array_equal, before, frame.planes))
    assert all(np.isfinite(plane).all() and plane.size for plane in out.planes)
    down, across = out.subsampling
    assert all(plane.shape == out.luma[::down, ::across].shape for plane in out.chroma)
    assert (out.time, out.depth) == (frame.time, frame.depth)
    assert isinstance(running.status, str)
    return out


def test_takes_any_frame_in_any_order(name):
    running = create(name)
    for frame in frames():
        for _ in range(3):
            check(running, frame)


def test_results_stay_valid_after_later_frames(name):
    running = create(name)
    outputs = [(out := running(subsampled(140, 160, seed)), out.luma.copy()) for seed in range(4)]
    assert all(np.array_equal(out.luma, kept) for out, kept in outputs)


@pytest.mark.parametrize("how", ["gap", "size", "interrupt"])
def test_forgets_the_past(name, how):
    used, frame = create(name), subsampled(48, 64, 9)
    for seed in range(3):
        used(subsampled(50 if how == "size" else 48, 64, seed))
    if how == "interrupt":
        used.interrupt()
    after = used(replace(frame, gap=how == "gap"))
    assert np.array_equal(after.luma, create(name)(frame).luma)


def test_takes_every_declared_value_while_running(name):
    running = create(name)
    for key, parameter in running.parameters.items():
        for value in parameter.examples():
            running.set(**{key: value})
            assert parameter.parse(parameter.format(running.values[key])) == running.values[key]
            for frame in (subsampled(37, 45), Frame.from_array(np.uint16(scene(20, 24) * 9))):
                if name == "scale" and value == 16384:
                    frame = Frame.from_array(np.ones((1, 500) if key == "width" else (500, 1)))
                check(running, frame)
                check(running, frame)
            for steps in (-3, 1):
                parameter.parse(parameter.nudge(running.values[key], steps))
        for position in (0, 0.37, 1):
            parameter.parse(parameter.at_position(position))
        running.set(**{key: parameter.default})


def test_takes_random_combinations(name):
    random = np.random.default_rng(0)
    for _ in range(12):
        choices = {key: each.examples() for key, each in catalogue()[name].parameters.items()}
        running = create(
            name, **{key: pool[random.integers(len(pool))] for key, pool in choices.items()}
        )
        if name == "scale" and min(running.width, running.height) == 16384:
            with pytest.raises(LivelensError, match="limit"):
                running(subsampled(33, 35))
        elif not (name == "scale" and 16384 in running.values.values()):
            for seed in range(2):
                check(running, subsampled(33, 35, seed))


def test_refuses_other_values_by_name(name):
    with pytest.raises(UsageError, match=f"{name} has no parameter 'bogus'"):
        create(name, bogus=1)
    for key, parameter in catalogue()[name].parameters.items():
        wrong = [3.5j] if parameter.kind == "picture" else ["nonsense", "nan", "inf", 3.5j]
        if isinstance(parameter, Number | Integer):
            wrong += [parameter.low - 1, parameter.high + 1]
        for value in wrong:
            with pytest.raises(UsageError, match=f"{name}: {key} must be"):
                create(name, **{key: value})
