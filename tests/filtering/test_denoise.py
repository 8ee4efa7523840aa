import numpy as np
import pytest
from filters.temporal.denoise.rest import Rest
from scenes import luma, moved, noisy, psnr, run, scene, still
from scipy import fft, ndimage
from skimage import data

from benchmarks.quality import camera, camera_model, harm
from filters import Chain, Frame, create
from filters.engine import blocks, jit

PICTURE = scene(192, 256)
STILL = still(PICTURE, 20)
Y, X = np.indices(PICTURE.shape)


def test_block_operations_agree_with_scipy():
    @jit.inline
    def work(plane, out):
        block = blocks.load(plane, 1, 2)
        blocks.store(out, 0, 0, blocks.dct(block))
        blocks.store(out, 16, 0, blocks.idct(blocks.dct(block)))
        blocks.store(out, 32, 0, blocks.neighbourhood(block) / 9)
        blocks.store(out, 48, 0, blocks.maximum(2 - block * block, blocks.total(block) / 256))
        blocks.store(out, 64, 0, blocks.interpolate(plane, 0, 0, 0, 1, 0, 0, 0, 0, 0.25, 0.75))

    plane, out = noisy(np.zeros((20, 24)), 1).astype(np.float32), np.empty((80, 16), np.float32)
    jit._compile(lambda plane, out: work(plane, out), cached=False)(plane, out)
    block = plane[1:17, 2:18]
    expected = [
        fft.dctn(block, norm="ortho").T,
        block,
        ndimage.uniform_filter(block, 3),
        np.maximum(2 - block**2, block.mean()),
        0.25 * block + 0.75 * plane[1:17, 3:19],
    ]
    assert np.allclose(out, np.vstack(expected), atol=1e-5)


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
    dim = (run("denoise", 500 + video / 4, depth=16) - 500) * 4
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


def test_faint_particles_and_flashes_keep_their_contrast():
    def spots(points):
        return sum(np.exp(-((Y - y) ** 2 + (X - x) ** 2) / 12) for y, x in points)

    random = np.random.default_rng(0)
    grid = np.mgrid[24:192:48, 24:256:48].reshape(2, -1).T
    paths = grid + np.cumsum(random.normal(0, 1, (16, *grid.shape)), axis=0)
    particles, flashes = np.array([10 * spots(points) for points in paths]), 20 * spots(grid + 22)
    video = 100 + particles
    video[-1] += flashes
    out = run("denoise", noisy(video, 5))[-1] - 100
    for shape in (particles[-1], flashes):
        assert (out * shape).sum() / (shape**2).sum() > 0.75


def test_the_number_of_threads_does_not_matter(monkeypatch):
    video, outputs = noisy(still(scene(400, 520), 3), 8), []
    for threads in (1, 3):
        monkeypatch.setattr(jit, "THREADS", threads)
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
    assert error.std() < 1.2 and error[(distance > 3) & (distance < 8)].min() > -4
    # In any empty patch, no fine wave stands out more than it would in plain noise.
    patches = error.reshape(12, 16, 16, 16).swapaxes(1, 2)[::4].reshape(-1, 16, 16)
    power = (fft.dctn(patches, axes=(1, 2)) ** 2)[:, np.hypot(Y, X)[:16, :16] > 6]
    assert np.median(power.max(axis=1) / power.mean(axis=1)) < 14


def test_quarter_transforms_agree_with_scipy():
    def work(plane, out):
        block = blocks.load(plane, 0, 0)
        blocks.store(out, 0, 0, blocks.quarter_dct(block))
        blocks.store(out, 16, 0, blocks.quarter_idct(blocks.quarter_dct(block)))
        blocks.store(out, 32, 0, blocks.quarter_totals(block))

    plane, out = noisy(np.zeros((16, 16)), 1).astype(np.float32), np.empty((48, 16), np.float32)
    jit._compile(work, cached=False)(plane, out)
    assert np.allclose(out[8:16, :8], fft.dctn(plane[8:, :8], norm="ortho").T, atol=1e-5)
    assert np.allclose(out[16:32], plane, atol=1e-5)
    assert np.allclose(out[32:40, 8:], plane[:8, 8:].sum(), atol=1e-4)


def test_rows_and_cells_agree_with_numpy():
    def work(plane, words, out):
        block, line = blocks.load(plane, 0, 0), blocks.row(plane, 3, 0)
        blocks.store(out, 0, 0, blocks.column(plane, 2, 0) * line)
        blocks.store_cells(words, 0, 0, blocks.cell_totals(block))
        blocks.store(out, 16, 0, blocks.load_cells(words, 0, 0))
        blocks.store(out, 32, 0, blocks.beside(line))
        blocks.store(out, 33, 0, blocks.rows_total(block))

    plane = np.random.default_rng(0).integers(0, 99, (16, 16)).astype(np.float32)
    out = np.empty((34, 16), np.float32)
    jit._compile(work, cached=False)(plane, np.empty((4, 16), np.uint16), out)
    expected = [
        np.outer(plane[2], plane[3]),
        np.kron(plane.reshape(4, 4, 4, 4).sum(axis=(1, 3)), np.ones((4, 4))),
        ndimage.convolve1d(plane[3], np.ones(3)),
        plane.sum(axis=0),
    ]
    assert np.array_equal(out, np.vstack(expected))


@pytest.mark.parametrize("effort", ["fast", "standard"])
def test_unchanged_blocks_rest_and_wake_at_once(effort, monkeypatch):
    video = noisy(STILL, 8)
    video[:, :, :96] = video[0, :, :96]
    video[-1, 50:56, 40:46] = 255
    rested = run(f"denoise=effort={effort}", video)
    monkeypatch.setattr(Rest, "if_worthwhile", lambda rest, plane: rest.void())
    worked = run(f"denoise=effort={effort}", video)

    def steady(output):
        return np.mean(np.abs(output[-2] - output[-3])[16:-16, 16:80] < 1e-3)

    assert steady(rested) > 0.5 > 0.2 > steady(worked)
    assert psnr(rested[-2], PICTURE) > psnr(worked[-2], PICTURE) - 0.5
    assert rested[-1, 51:55, 41:45].min() > 230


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
