import numpy as np
import pytest
from scenes import luma, moved, noisy, psnr, run, scene, still
from scipy import fft, ndimage
from skimage import data

from benchmarks.quality import camera, camera_model, events, faint, harm
from filters import Chain, Frame, create
from filters.engine import cores

PICTURE = scene(192, 256)
STILL = still(PICTURE, 20)
Y, X = np.indices(PICTURE.shape)


def grain(video):
    noise = ndimage.gaussian_filter(noisy(0 * video, 1), (0, 0.7, 0.7))
    return video + 8 * noise / noise.std()


SPOILERS = {
    "white 5": (lambda video: noisy(video, 5), 5, 11),
    "white 15": (lambda video: noisy(video, 15), 15, 13),
    "shot": (lambda video: np.random.default_rng(0).poisson(video), 11, 12),
    "grain": (grain, 8, 10),
}


@pytest.mark.parametrize("kind", SPOILERS)
def test_measures_and_removes_noise(kind):
    spoil, sigma, gain = SPOILERS[kind]
    video, chain = spoil(STILL), Chain.parse("denoise")
    assert psnr(run(chain, video)[10:], PICTURE) > psnr(video, PICTURE) + gain
    assert chain[0].sigma == pytest.approx(sigma, rel=0.1)


def test_follows_a_change_of_gain():
    chain = Chain.parse("denoise")
    for sigma in (3, 15, 4):
        run(chain, noisy(STILL[:5], sigma, sigma))
        assert chain[0].sigma == pytest.approx(sigma, rel=0.15)


def test_cleans_a_single_still():
    assert psnr(luma("denoise", noisy(PICTURE, 12)), PICTURE) > psnr(12, 0) + 7


def test_cleans_chroma():
    denoise, plain = create("denoise"), PICTURE[::2, ::2] / 4 - 30
    for seed in range(10):
        out = denoise(Frame((PICTURE, noisy(plain, 6, seed), noisy(plain, 6, 99 + seed))))
    assert all(np.std(plane - plain) < 1.5 for plane in out.chroma)


def test_scale_does_not_matter():
    video = noisy(STILL[:12], 8)
    denoise = create("denoise")
    dim = [(denoise(Frame((500 + x / 4,), depth=16, measured=False)).luma - 500) * 4 for x in video]
    assert psnr(dim[-1], PICTURE) == pytest.approx(
        psnr(run("denoise", video)[-1], PICTURE), abs=0.3
    )


def test_no_ghost_behind_a_moving_object():
    video = np.array(
        [np.where(np.hypot(X - 20 - 11 * n, Y - 90) < 18, 235, PICTURE) for n in range(16)]
    )
    trail = (video[-2] == 235) & (video[-1] != 235)
    assert abs((run("denoise", noisy(video, 10))[-1] - PICTURE)[trail].mean()) < 2


def test_no_ghost_after_a_cut():
    other = scene(192, 256, seed=4)
    error = run("denoise", noisy(np.array([*STILL[:12], other]), 10))[-1] - other
    ghost = PICTURE - PICTURE.mean()
    assert abs((error * ghost).sum() / (ghost**2).sum()) < 0.01


@pytest.mark.parametrize(("sigma", "least"), [(0, 40), (10, 31)])
def test_no_smear_in_a_pan_over_texture(sigma, least):
    gravel = data.gravel().astype(float)
    video = np.array([moved(gravel, 1.3 * n, 3.4 * n)[100:292, 100:356] for n in range(14)])
    assert psnr(run("denoise", noisy(video, sigma))[8:], video[8:]) > least


@pytest.mark.parametrize("behaviour", faint.HEIGHTS)
def test_faint_spots_keep_their_contrast(behaviour):
    assert faint.contrast_kept("denoise", behaviour, 2.5) > 0.8


@pytest.mark.parametrize("effort", ["fast", "standard", "best"])
@pytest.mark.parametrize("kind", ["white 5", "grain"])
def test_plain_grain_goes_and_the_level_stays(kind, effort):
    still, video, blotches, shift = faint.grain_left(f"denoise=effort={effort}", kind)
    assert still < 0.25 and video < 0.15 and blotches < 0.5 and shift < 0.5


@pytest.mark.parametrize("effort", ["fast", "standard", "best"])
@pytest.mark.parametrize("steps", [None, (1, 1), (1, 2), (2, 2), (1, 4)])
def test_every_size_and_subsampling_is_cleaned(steps, effort):
    for shape in (1, 1), (2, 35), (17, 3), (67, 93):
        denoise, color = create("denoise", effort=effort), np.full(shape, 20.0)
        truth = [PICTURE[: shape[0], : shape[1]]]
        truth += [color[:: steps[0], :: steps[1]]] * 2 if steps else []
        for seed in range(0, 15, 3):
            out = denoise(Frame(tuple(noisy(x, 8, seed + n) for n, x in enumerate(truth))))
        errors = [np.std(plane - x) for plane, x in zip(out.planes, truth, strict=True)]
        assert max(errors) < (4 if shape == (67, 93) else 12)


def test_strength_trades_texture_for_smoothness():
    picture = noisy(data.gravel()[:160, :160], 10)
    changes = [np.std(luma(f"denoise=strength={s}", picture) - picture) for s in (0, 0.5, 1, 2)]
    assert changes[0] < 1e-4 and changes == sorted(set(changes))


def test_one_frame_means_no_history():
    video = noisy(STILL[:8], 10)
    alone, averaged = (run(f"denoise=frames={n}", video)[-1] for n in (1, 32))
    assert psnr(alone, PICTURE) < psnr(averaged, PICTURE) - 2


def test_the_number_of_threads_does_not_matter(monkeypatch):
    video, outputs = noisy(still(scene(400, 520), 3), 8), []
    for threads in (1, 3):
        monkeypatch.setattr(cores, "THREADS", threads)
        outputs.append(run("notch,denoise,clahe", video))
    assert np.abs(outputs[0] - outputs[1]).mean() < 0.01


@pytest.mark.parametrize("name", [name for name in harm.pictures() if name not in ("face", "fur")])
def test_leaves_clean_text_charts_and_texture_alone(name):
    picture = harm.pictures()[name]
    assert psnr(create("denoise")(picture), picture) > 45


def filmed(kind, frames=16):
    view = np.array([data.coffee()[100:292, 150 + n : 406 + n] for n in range(frames)])
    return camera_model.shoot(view, kind)


@pytest.mark.parametrize(("kind", "gain"), [("raw", 3.5), ("MJPEG", 3), ("H.264", 0.4)])
def test_cleans_what_a_camera_sends(kind, gain):
    sent, truth = filmed(kind)
    clean = camera.filtered("denoise", sent)
    assert psnr(clean[0][8:], truth[0][8:]) > psnr(sent[0][8:], truth[0][8:]) + gain
    assert psnr(clean[1][8:], truth[1][8:]) > psnr(sent[1][8:], truth[1][8:]) + gain / 2 - 0.5


@pytest.mark.parametrize("touched_up", [0, 0.5])
def test_repeated_frames_come_out_as_clean(touched_up):
    video = noisy(STILL[:10], 8)
    doubled = run("denoise", noisy(np.repeat(video, 2, axis=0), touched_up, 1))
    assert psnr(doubled[-4:], PICTURE) > psnr(run("denoise", video)[-2:], PICTURE) - 0.5


def test_a_small_change_in_a_repeated_frame_is_not_lost():
    video = noisy(STILL[:8], 8)
    pointer = video[-1].copy()
    pointer[50:56, 60:66] = 255
    assert run("denoise", [*video, pointer])[-1][51:55, 61:65].min() > 225


@pytest.mark.parametrize("frames", [1, 5])
def test_invents_no_gratings_or_rings_on_a_dark_field(frames):
    distance = np.hypot(Y % 64 - 32, X % 64 - 32)
    truth = 500 + 60 * np.exp(-(distance**2) / 4)
    error = run("denoise", noisy(still(truth, frames), 5), 16)[-1] - truth
    rings = [error[np.rint(distance) == radius].mean() for radius in range(3, 9)]
    assert error.std() < 1.2 and min(rings) > -1
    # In the empty patches, the strongest fine wave has a small part of the noise's power of 25.
    patches = error.reshape(12, 16, 16, 16).swapaxes(1, 2)[::4].reshape(-1, 16, 16)
    power = (fft.dctn(patches, axes=(1, 2), norm="ortho") ** 2)[:, np.hypot(Y, X)[:16, :16] > 6]
    assert np.median(power.max(axis=1)) < 1


def test_noise_is_still_measured_when_every_frame_comes_twice():
    levels = np.repeat([4, 7], 24)[:, None, None]
    video = np.repeat(PICTURE + levels * noisy(np.zeros((48, *PICTURE.shape)), 1), 2, axis=0)
    chain = Chain.parse("denoise=effort=fast")
    for frame in noisy(video, 0.3, 1):
        chain(Frame((frame,)))
    assert chain[0].sigma == pytest.approx(7, rel=0.15)


def test_fast_leaves_no_stairs_on_a_faint_slope():
    slope = 60 + 0.5 * X
    clean = run("denoise=effort=fast:frames=1", noisy(still(slope, 4), 8))[-1]
    assert np.diff(clean.mean(axis=0))[16:-16].max() < 2.5


def test_best_is_no_worse_than_standard_on_a_sharp_still_view():
    picture = data.coffee()[80:240, 100:340, 1].astype(float)
    video = noisy(still(picture, 36), 10)
    standard, best = (run(f"denoise=effort={each}", video)[20:] for each in ("standard", "best"))
    assert psnr(best, picture) > psnr(standard, picture) - 0.1


def test_colour_has_a_strength_of_its_own():
    planes = tuple(noisy(np.full((96, 128), level), 8, level) for level in (120, 0, 1))
    none, less, usual = (
        Chain.parse(f"denoise=effort=standard:color={x}")(Frame(planes)) for x in (0, 0.4, 1)
    )
    assert np.array_equal(none.planes[1], np.float32(planes[1]))
    assert usual.planes[1].std() < less.planes[1].std() / 2 < none.planes[1].std() / 2
    assert np.array_equal(none.luma, usual.luma)


def test_one_wild_float_stays_and_spoils_nothing():
    video = np.float32(noisy(np.full((8, 96, 96), 0.4), 0.02))
    video[5, 40, 40], chain = 1e8, Chain.parse("denoise")
    out = np.array([chain(Frame((each,), depth=32, peak=1e8)).luma for each in video])
    assert out[5, 40, 40] == 1e8
    out[5, 40, 40] = 0.4
    assert out.std(axis=(1, 2)).max() < 0.004


@pytest.mark.parametrize("effort", ["fast", "standard", "best"])
@pytest.mark.parametrize("event", [events.focus_sweep, events.tilted_focus])
def test_no_frame_gets_worse_while_the_focus_moves(event, effort):
    video = events.filmed(events.view_of(data.camera()), event, "MJPEG")
    gains = events.gains(f"denoise=effort={effort}", *video)
    assert gains.min() > -0.05 and gains.mean() > 1


@pytest.mark.parametrize(("sigma", "share"), [(0.5, 0), (3, 1)])
@pytest.mark.parametrize("ground", [0, 800])
def test_a_still_keeps_grain_that_cannot_be_seen_wherever_it_lies(sigma, share, ground):
    picture = np.pad(noisy(np.full((128, 128), 100), sigma), [(0, 0), (0, ground)])
    removed = (picture - luma("denoise", picture))[:, :120].std() / sigma
    assert removed == pytest.approx(share, abs=0.15)
