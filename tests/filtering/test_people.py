"""The shared scene, and the light on a real person, who is put in simulated light."""

from collections import Counter

import numpy as np
import pytest
from skimage import color, data

from benchmarks.common import as_bytes
from benchmarks.quality import people
from benchmarks.quality.harm import SKINS
from benchmarks.quality.lit_scenes import encoded, linear
from filters import Chain, Frame, create
from filters.field import FieldFinder
from filters.frame import with_facts
from filters.scene import models
from filters.scene.cuts import BreakFinder
from filters.scene.shared import Scene

TONE = SKINS[1]


@pytest.fixture(scope="module")
def astronaut():
    return people.Person.of(data.astronaut()[None])


@pytest.fixture
def calls(monkeypatch):
    """How often each costly fact is worked out."""
    counts = Counter()
    for owner, name in (models, "_run"), (FieldFinder, "__call__"), (BreakFinder, "__call__"):
        usual = getattr(owner, name)

        def counted(*given, owner=owner, usual=usual):
            counts[owner] += 1
            return usual(*given)

        monkeypatch.setattr(owner, name, counted)
    return counts


def lumas(chain, video):
    running = Chain.parse(chain)
    return np.array([running(Frame.from_array(x, n / 30)).luma for n, x in enumerate(video)])


def face_levels(person, video):
    return lumas("whitebalance,relight", video)[:, *person.skin].mean(axis=(1, 2))


def test_filters_share_one_scene_and_a_still_picture_is_seldom_looked_at(astronaut, calls):
    picture = astronaut.placed(0.3, 0.5).backlit(TONE, 25)[0]
    lumas("deflicker,denoise,whitebalance,relight,clahe", [picture] * 20)
    assert calls[FieldFinder] <= 20 and calls[BreakFinder] == 20 and 2 <= calls[models] <= 4


def test_a_filter_that_moves_pixels_ends_the_sharing(astronaut):
    person = astronaut.placed(0.28, 0.25)
    mirrored = lumas("whitebalance,flip,relight", person.backlit(TONE, 25))[0]
    assert mirrored[:, ::-1][person.skin].mean() > 75


def test_measured_data_never_goes_through_the_models(calls):
    frame = with_facts(Frame.from_array(data.astronaut()), measured=True)
    Chain.parse("whitebalance,relight")(frame)
    assert not calls[models]


@pytest.mark.parametrize("level", people.LEVELS)
@pytest.mark.parametrize("place", people.PLACES)
def test_a_backlit_face_is_lit_with_no_halo_and_nothing_white(astronaut, place, level):
    person = astronaut.placed(*people.PLACES[place])
    video = person.backlit(SKINS[level // 10], level)
    face, blacks, halo, white = people.backlit_scores(person, video, people.auto(video))
    assert 78 < face < 110 and blacks < 25 and halo < 6 and white < 0.1


@pytest.mark.parametrize("tone", SKINS)
@pytest.mark.parametrize("wall", [120, 245])
def test_well_lit_skin_of_every_tone_stays_as_it_is(astronaut, tone, wall):
    person = astronaut.placed(0.4, 0.5)
    video = person.before(wall, person.in_tone(tone))
    assert people.lightness_change(person, video, people.auto(video)) <= 3


def test_in_the_same_poor_light_darker_skin_stays_darker(astronaut):
    person = astronaut.placed(0.4, 0.5)
    videos = (person.before(people.bright_room(), person.in_tone(x) / 45) for x in SKINS)
    assert (np.diff([face_levels(person, each)[0] for each in videos]) < -2).all()


def test_a_well_lit_person_gets_none_of_the_light_of_one_in_shadow(astronaut):
    dark, lit = astronaut.placed(0.22, 0.25), astronaut.placed(0.22, 0.75)
    video = lit.before(dark.backlit(TONE, 25), lit.in_tone(SKINS[2]))
    before, after = Frame.from_array(video[0]).luma, lumas("relight", video)[0]
    assert after[dark.skin].mean() > 75
    assert after[lit.skin].mean() == pytest.approx(before[lit.skin].mean(), abs=8)


def test_the_light_moves_with_someone_and_the_room_holds_still_when_they_leave(astronaut):
    places = [astronaut.placed(0.3, 0.4 + 0.008 * n) for n in range(25)]
    empty = as_bytes(people.bright_room()[..., :3] * np.ones(3))
    out = lumas("relight", [*(each.backlit(TONE, 25)[0] for each in places), *[empty] * 25])
    faces = [picture[each.skin].mean() for picture, each in zip(out, places)]
    assert min(faces) > 80 and np.ptp(faces) < 8
    assert np.abs(np.diff(out[:, :40, :40].mean(axis=(1, 2)))).max() < 1
    where_they_were = out[-15:, *places[-1].skin].mean(axis=(1, 2))
    assert where_they_were.max() < Frame.from_array(empty).luma[places[-1].skin].mean() + 10


def test_someone_who_turns_away_keeps_their_light(astronaut):
    person = astronaut.placed(0.3, 0.5)
    facing = person.backlit(TONE, 25)[0]
    away = facing.copy()
    away[person.skin] = facing[person.skin].mean(axis=(0, 1))
    assert np.ptp(face_levels(person, [facing] * 5 + [away] * 40 + [facing] * 5)) < 8


def test_a_lamp_on_a_backlit_face_makes_no_flash(astronaut):
    person = astronaut.placed(0.3, 0.5)
    levels = [20] * 5 + [40, 80] + [120] * 10
    assert face_levels(person, [person.backlit(TONE, x)[0] for x in levels]).max() < 130


def test_skin_stops_whitebalance_from_taking_a_cream_wall_for_white(astronaut, monkeypatch):
    person = astronaut.placed(0.4, 0.5)
    wall = 255 * encoded(linear(people.bright_room().clip(0, 220) / 255) * (1, 0.85, 0.5))
    picture = person.before(wall, person.in_tone((225, 185, 160)) * 0.6)[0]

    def yellowness():
        return color.rgb2lab(create("whitebalance")(picture)[person.skin])[..., 2].mean()

    checked = yellowness()
    monkeypatch.setenv("LIVELENS_MODELS", "nowhere")
    assert checked > 7 and yellowness() < checked - 4


def test_a_picture_with_nobody_in_it_has_no_faces():
    for photo in data.coffee(), data.rocket(), data.chelsea(), data.stereo_motorcycle()[0]:
        assert not Scene.of(Frame.from_array(photo)).people.faces
