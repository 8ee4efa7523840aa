"""What holds on every frame, over random changes of light."""

import numpy as np
import pytest
from skimage import data

from benchmarks.common import as_bytes
from benchmarks.quality.lit_scenes import encoded, fitted, linear
from filters import Chain, Frame

VIEWS = [
    linear(fitted(photo, 128, 96) / 255)
    for photo in (data.astronaut(), data.coffee(), data.chelsea(), data.stereo_motorcycle()[0])
]
CHAINS = "relight", "whitebalance", "deflicker", "deflicker,whitebalance,relight"
SEEDS = range(12)


def random_light(random):
    """The gain of each of red, green and blue: anything from none to good, and of any colour."""
    level = random.choice([0, 1, 10 ** random.uniform(-2, 0), random.uniform(0.1, 1)])
    return level * np.exp(random.uniform(-0.35, 0.35) * np.array([1, 0, -1]))


def filmed(view, light, random):
    signal = 255 * encoded((view * light).clip(0, 1))
    return as_bytes(signal + random.normal(0, 1, (*view.shape[:2], 1)))


def through(chain, video):
    running = Chain.parse(chain)
    return np.array([running(Frame.from_array(x, n / 30)).to_array() for n, x in enumerate(video)])


def luma(video):
    return video @ np.array([0.299, 0.587, 0.114])


def change_of_light(seed):
    """A steady light, a switch or a fade, and another steady light."""
    random = np.random.default_rng(seed)
    view = VIEWS[seed % len(VIEWS)] * random.uniform(0.5, 1.2)
    first, last = random_light(random), random_light(random)
    shares = np.linspace(0, 1, random.choice([2, 3, 5, 12, 40])) ** random.uniform(0.5, 3)
    shares = np.r_[np.zeros(6), shares, np.ones(20)][:, None]
    return np.array([filmed(view, light, random) for light in first + shares * (last - first)])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("chain", CHAINS)
def test_a_change_of_light_makes_no_flash_and_nothing_white(chain, seed):
    video = change_of_light(seed)
    before, after = luma(video), luma(through(chain, video))
    settled = max(luma(through(chain, video[[end]])).mean() for end in (0, -1))
    assert after.mean(axis=(1, 2)).max() <= settled + 10
    assert not (after[before < 240] >= 250).any()
    only_noise = before.max(axis=(1, 2)) < 6
    assert (after[only_noise].mean(axis=(1, 2)) < 4).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_relight_keeps_hue_and_never_darkens(seed):
    video = change_of_light(seed)
    result = through("relight", video)
    colours = [each @ np.exp(2j * np.pi * np.arange(3) / 3) for each in (video, result)]
    colourful = np.abs(colours[0]) > 25
    assert (np.abs(np.angle(colours[1][colourful] / colours[0][colourful], deg=True)) < 4).all()
    assert (luma(result) > luma(video) - 1.5).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_deflicker_widens_the_swing_of_no_part_however_much_clips(seed):
    random = np.random.default_rng(seed)
    view = VIEWS[seed % len(VIEWS)] * random.uniform(0.5, 4)
    gains = 1 + random.uniform(0.1, 0.5) * np.sin(np.arange(30) * random.uniform(0.5, 3))
    video = as_bytes([255 * encoded((view * gain).clip(0, 1)) for gain in gains])
    before, after = (np.ptp(luma(each), axis=0) for each in (video, through("deflicker", video)))
    assert np.quantile(after - before, 0.99) < 2 and after.mean() < before.mean()
