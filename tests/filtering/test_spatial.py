import numpy as np
import pytest
from scenes import luma, noisy, scene
from scipy import ndimage as nd

WORKED = np.array(
    [[0, 1, 0, 6, 5], [2, 3, 1, 2, 5], [1, 2, 7, 5, 4], [1, 0, 6, 5, 2], [2, 3, 5, 7, 6]]
)
MASK = np.arange(9.0).reshape(3, 3) / 20


@pytest.mark.parametrize(
    ("chain", "value"),
    [
        ("box", 31 / 9), ("gaussian=size=3", 66 / 16), ("median", 3), ("min", 0), ("max", 7),
        ("laplacian=4", 128 - 14), ("laplacian=8", 128 - 32),
    ],
)  # fmt: skip
def test_worked_values(chain, value):
    assert luma(chain, WORKED)[2, 2] == pytest.approx(value, abs=1e-5)


def sobel(f):
    return np.hypot(nd.sobel(f, 0), nd.sobel(f, 1))


def roberts(f):
    p = np.pad(f, (0, 1), "edge")
    return np.hypot(p[1:, 1:] - f, p[1:, :-1] - p[:-1, 1:])


def fuzzy_edge(f):
    p = np.pad(f, 1, "edge")
    neighbours = p[:-2, 1:-1], p[2:, 1:-1], p[1:-1, :-2], p[1:-1, 2:]
    return 255 * np.min([np.exp(-((each - f) ** 2) / 200) for each in neighbours], axis=0)


ORACLES = {
    "box=7": lambda f: nd.uniform_filter(f, 7),
    "gaussian=2.3": lambda f: nd.gaussian_filter(f, 2.3),
    "median": lambda f: nd.median_filter(f, 3),
    "median=5": lambda f: nd.median_filter(f, 5),
    "median=13": lambda f: nd.median_filter(f, 13),
    "min=5": lambda f: nd.minimum_filter(f, 5),
    "max=5": lambda f: nd.maximum_filter(f, 5),
    "rank=25": lambda f: nd.percentile_filter(f, 25, 3),
    "rank=80:7": lambda f: nd.percentile_filter(f, 80, 7),
    "rank=10:9": lambda f: nd.percentile_filter(f, 10, 9),
    f"kernel={'|'.join(map(str, MASK.flat))}": lambda f: nd.correlate(f, MASK),
    f"kernel={'|'.join(map(str, MASK.flat))}:convolution": lambda f: nd.convolve(f, MASK),
    "kernel=1|2|5:normalize=1": lambda f: nd.correlate1d(f, np.array([1, 2, 5]) / 8),
    "laplacian": lambda f: nd.laplace(f) + 128,
    "sharpen=0.7": lambda f: f - 0.7 * nd.laplace(f),
    "sharpen=neighbors=8": lambda f: 10 * f - 9 * nd.uniform_filter(f, 3),
    "unsharp=2:1.5": lambda f: f + 2 * (f - nd.gaussian_filter(f, 1.5)),
    "gradient": sobel,
    "gradient=prewitt:l1": lambda f: abs(nd.prewitt(f, 0)) + abs(nd.prewitt(f, 1)),
    "gradient=roberts": roberts,
    "detail": lambda f: f + (f - nd.laplace(f)) * nd.uniform_filter(sobel(f), 5) / 1020,
    "fuzzyedge=10": fuzzy_edge,
}


@pytest.mark.parametrize("chain", ORACLES)
def test_agrees_with_scipy(chain):
    picture = noisy(scene(301, 443), 6)  # Large enough to be shared between threads.
    assert np.abs(luma(chain, picture) - ORACLES[chain](picture)).max() < 0.05
