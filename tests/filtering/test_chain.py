from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scenes import color_scene, run
from strategies import chains

from filters import Chain, Frame, UsageError, catalogue


def test_parses_bare_values_names_and_quotes():
    chain = Chain.parse(r" gamma=0.4 , clahe=3:tiles=4, match='C:\a,b.png', box=enable=0")
    assert (chain[0].value, chain[1].clip, chain[1].tiles) == (0.4, 3, 4)
    assert chain[2].reference.path == r"C:\a,b.png" and not chain[3].enabled
    assert str(Chain.parse("none")) == "none"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("denose", "did you mean 'denoise'"),
        ("clahe=clp=2", "did you mean 'clip'"),
        ("average=100000", "frames must be a whole number from 1 to 4096"),
        ("median=4", "size must be an odd number"),
        ("gray=1", "too many values"),
        ("gray,,gray", "no name"),
        ("", "no name"),
        ("match='a", "never closed"),
        ("clahe=clip=1:clip=2", "twice"),
        (",".join(["gray"] * 65), "too long"),
    ],
)
def test_explains_mistakes(text, message):
    with pytest.raises(UsageError, match=message):
        Chain.parse(text)


@given(chains())
def test_text_round_trips(chain):
    again = Chain.parse(str(chain))
    assert [(f.name, f.values, f.enabled) for f in again] == [
        (f.name, f.values, f.enabled) for f in chain
    ]


WORDS = [*catalogue(), "self", "at", "size", "enable", "1e999", "-0", "5%", *"=:,'\"|/ \n\\"]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=4)).map("".join))
def test_any_text_gives_a_chain_or_one_clear_line(text):
    try:
        chain = Chain.parse(text)
    except UsageError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert str(Chain.parse(str(chain))) == str(chain)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_colour_survives_the_planes_exactly(dtype):
    picture = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (99, 99, 4), dtype, True)
    assert np.array_equal(Chain.parse("flip,flip")(picture), picture)


def test_precision_is_kept_between_filters():
    picture = color_scene()
    assert np.array_equal(Chain.parse("brightness=-100%,brightness=100%")(picture), picture)


def test_switching_a_filter_on_again_drops_its_history():
    chain, dark, bright = Chain.parse("average"), np.zeros((4, 4)), np.full((4, 4), 200)
    run(chain, [dark] * 3)
    chain[0].enabled = False
    run(chain, [dark])
    chain[0].enabled = True
    assert run(chain, [bright]).mean() == 200


def test_an_edit_keeps_the_state_of_other_filters():
    chain = Chain.parse("average")
    run(chain, [np.zeros((4, 4))])
    chain.filters.insert(0, Chain.parse("flip")[0])
    assert run(chain, [np.full((4, 4), 200)]).mean() == 100


def test_tracks_are_never_mixed():
    chain = Chain.parse("average")
    frames = [
        replace(Frame((np.full((4, 4), level),)), track=n % 2)
        for n, level in enumerate([0, 200, 10, 220])
    ]
    assert [chain(frame).luma[0, 0] for frame in frames] == [0, 200, 5, 210]


@pytest.mark.parametrize("array", [np.zeros(5), np.zeros((4, 4, 7)), np.array([["a"]])])
def test_refuses_what_is_not_a_picture(array):
    with pytest.raises(UsageError, match="not a picture"):
        Chain()(array)
