"""What `denoise` does about hard compression."""

import io
from itertools import product

import numpy as np
import pytest
from PIL import Image
from scenes import moved, noisy, psnr, run, to_bytes, tone
from scipy import fft
from skimage import data

from benchmarks.common import through_ffmpeg
from benchmarks.quality import hard, harm
from filters import Chain, Frame
from filters.temporal.denoise.deblock import deblocked
from filters.temporal.denoise.quantizer import Quantizer

FACE = data.astronaut()[:240, 80:400, 1]
PAN = to_bytes([moved(FACE, 0.3 * n, 0.7 * n) for n in range(10)])
Y, X = np.indices(FACE.shape)


def jpeg(picture, quality):
    """The picture as it comes back, and the file's own steps for the two lowest frequencies."""
    Image.fromarray(picture).save(file := io.BytesIO(), "JPEG", quality=quality)
    stored = Image.open(file)
    return np.array(stored), np.array(stored.quantization[0])[[1, 8]]


def step_of(picture):
    return Quantizer()(Frame.from_array(picture), continues=False)


@pytest.mark.parametrize("quality", [8, 20, 50, 70])
@pytest.mark.parametrize("sigma", [0, 6])
def test_finds_the_step_that_a_jpeg_file_states(quality, sigma):
    coded, steps = jpeg(to_bytes(noisy(FACE, sigma)), quality)
    assert step_of(coded) == pytest.approx(steps.mean(), abs=1.1)


@pytest.mark.parametrize("codec", hard.CODECS.values())
@pytest.mark.parametrize("quantizer", [5, 14])
def test_finds_the_step_of_an_mpeg(codec, quantizer):
    key_frame = hard.blocky(PAN[:1], codec, quantizer)[0]
    assert step_of(key_frame) == pytest.approx(2 * quantizer, abs=1.1)


@pytest.mark.parametrize("text", ["crop=301:222:3:5", "crop=317:235:0:0,flip"])
def test_finds_the_grid_after_a_crop(text):
    coded, steps = jpeg(FACE, 20)
    frame = Chain.parse(text)(Frame((coded,)))
    assert Quantizer()(frame, continues=False) == pytest.approx(steps.mean(), abs=1.1)


UNCODED = {
    **harm.pictures(),
    "noise": to_bytes(noisy(0 * FACE + 128, 40)),
    "a slope": to_bytes((X + Y) % 256),
    "stripes": to_bytes(128 + tone(FACE.shape, 1 / 16, 0, 9)),
    "graph paper": to_bytes(230 - 40 * ((X % 25 == 0) | (Y % 25 == 0))),
    "a chessboard": to_bytes(100 + 30 * ((X // 12 + Y // 12) % 2)),
    "large pixels": FACE[::4, ::4].repeat(8, axis=0).repeat(8, axis=1),
}


@pytest.mark.parametrize("name", UNCODED)
def test_finds_no_step_in_what_was_not_compressed_hard(name):
    assert step_of(UNCODED[name]) == 0


def test_a_step_is_remembered_only_while_blocks_show():
    quantizer, key_frame = Quantizer(), hard.blocky(PAN[:1], "mpeg4")[0]
    predicted = to_bytes(key_frame + (X + 2 * Y) % 40 / 2)
    assert step_of(predicted) == 0
    steps = [quantizer(Frame((each,)), continues=True) for each in (key_frame, predicted, FACE)]
    assert steps[1] > 0.5 * steps[0] > 0 and steps[2] < 0.1 * steps[0]
    assert quantizer(Frame((predicted,)), continues=False) == 0


def test_it_is_the_weighted_mean_of_shrunken_squares():
    picture, step = jpeg(FACE, 20)[0][40:70, 100:141].astype(np.float32), 28
    thresholds = 0.5 * step**0.8 * (0.76 + 0.08 * np.add.outer(range(8), range(8)))
    padded, (sums, weights) = np.pad(picture, 8, "edge"), np.zeros((2, 46, 57))
    for top, left in (1, 5), (3, 1), (5, 7), (7, 3):
        for y, x in product(range(top, 39, 8), range(left, 50, 8)):
            spectrum = fft.dctn(padded[y : y + 8, x : x + 8], norm="ortho")
            gains = spectrum**4 / (spectrum**4 + thresholds**4)
            gains[0, 0] = 1
            sums[y : y + 8, x : x + 8] += fft.idctn(spectrum * gains, norm="ortho") / gains.sum()
            weights[y : y + 8, x : x + 8] += 1 / gains.sum()
    right = sums[8:-8, 8:-8] / weights[8:-8, 8:-8]
    assert np.abs(deblocked(picture[None], step, 1)[0] - right).max() < 0.01


@pytest.mark.parametrize("codec", hard.CODECS.values())
@pytest.mark.parametrize("effort", ["fast", "standard"])
def test_it_gains_about_as_much_as_spp_at_its_best(codec, effort):
    coded = hard.blocky(PAN, codec)
    peer = max(psnr(through_ffmpeg(f"spp=4:qp={qp}", coded), PAN) for qp in (4, 6, 8, 11, 14))
    ours = psnr(run(f"denoise=effort={effort}", coded), PAN)
    assert ours > max(peer - 0.1, psnr(coded, PAN) + 0.1)


def test_no_strength_leaves_the_blocks():
    coded = jpeg(FACE, 20)[0]
    assert np.array_equal(run("denoise=strength=0", [coded])[0], coded)
