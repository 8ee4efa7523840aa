import numpy as np
import pytest
from scenes import luma, moved, noisy, psnr, run, scene, to_bytes, tone
from scipy import ndimage
from skimage import data

from benchmarks.quality import harm
from filters import Chain, Frame, create
from filters.frequency.notch import sweeps

SHAPE = (360, 480)
CLEAN = noisy(scene(*SHAPE), 1)
Y, X = np.indices(SHAPE)
TONES = [(0.1131, 0.0372, 8), (0, 0.0613, 5), (-0.3017, 0.2244, 12)]


def striped(phase=0.0, stretch=1.0):
    return CLEAN + sum(tone(SHAPE, u * stretch, v * stretch, a, phase) for u, v, a in TONES)


def test_cleans_a_still_up_to_its_borders_and_reports_the_tones():
    notch = create("notch")
    error = notch(Frame((striped(),))).luma - CLEAN
    assert abs(error).max() < 1.2 and psnr(error, 0) > 56
    for found, (u, v, amplitude) in zip(
        notch.found, sorted(TONES, key=lambda t: -t[2]), strict=True
    ):
        assert found.period == pytest.approx(1 / np.hypot(u, v), rel=0.002)
        assert found.angle == pytest.approx(np.degrees(np.arctan2(v, u)) % 180, abs=0.3)
        assert found.amplitude == pytest.approx(amplitude, abs=0.3)


def test_follows_rolling_and_drifting_tones():
    assert psnr(run("notch", [striped(0.9 * n, 1 + 0.002 * n) for n in range(16)]), CLEAN) > 52


def test_tones_may_appear_and_vanish():
    out = run("notch", [CLEAN] * 5 + [striped(n) for n in range(10)] + [CLEAN] * 3)
    assert psnr(out[11:], CLEAN) > 52 and np.array_equal(out[-1], np.float32(CLEAN))


@pytest.mark.parametrize(
    ("u", "v"), [(0, 0.5), (0.5, 0.5), (0.497, 0.1), (0.25, 0), (0.004, 0.033)]
)
def test_awkward_frequencies(u, v):
    assert psnr(run("notch", [CLEAN + tone(SHAPE, u, v, 8, 0.4)] * 3), CLEAN) > 46


def test_cleans_chroma():
    plain = CLEAN[::2, ::2] / 9
    out = create("notch")(Frame((CLEAN, plain + tone(plain.shape, 0.21, 0.13, 6), plain)))
    assert psnr(out.chroma[0], plain) > 55 and np.array_equal(out.luma, np.float32(CLEAN))


def test_cleans_dim_16_bit_data():
    assert psnr((run("notch", [500 + striped() / 4], 16)[0] - 500) * 4, CLEAN) > 52


def test_prints_no_ripple_into_highlights_or_bars():
    truth = CLEAN.copy()
    truth[100:220, 150:300] = 255
    picture = to_bytes(truth + tone(SHAPE, 0.11, 0.04, 10))
    picture[:30] = 0
    out = luma("notch", picture)
    assert out[110:215, 160:290].std() < 1 and abs(out[:30]).max() < 1


def test_the_pattern_is_what_is_removed():
    assert np.allclose(
        luma("notch=keep=pattern", striped()) - 128, striped() - luma("notch", striped()), atol=1e-3
    )


def test_a_spared_frequency_stays():
    kept = CLEAN + tone(SHAPE, *TONES[0])
    assert psnr(luma("notch=spare=0.113/0.037", striped()), kept) > 50


def _power(picture):
    return abs(np.fft.rfft2((picture - picture.mean()) * np.outer(*map(np.hanning, SHAPE)))) ** 2


PATTERNS = {
    "moire": CLEAN + CLEAN / 35 * np.cos(0.45 * X + 2.5 * np.sin(Y / 90) + (X / 330) ** 2),
    "scan lines": CLEAN * (1 - 0.3 * (Y % 6 < 2)),
    "halftone": ndimage.gaussian_filter(
        230.0 * (64 * (np.cos(0.83 * (X + Y)) + np.cos(0.83 * (X - Y))) + 128 < CLEAN), 0.8
    ),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_real_patterns_lose_their_peaks_and_little_else(name):
    before, after = _power(PATTERNS[name]), _power(luma("notch", PATTERNS[name]))
    far = np.hypot(np.fft.fftfreq(SHAPE[0])[:, None], np.fft.rfftfreq(SHAPE[1])) > 0.05
    added = _power(PATTERNS[name] - CLEAN) * far
    peak = added > added.max() / 10
    assert before[peak].sum() > 10**1.5 * after[peak].sum()
    assert abs(10 * np.log10(np.median(after / before))) < 1
    assert after[~far].sum() == pytest.approx(before[~far].sum(), rel=0.1)


STRUCTURES = {
    "brick photograph": data.brick(),
    "coins": data.coins(),
    "printed page": data.page(),
    "small checkerboard": data.checkerboard(),
    "checkerboard": noisy(40.0 + 160 * ((X // 16 + Y // 16) % 2), 2),
    "checkerboard in uneven light": CLEAN * (0.5 + 0.5 * ((X // 12 + Y // 12) % 2)),
    "brick wall": noisy(np.where((Y % 16 < 3) | ((X + Y // 16 % 2 * 16) % 32 < 3), 190, 100), 4),
    "ruling": noisy(60.0 + 100 * (X // 10 % 2), 2),
    "striped shirt": CLEAN + tone(SHAPE, 0.01, 0.09, 30) * (np.hypot(X - 240, Y - 250) < 130),
}


@pytest.mark.parametrize("name", STRUCTURES)
def test_real_structure_survives(name):
    assert psnr(run("notch", [STRUCTURES[name]] * 5), STRUCTURES[name]) > 45


def test_interference_over_real_structure_goes_alone():
    board = STRUCTURES["checkerboard"]
    assert psnr(luma("notch", board + tone(SHAPE, 0.113, 0.052, 8)), board) > 45


def test_sensitivity_overrules_the_guard():
    board = STRUCTURES["checkerboard"]
    assert luma("notch=2", board).std() < board.std() / 2


def test_a_grating_that_moves_with_the_scene_is_spared():
    grating = CLEAN + tone(SHAPE, 40 / 480, 9 / 360, 9)
    video = [moved(grating, 0.4 * n, 1.5 * n) for n in range(16)]
    assert psnr(run(Chain.parse("notch"), video)[-3:], video[-3:]) > 60


@pytest.mark.parametrize("name", harm.pictures())
def test_text_tables_and_texture_survive(name):
    picture = harm.pictures()[name]
    assert psnr(Chain.parse("notch,destripe")(picture), picture) > 45


def test_a_tone_over_text_goes_alone():
    page = harm.page(12, 15, 60, 200)
    assert psnr(luma("notch", page + tone(page.shape, 0.131, 0.083, 9)), page) > 45


def test_a_moire_that_follows_the_picture_goes():
    tones = CLEAN / 255
    screen = np.cos(1.0 * X + 1.07 * Y + np.sin(X / 60)) + np.cos(
        1.1 * X - 0.98 * Y + np.sin(Y / 70)
    )
    spoiled = CLEAN + 70 * tones * (1 - tones) * screen
    assert psnr(luma("notch", spoiled), CLEAN) > psnr(spoiled, CLEAN) + 12


def test_a_tone_that_keeps_step_with_a_pan_by_chance_stays_out():
    video = [moved(CLEAN, 0, 1.5 * n) for n in range(26)]
    phases = np.cumsum([0.9 if n < 8 else -2 * np.pi * 0.083 * 1.5 for n in range(26)])
    out = run("notch", [f + tone(SHAPE, 0.083, 0.025, 9, p) for f, p in zip(video, phases)])
    assert min(map(psnr, out, video)) > 50


@pytest.mark.parametrize(("u", "v"), [(0.011, 0.008), (-0.004, 0.016)])
def test_long_waves_go(u, v):
    picture = data.camera() * 0.8 + 25
    assert psnr(luma("notch", picture + tone(picture.shape, u, v, 8, 1)), picture) > 46


@pytest.mark.parametrize("apart", [1.3, 2, 3])
def test_close_pairs_go(apart):
    pair = tone(SHAPE, 0.09, 0.05, 9) + tone(SHAPE, 0.09 + apart / 480, 0.05, 7, 2)
    assert psnr(luma("notch", CLEAN + pair), CLEAN) > 48


@pytest.mark.parametrize("shape", [(32, 32), (45, 83), (200, 131)])
def test_the_sweeps_agree_with_plain_sums(shape):
    plane = noisy(np.full(shape, 100.0), 20).astype(np.float32)
    frequency, phasor = np.array([[0.11, -0.23], [0.4, 0.02]]), np.array([3 + 1j, -2j])
    y, x = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    waves = np.array([np.exp(2j * np.pi * (v * y + u * x)) for v, u in frequency])
    down, across = (sweeps.axis(side).windows[:, :side] for side in shape)
    phasors, level = sweeps.measure_tiles(plane, frequency)
    assert np.allclose(phasors, 2 * down @ (plane * waves.conj()) @ across.T, atol=1e-3)
    assert np.allclose(level, down @ plane @ across.T, atol=1e-3)
    expected = plane - np.tensordot(phasor, waves, 1).real
    assert np.allclose(sweeps.subtract(plane, frequency, phasor, None), expected, atol=1e-3)


@pytest.mark.parametrize("size", [0.65, 0.9, 1.15])
@pytest.mark.parametrize("period", [4.5, 7.3, 11])
def test_stripes_that_end_at_an_outline_stay(size, period):
    y, x = np.indices((360, 480))
    inside = np.hypot(y / 180 - 1, x / 240 - 1) < size
    stripes = tone(inside.shape, 0.25 / period, 0.97 / period, 10)
    picture = np.float32(noisy(190 + inside * (stripes - 25), 3))
    assert np.array_equal(Chain.parse("notch")(Frame((picture,))).luma, picture)
