import json
import os
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens, make_clip, pictures, refusal, times
from scenes import noisy, scene, to_bytes, tone
from skimage import metrics

from filters import Chain, catalogue
from stream import describe
from stream.cli.options import parse_time


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("process missing.mp4 -o out.mp4", 1, "does not exist"),
        ("process in.mp4 -o out.mp4 -c denose", 2, "did you mean 'denoise'"),
        ("process in.mp4 -o out.mp4 -c average=100000", 2, "1 to 4096"),
        ("process in.mp4 -o out.mp4 -c match=nothing.png", 1, "nothing.png"),
        ("process in.mp4 -o out.mp4 -p webcom", 2, "did you mean 'webcam'"),
        ("process in.mp4 -o out.xyz", 2, ".mp4"),
        ("process in.mp4 -o out.mp4 --codec ffv1", 2, "cannot hold"),
        ("process in.mp4 -o out.mp4 --start 9", 1, "--start"),
        ("process in.mp4 -o out.mp4 --duration soon", 2, "not a time"),
        ("process in.mp4 -o old.mp4", 1, "--overwrite"),
        ("process in.mp4 -o old.mp4/x.mp4", 1, "cannot write"),
        ("process in.mp4", 2, "--output"),
        ("record 97 -o old.mp4 --overwrite", 1, "livelens cameras"),
        ("record demo -o a.mkv --raw a.mkv", 2, "of its own"),
        ("record demo -o a.mkv --raw b.mp4", 2, "lossless"),
        ("record 0 --size big -o out.mp4", 2, "1280x720"),
        ("view in.mp4", 1, "no display"),
    ],
)
def test_a_mistake_gets_one_line_and_touches_nothing(arguments, status, words):
    make_clip("in.mp4")
    Path("old.mp4").write_text("precious")
    assert words in refusal(livelens(arguments), status)
    assert len(list(Path().iterdir())) == 2 and Path("old.mp4").read_text() == "precious"


def test_help_loads_no_heavy_library():
    code = "import sys, stream.cli; print({'numpy', 'cv2', 'av', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert "process" in livelens("--help").stdout


def test_with_no_display_the_demo_writes_a_cleaner_video():
    result = livelens("demo --duration 0.5")
    (path,) = Path("recordings").glob("demo-*.mp4")
    assert result.returncode == 0 and str(path) in result.stderr
    before, after = (
        half[:25, :300].mean(axis=2) for half in np.split(pictures(path)[-1], 2, axis=1)
    )
    assert np.diff(after).std() < np.diff(before).std() / 5


def test_record_takes_a_duration_and_an_interval(server):
    assert (
        livelens(f"record {server.url} -c none --duration 1.9 --interval 0.5 -o out.mp4").returncode
        == 0
    )
    assert np.allclose(times("out.mp4"), np.arange(4) / 25)


def test_calibrate_averages_a_live_source(server):
    assert (
        "flatfield=flat=f.tif"
        in livelens(f"calibrate flat {server.url} --frames 8 -o f.tif").stderr
    )
    assert abs(tifffile.imread("f.tif")[..., ::-1] - server.picture - 3.5).mean() < 6


def test_look_ups_print_json():
    assert [each["name"] for each in json.loads(livelens("filters --json").stdout)] == list(
        catalogue()
    )
    assert "tiles=8" in livelens("filters clahe").stdout
    assert isinstance(json.loads(livelens("cameras --json").stdout), list)


def test_info_finds_the_faults_and_its_suggestion_works():
    clean = scene(240, 320) / 3
    video = to_bytes(
        noisy(np.array([clean + tone(clean.shape, 0.1, 0.1, 6, n) for n in range(6)]), 4)
    )
    tifffile.imwrite("in.tif", video)
    facts = json.loads(livelens("info in.tif --json").stdout)
    (found,) = facts["interference"]
    assert [found[key] for key in ("period", "angle", "strength")] == pytest.approx(
        [7.07, 45, 6], rel=0.03
    )
    assert (facts["exposure"], facts["noise"]) == ("dark", pytest.approx(4, rel=0.1))
    assert (facts["range"], facts["brightness"]) == (
        [video[-1].min(), video[-1].max()],
        pytest.approx(video[-1].mean()),
    )
    assert [each.name for each in Chain.parse(facts["suggested_chain"])][:3] == [
        "notch",
        "denoise",
        "stretch",
    ]
    assert "period 7.07 px" in livelens("info in.tif").stdout


@pytest.mark.parametrize(
    ("gain", "offset", "verdict"),
    [(0.2, 0, "dark"), (0.2, 205, "bright"), (0.2, 100, "low contrast"), (1.6, -70, "good")],
)
def test_the_exposure_verdict(gain, offset, verdict):
    assert describe([to_bytes(scene() * gain + offset)])["exposure"] == verdict


def test_the_frequencies_that_enclose_the_power():
    picture = 128 + tone((64, 80), 0.05, 0, 40) + tone((64, 80), 0, 0.25, 8)
    facts = describe([to_bytes(picture)])
    assert (facts["frequency_90"], facts["frequency_99"]) == pytest.approx((0.05, 0.25), abs=2e-4)


def test_scores_against_a_reference_agree_with_scikit_image():
    truth, spoiled = to_bytes(scene()), to_bytes(noisy(scene(), 9))
    cv2.imwrite("a.png", spoiled)
    cv2.imwrite("b.png", truth)
    scores = json.loads(livelens("info a.png --against b.png --json").stdout)["against"]
    likeness = metrics.structural_similarity(
        truth, spoiled, gaussian_weights=True, use_sample_covariance=False
    )
    expected = (
        metrics.mean_squared_error(truth, spoiled),
        metrics.peak_signal_noise_ratio(truth, spoiled),
        likeness,
    )
    assert (scores["mse"], scores["psnr"], scores["ssim"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("5m", 300), ("1h30m", 5400), ("1,5", 1.5), ("500ms", 0.5), ("2 min", 120)],
)
def test_times_as_people_type_them(text, seconds):
    assert parse_time(text) == seconds


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("scale=64x48", "scale=width=64:height=48"),
        ("scale=25%", "scale=0.25"),
        ("crop=64x48:3:4", "crop=64:48:3:4"),
        ("gamma=1,5,flip", "gamma=1.5,flip"),
    ],
)
def test_chains_as_people_type_them(typed, meant):
    assert str(Chain.parse(typed)) == str(Chain.parse(meant))


def test_names_as_people_type_them(tmp_path):
    Path("20240115").mkdir()
    for name in "ab":
        cv2.imwrite(f"20240115/{name}.png", to_bytes(scene()))
    home = {"env": os.environ | {"HOME": str(tmp_path / "home")}}
    livelens("process 20240115 --output=~/a.mp4 --fps 30000/1001 -p Lowlight", **home)
    assert describe("home/a.mp4")["rate"] == pytest.approx(30000 / 1001)
    livelens("process 20240115 -o 10%dmso.png -c none")
    assert Path("10%dmso_000002.png").exists()


def test_a_narrow_console_gets_plain_text():
    result = livelens(
        "filters negative", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, text=False
    )
    assert result.returncode == 0 and b"L - 1 - r" in result.stdout
