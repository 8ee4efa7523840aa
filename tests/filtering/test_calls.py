"""`backdrop` and `autoframe`, on a real person who is laid over a room with a known matte."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from skimage import data

from benchmarks.quality import calls
from filters import Chain, Frame, LivelensError, create
from filters.base import MOST_ECONOMY
from filters.frame import with_facts
from filters.geometry.alignment import aligned
from filters.registry import matches

EVERYWHERE = np.s_[:, :]


@pytest.fixture(scope="module")
def person():
    return calls.Cutout.of(data.astronaut())


def room_from(texture):
    return np.dstack([cv2.resize(texture, (640, 360))] * 3)


BRICK, GRAVEL = room_from(data.brick()), room_from(data.gravel())


def empty(room):
    return calls.Shot(room, np.zeros(room.shape[:2]), None)


@pytest.mark.parametrize("economy", [0, MOST_ECONOMY])
def test_the_room_is_hidden_in_every_frame_and_the_face_is_sharp(person, economy):
    walk = [person.before(GRAVEL, 0.35 + 0.015 * n, seed=n) for n in range(14)]
    shots = [*walk, *[empty(GRAVEL)] * 3, *walk[:3], *[empty(BRICK)] * 3, person.before(BRICK)]
    chain = Chain.parse("backdrop")
    chain.economy = economy
    for n, shot in enumerate(shots):
        result = chain(Frame.from_array(shot.picture, n / 30))
        assert calls.detail_left(result, shot, calls.room_of(shot)) < 0.15, n
        if shot.face and n < len(walk):
            assert calls.detail_left(result, shot, calls.face_of(shot)) > 0.95, n


@pytest.mark.parametrize("name", ["coffee", "chelsea", "rocket", "page"])
def test_with_nobody_there_nothing_is_shown(name):
    result = create("backdrop", color="black")(getattr(data, name)())
    assert not result.any()


def test_the_edge_is_truer_and_calmer_than_the_models_own(person):
    shots = [person.before(BRICK, seed=n) for n in range(16)]
    ours, own = calls.mattes_used(shots)[8:], calls.models_own(shots)[8:]
    assert calls.flicker(ours) < calls.flicker(own) / 2
    assert calls.edge_error(ours, shots) < calls.edge_error(own, shots)


def test_a_persons_colours_do_not_bleed_into_the_blur(person):
    shot = person.before(np.full_like(BRICK, 90))
    result = create("backdrop", 12)(shot.picture).astype(int)
    assert np.abs(result[calls.room_of(shot)] - 90).mean() < 1


def test_a_lamp_is_blurred_in_linear_light():
    night = np.zeros((360, 640), np.uint8)
    night[168:192, 308:332] = 255
    light = ((create("backdrop", 10)(night) / 255) ** 2.2).sum()
    assert light == pytest.approx(24 * 24, rel=0.25)


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_a_picture_fills_the_room_and_keeps_its_shape(person, depth):
    picture = np.zeros((200, 200, 3), np.uint8)
    picture[90:110, 10:30] = 250, 0, 0
    shot = person.before(BRICK, 0.6)
    unit = np.iinfo(depth).max // 255
    result = create("backdrop", image=picture)(shot.picture.astype(depth) * unit) // unit
    rows, columns = np.nonzero(result[:, :120, 0] > 125)
    assert (np.ptp(rows) + 1, np.ptp(columns) + 1) == (64, 64)
    face = calls.face_of(shot)
    assert np.abs(result[face].astype(int) - shot.picture[face]).max() <= 1


@pytest.mark.parametrize("damaged", [False, True])
def test_without_its_model_it_raises_or_gives_a_card(no_models, damaged, monkeypatch):
    if damaged:
        for each in Path(no_models).iterdir():
            Path(each.name).write_bytes(each.read_bytes()[:-1])
        monkeypatch.setenv("LIVELENS_MODELS", str(Path.cwd()))
    chain, failures = Chain.parse("backdrop"), []
    with pytest.raises(LivelensError, match="models"):
        chain(GRAVEL)
    chain.on_error = lambda *given: failures.append(given)
    assert np.array_equal(chain(GRAVEL), chain(BRICK)) and len(failures) == 2


def test_a_bypass_and_a_comparison_for_others_keep_the_room_hidden():
    chain, frame = Chain.parse("negative,backdrop,flip"), Frame.from_array(GRAVEL)
    before = aligned(frame, chain(frame), veiled=True)
    assert calls.detail_left(before, empty(GRAVEL), EVERYWHERE) < 0.15
    chain.bypassed = True
    assert calls.detail_left(chain(frame), empty(GRAVEL), EVERYWHERE) < 0.15
    assert chain(frame).luma.mean() == pytest.approx(frame.luma.mean(), abs=8)


def test_searching_for_it_in_everyday_words_finds_it_first():
    assert matches("blur background")[0].name == "backdrop"


def test_the_view_rests_while_they_talk_and_follows_smoothly_when_they_move(person):
    path = np.r_[[0.4] * 40, np.linspace(0.4, 0.62, 15), [0.62] * 115]
    path += 0.012 * np.sin(np.arange(len(path)) / 5)
    places, views = calls.places_of_the_face([person.before(BRICK, x, 0.2) for x in path])
    steps = np.diff(views[:, 0, 2])
    assert views[0, 0, 0] > 1.2 and not steps[:40].any() and not steps[-20:].any()
    assert abs(places[:40] - 0.5).max() < 0.06 and abs(places[100:] - 0.5).max() < 0.08
    assert abs(np.diff(steps)).max() < abs(steps).max() / 3


def test_the_view_widens_for_a_second_person_and_is_whole_with_nobody(person):
    one = person.before(BRICK, 0.3, 0.2)
    two = person.before(one.picture, 0.75, 0.2)
    chain, times = Chain.parse("autoframe"), iter(np.arange(999) / 10)

    def zoom_after(picture):
        frame = Frame.from_array(picture)
        last = [chain(with_facts(frame, time=next(times))) for _ in range(60)][-1]
        assert last.shape == frame.shape
        assert np.array_equal(aligned(frame, last).luma, last.luma)  # As the wipe is.
        return last.moves[0].matrix[0, 0] if last.moves else 1

    alone, together, nobody = map(zoom_after, (one.picture, two.picture, BRICK))
    assert 1.3 < alone < 1.62 and together < alone - 0.1 and nobody == 1
