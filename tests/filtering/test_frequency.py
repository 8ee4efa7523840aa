import numpy as np
import pytest
from scenes import luma, noisy, scene, tone
from scipy import ndimage

from filters import Chain, Frame
from filters.engine import fourier
from filters.transfer import Convolver

PICTURE = noisy(scene(61, 84), 5)


def textbook(picture, response, pad="zero"):
    shape = np.multiply(picture.shape, 2 if pad == "zero" else 1)
    v, u = np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij")
    with np.errstate(all="ignore"):
        filtered = np.fft.ifft2(np.fft.fft2(picture, shape) * response(u, v, np.hypot(u, v)))
    return filtered.real[: picture.shape[0], : picture.shape[1]]


def high(distance, cutoff):
    return 1 - 1 / (1 + (distance / cutoff) ** 4)


def band(d):
    return (d * d - 0.04) / (d * 0.07)


RESPONSES = {
    "lowpass=0.11:shape=ideal": lambda u, v, d: d <= 0.11,
    "lowpass=0.1:order=3": lambda u, v, d: 1 / (1 + (d / 0.1) ** 6),
    "lowpass=0.1:shape=gaussian": lambda u, v, d: np.exp(-d * d / 0.02),
    "highpass=0.05": lambda u, v, d: high(d, 0.05),
    "emphasis=0.05:offset=0.5:gain=2": lambda u, v, d: 0.5 + 2 * high(d, 0.05),
    "bandreject=0.2:0.07:shape=ideal": lambda u, v, d: abs(d - 0.2) > 0.035,
    "bandreject=0.2:0.07": lambda u, v, d: 1 / (1 + band(d) ** -4),
    "bandreject=0.2:0.07:shape=gaussian": lambda u, v, d: 1 - np.exp(-(band(d) ** 2)),
    "bandpass=0.2:0.07:shape=gaussian": lambda u, v, d: np.exp(-(band(d) ** 2)),
    "notch=at=0.1/-0.2:radius=0.02": lambda u, v, d: (
        high(np.hypot(u - 0.1, v + 0.2), 0.02) * high(np.hypot(u + 0.1, v - 0.2), 0.02)
    ),
    "notch=strip=rows:shape=ideal": lambda u, v, d: (abs(u) > 0.01) | (abs(v) < 0.02),
    "sharpen=domain=frequency:normalize=0": lambda u, v, d: 1 + 4 * np.pi**2 * d * d,
}


@pytest.mark.parametrize("pad", ["zero", "none"])
@pytest.mark.parametrize("chain", RESPONSES)
def test_is_the_textbook_procedure(chain, pad):
    middle = 128 if chain.startswith(("highpass", "bandpass")) else 0
    expected = textbook(PICTURE, RESPONSES[chain], pad) + middle
    assert np.abs(luma(f"{chain}:pad={pad}", PICTURE) - expected).max() < 0.01


def test_homomorphic_is_the_textbook_procedure():
    logs = textbook(np.log1p(PICTURE), lambda u, v, d: 0.25 + 1.75 * (1 - np.exp(-d * d / 0.01)))
    assert np.allclose(luma("homomorphic=0.1:0.25:2:pad=zero", PICTURE), np.expm1(logs), 1e-3)


def test_homomorphic_evens_out_light_and_keeps_brightness():
    lit = np.full((120, 160), 150.0) * np.linspace(0.3, 1, 160)
    out = luma("homomorphic=0.05:low=0", lit)
    assert np.ptp(out) < np.ptp(lit) / 8 and out.mean() == pytest.approx(lit.mean(), rel=0.1)


def test_normalised_frequency_sharpening():
    curve = textbook(PICTURE, lambda u, v, d: -d * d, "none")
    expected = PICTURE - 255 * curve / abs(curve).max()
    assert np.abs(luma("sharpen=domain=frequency:pad=none", PICTURE) - expected).max() < 0.01


@pytest.mark.parametrize(("shape", "gain"), [("butterworth", 0.5), ("gaussian", 0.607)])
def test_gain_at_the_cutoff(shape, gain):
    out = luma(f"lowpass=0.125:shape={shape}:pad=none", 100 + tone((32, 64), 0.125, 0, 50))
    assert np.ptp(out) / 100 == pytest.approx(gain, abs=1e-3)


@pytest.mark.parametrize("sigma", [1.5, 12])
def test_reflected_borders_match_a_spatial_blur(sigma):
    picture = scene(200, 301)
    out = luma(f"lowpass={1 / (2 * np.pi * sigma)}:shape=gaussian", picture)
    assert np.abs(out - ndimage.gaussian_filter(picture, sigma)).max() < 0.05


def test_sobel_by_the_padded_fft_agrees_with_convolution():
    def smooth(f):
        return 2 + 2 * np.cos(2 * np.pi * f)

    engine = fourier.transform((122, 168))
    engine.picture[:] = np.pad(PICTURE, [(0, 61), (0, 84)])
    u, v = fourier.frequencies(engine.shape)
    engine.forward()[:] *= 2j * np.sin(2 * np.pi * u) * smooth(v) / engine.picture.size
    assert np.allclose(
        engine.inverse()[:61, :84], ndimage.sobel(PICTURE, 1, mode="constant"), atol=0.01
    )


@pytest.mark.parametrize("width", [84, 83])
def test_the_transform_conserves_energy(width):
    engine = fourier.transform((61, width))
    engine.picture[:] = picture = PICTURE[:, :width]
    power = fourier.centred(np.abs(engine.forward()) ** 2, width)
    assert power.sum(dtype=float) / picture.size == pytest.approx((picture**2).sum(), rel=1e-5)


@pytest.mark.parametrize("width", [84, 83])
def test_spectrum_agrees_with_numpy(width):
    picture = PICTURE[:, :width]
    spectrum = np.fft.fftshift(np.fft.fft2(picture))
    for kind, power in ("magnitude", 1), ("power", 2):
        logs = np.log1p(abs(spectrum) ** power)
        assert np.abs(luma(f"spectrum={kind}", picture) - 255 * logs / logs.max()).max() < 0.1
    angle = (luma("spectrum=phase", picture) / 127.5 - 1) * np.pi
    assert np.abs(np.exp(1j * angle) - spectrum / abs(spectrum)).max() < 0.01


@pytest.mark.parametrize(("pad", "transforms"), [("reflect", 1), ("none", 1), ("zero", 3)])
def test_neighbours_share_a_transform_where_the_result_is_the_same(monkeypatch, pad, transforms):
    steps = [
        f"{step}:pad={pad}" for step in ("highpass=0.04", "emphasis=0.1:offset=0.6", "lowpass=0.2")
    ]
    expected = picture = scene(200, 260)
    for step in steps:
        expected = luma(step, expected)
    calls, original = [], Convolver.__call__
    monkeypatch.setattr(Convolver, "__call__", lambda *given: calls.append(1) or original(*given))
    assert np.abs(luma(",".join(steps), picture) - expected).max() < 0.1
    assert len(calls) == transforms


def test_plans_are_made_once(monkeypatch):
    chain, frame = Chain.parse("notch,lowpass"), Frame((scene(70, 90),))
    for _ in range(9):
        chain(frame)
    monkeypatch.setattr("pyfftw.FFTW", None)
    assert all(chain(frame).shape == frame.shape for _ in range(9))
