"""relight, and whitebalance when it is left to itself."""

import cv2
import numpy as np
import pytest
from scenes import noisy, run, scene, still, to_bytes
from skimage import color, data

from benchmarks.quality import auto, harm, light, lit_scenes
from filters import DEFAULT_CHAIN, Chain, Frame, create
from filters.field import FieldFinder
from stream import load_preset
from stream.advice.movement import SmallVideo

PHOTOGRAPHS = {
    name: getattr(data, name)()[::2, ::2] for name in ("astronaut", "coffee", "chelsea", "rocket")
}
ROOM = data.camera()[::4, ::3].astype(float)
Y, X = np.indices(ROOM.shape)
HEAD = np.hypot((Y - 60) / 42, (X - 85) / 32) < 1
PERSON = HEAD | ((Y > 95) & (abs(X - 85) < 55))


@pytest.mark.parametrize(
    "name", ["astronaut", "chelsea", "coffee", "immunohistochemistry", "page", "camera"]
)
def test_a_well_lit_picture_is_left_alone(name):
    picture = getattr(data, name)()
    assert np.abs(Chain.parse("whitebalance,relight")(picture).astype(int) - picture).mean() < 0.5


@pytest.mark.parametrize("kind", list(light.SPOILERS)[1:])
def test_spoiled_light_is_mostly_mended(kind):
    scores = []
    for original in PHOTOGRAPHS.values():
        spoiled, scored = light.spoil(original, kind)
        mended = Chain.parse("whitebalance,relight")(spoiled)
        scores.append([light.difference(each, original, scored) for each in (spoiled, mended)])
    before, after = np.mean(scores, axis=0)
    assert after < (0.35 if before > 20 else 0.85) * before


@pytest.mark.parametrize("behind", [150, 215, 255])
def test_with_no_models_deep_shadow_is_lifted_as_far_as_the_level_can_bear(behind, no_models):
    picture = np.where(PERSON, 24, behind)
    out = run("relight", [picture])[0]
    assert out[HEAD].min() > 34 and 0 < out.mean() - picture.mean() < 6
    assert np.ptp(out[~PERSON]) < 1


@pytest.mark.parametrize("skin", harm.SKINS)
def test_skin_is_left_alone_in_good_light_and_keeps_its_hue_in_poor(skin):
    picture = np.where(HEAD[..., None], skin, ROOM[..., None]).astype(np.uint8)
    assert np.array_equal(create("relight")(picture), picture)
    mended = create("relight")(light.spoil(picture, "a tenth of the light")[0])
    hues = [
        np.angle(color.rgb2lab(each[60, 85]) @ [0, 1, 1j], deg=True) for each in (picture, mended)
    ]
    assert hues[1] == pytest.approx(hues[0], abs=6)


def test_black_stays_black_above_a_pedestal_and_below_zero():
    picture = ROOM / 8 + 6
    picture[:2] = -18
    out = run("relight", [picture])[0]
    assert out.mean() > 80 and out.min() == 0 and np.percentile(out[2:], 1) < 20


def test_amount_says_how_much():
    means = [run(f"relight={amount}", [ROOM / 4]).mean() for amount in (0, 0.5, 1, 1.5)]
    assert means[0] == pytest.approx(ROOM.mean() / 4) and (np.diff(means) > 15).all()


@pytest.mark.parametrize(("before", "after"), [(0.35, 0.25), (0.2, 0.26), (0.2, 0.9), (0.9, 0.2)])
def test_it_is_right_from_the_first_frame_and_follows_a_lamp_within_a_second(before, after):
    video = noisy(np.concatenate([still(ROOM * before, 20), still(ROOM * after, 30)]), 1)
    means = run("relight", video).mean(axis=(1, 2))
    assert np.ptp(means[:20]) < 1
    assert means[-1] == pytest.approx(run("relight", video[-1:]).mean(), rel=0.04)


def test_a_cut_is_followed_at_once():
    other = scene(*ROOM.shape) / 2.5
    out = run("relight", [*still(ROOM / 6, 10), other])[-1]
    assert np.allclose(out, run("relight", [other])[0], rtol=0.05)


@pytest.mark.parametrize("shirt", [5, 130])
def test_someone_walking_past_does_not_make_it_pump(shirt):
    video = [np.where((abs(X - 4 * n + 40) < 20) & (Y > 20), shirt, ROOM / 4) for n in range(70)]
    wall = run("relight", video)[:, 2:10].mean(axis=(1, 2))
    assert np.abs(np.diff(wall)).max() < 0.006 * wall[0] and np.ptp(wall) < 0.12 * wall[0]


def test_deep_dim_data_is_spread_first():
    out = run("relight", [500 + ROOM], depth=16)[0] / 65535
    assert out.min() < 0.02 and out.max() > 0.95


def sunset():
    sky = np.array([(95, 70, 120), (200, 80, 70), (255, 150, 40), (255, 215, 110), (20, 12, 18)])
    rows = cv2.resize(sky[:, None].astype(np.float32), (ROOM.shape[1], len(ROOM)))
    return to_bytes(rows * (0.7 + ROOM[..., None] / 850))


@pytest.mark.parametrize(
    "picture",
    [
        to_bytes(data.grass()[..., None] * np.array([0.55, 1, 0.3])),
        to_bytes(ROOM[..., None] * (0.8, 0.35, 1)),
        data.retina()[::4, ::4],
        sunset(),
    ],
    ids=["field", "purple", "retina", "sunset"],
)
def test_colour_that_is_the_subjects_own_stays(picture):
    assert np.abs(create("whitebalance")(picture).astype(int) - picture).mean() < 1.5


@pytest.mark.parametrize("lamp", [(1, 0.88, 0.62), (0.72, 0.85, 1), (0.9, 1, 0.9)])
def test_the_cast_of_a_lamp_the_sky_or_a_tube_is_found(lamp):
    out = create("whitebalance")(to_bytes(0.9 * ROOM[..., None] * lamp)).mean(axis=(0, 1))
    assert np.ptp(out) < 0.25 * np.ptp(lamp) * 0.9 * ROOM.mean()


def test_whitebalance_holds_while_a_coloured_thing_passes_and_follows_a_new_lamp():
    balance, grey = create("whitebalance"), 0.9 * ROOM[..., None]

    def corner(picture):
        return balance(Frame.from_array(to_bytes(picture))).to_array()[:8].mean(axis=(0, 1))

    thing = ((abs(X - 4 * n + 40) < 22) & (Y > 20) for n in range(60))
    seen = [corner(np.where(x[..., None], (60, 120, 250), grey) * (1, 0.88, 0.62)) for x in thing]
    assert np.ptp(seen, axis=0).max() < 5
    assert np.ptp([corner(grey * (0.85, 0.9, 1)) for _ in range(36)][-1]) < 8


@pytest.mark.parametrize("kind", auto.KINDS)
def test_auto_is_right_on_each_kind_of_scene(kind):
    photos = data.stereo_motorcycle()[0], data.chelsea()
    assert all(auto.is_right(kind, photo, seed) for seed, photo in enumerate(photos))


@pytest.mark.parametrize("length", [8, 14, 20])
def test_the_corner_of_a_fade_is_no_flicker(length):
    shares = np.r_[np.linspace(0.05, 1, length), np.ones(30 - length)]
    video = np.float32(shares[:, None, None] * ROOM)
    assert SmallVideo.of(list(map(Frame.from_array, to_bytes(video)))).flicker() == 0


@pytest.mark.parametrize("chain", ["relight", "whitebalance", "clahe=3", "stretch=saturate=1"])
@pytest.mark.parametrize("black", [0, 9])
def test_filters_leave_the_black_out_and_leave_it_black(chain, black):
    picture = to_bytes(25 + ROOM[::-1, :, None] * (0.3, 0.26, 0.18))  # Upside down, it has no face.
    framed = np.pad(picture, [(0, 0), (86, 86), (0, 0)], constant_values=black)
    alone, within = (Chain.parse(chain)(each).astype(float) for each in (picture, framed))
    assert np.abs(alone - picture).mean() > 4
    assert np.abs(within[:, 86:-86].mean(axis=(0, 1)) - alone.mean(axis=(0, 1))).max() < 6
    assert within[:, :80].max() <= black + 2


def test_a_field_is_kept_while_the_picture_in_it_goes_dark():
    disc, find = np.hypot(Y - 60, X - 80) < 55, FieldFinder()
    found = [find(Frame((disc * ROOM * share,))) for share in (1, 0.01)]
    assert found[0] is found[1] and abs(found[0].at(disc.shape).mean() / disc.mean() - 1) < 0.15
    assert find(Frame((ROOM,))).inside.all()


@pytest.mark.parametrize("ground", [8, 35, (60, 63, 65), 70])
@pytest.mark.parametrize("kind", ["stars", "text"])
def test_a_ground_that_is_meant_to_be_dark_stays_so(kind, ground):
    random, things = np.random.default_rng(0), np.zeros((240, 320), np.uint8)
    for x, y in random.integers(240, size=(80, 2)).tolist():
        if kind == "stars":
            cv2.circle(things, (x, y), 1, 40 + x // 2, -1)
        elif x < 40:
            cv2.putText(things, "def measure(small):", (x, y), 0, 0.4, 130)
    picture = to_bytes(noisy(things, kind == "stars")[..., None] + np.ones(3) * ground)
    assert np.abs(light.auto(picture).astype(int) - picture).mean() < 1


def test_warmth_changes_the_colour_and_not_the_brightness():
    picture = light.spoil(PHOTOGRAPHS["coffee"], "a tenth of the light")[0]
    chains = (Chain.parse(f"whitebalance=warmth={x},relight") for x in (0, 60, -60))
    usual, *others = (each(Frame.from_array(picture)).luma.mean() for each in chains)
    assert others == pytest.approx([usual] * 2, rel=0.06)


def test_a_cut_at_every_frame_is_no_flicker():
    pictures = [lit_scenes.fitted(each) for each in PHOTOGRAPHS.values()] * 6
    frames = list(map(Frame.from_array, video := to_bytes(pictures)))
    assert SmallVideo.of(frames).flicker() == 0
    out = np.array([each.to_array() for each in map(create("deflicker"), frames)])
    assert np.abs(out.astype(int) - video).max() <= 1


def test_samples_below_black_upset_no_measure():
    frames = [Frame((np.float32(ROOM / 8 - 12 + n % 2),)) for n in range(8)]
    assert not SmallVideo.of(frames).has_rolling_bands()


def test_a_round_yellow_field_becomes_even_and_white():
    radius = np.hypot(Y - 64, X - 85) / 60
    field = (radius < 1) * (1 - 0.3 * radius**2)
    specimen = np.where(np.hypot(Y - 50, X - 70) < 8, 0.7, 1)
    out = load_preset("brightfield")(to_bytes((field * specimen)[..., None] * (235, 215, 140)))
    clear = out[(radius < 0.9) & (np.hypot(Y - 50, X - 70) > 12)]
    assert np.ptp(clear) < 14 and clear.min() > 195
    assert out[radius > 1.05].max() < 5 and out[50, 70].max() < 130


@pytest.mark.parametrize("level", [0.04, 1])
@pytest.mark.parametrize("wish", ["exposure=0.5", "exposure=-0.5", "shadows=40", "shadows=-40"])
def test_the_users_brightness_always_shows(wish, level):
    usual, wished = (
        run(x, [ROOM * level])[0, ROOM < 100].mean() for x in ("relight", f"relight={wish}")
    )
    assert (wished - usual) * (-1 if "-" in wish else 1) > min(3, usual / 8)


@pytest.mark.parametrize("lamp", [(1, 1, 1), (1, 0.88, 0.62)])
def test_the_users_colour_adds_to_the_automatic_one(lamp):
    def mean(options):
        picture = to_bytes(0.8 * ROOM[..., None] * lamp)
        return create("whitebalance", **options)(picture).mean(axis=(0, 1))

    red, _, blue = mean({"warmth": 30}) - mean({})
    assert red > 3 and blue < -3
    red, green, blue = mean({"tint": 30}) - mean({})
    assert min(red, blue) > green + 4
    assert np.allclose(mean({"amount": 0}), 0.8 * ROOM.mean() * np.array(lamp), atol=0.5)


@pytest.mark.parametrize(("spot", "place"), [("0.5/0.45", (60, 85)), ("0.1/0.1", (12, 17))])
def test_a_spot_is_exposed_for(spot, place):
    picture = np.where(PERSON, 70, 230)
    before, after = picture[place], run(f"relight=spot={spot}", [picture])[0][place]
    assert abs(after - 115) < 0.5 * abs(before - 115)


def test_the_default_chain_makes_a_flickering_lamp_no_worse():
    video = lit_scenes.flicker(data.chelsea(), np.random.default_rng(0)).video
    out = np.array(list(map(Chain.parse(DEFAULT_CHAIN), video)))
    before, after = (np.abs(np.diff(x[10:].mean(axis=(1, 2, 3)))).mean() for x in (video, out))
    assert after < before
