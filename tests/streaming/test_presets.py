import tempfile
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scenes import color_scene
from strategies import chains

from filters import LivelensError, UsageError
from stream import load_preset, save_preset
from stream.presets import shipped

# As the first release writes it; every later one must read it.
VERSION_1 = """version = 1
description = "Gründlich"

[[filter]]
use = "notch"
at = "0.1/0.2|0/0.3"
search = "on"

[[filter]]
use = "stretch"
low = "5%"
high = 200
enable = false
"""


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_loads_however_it_was_saved(encoding, newline):
    Path("p.toml").write_text(VERSION_1, encoding, newline=newline)
    assert (
        str(load_preset("p.toml"))
        == "notch=at=0.1/0.2|0/0.3:search=on,stretch=low=5%:high=200:enable=false"
    )


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("high", "hihg", "no parameter 'hihg'; did you mean 'high'"),
        ("description", "descripton", "unknown key 'descripton'"),
        ("use", "uze", "'uze'"),
        ("version = 1", "version = 2", "upgrade"),
        ("version = 1", "", "version = 1"),
        ("200", "[", "not valid TOML"),
        ("200", "true", "high must be"),
    ],
)
def test_a_mistake_is_named_with_its_file(right, wrong, message):
    Path("p.toml").write_text(VERSION_1.replace(right, wrong))
    with pytest.raises(UsageError, match=f"p.toml.*{message}"):
        load_preset("p.toml")


def test_the_shipped_presets_run():
    assert set(shipped()) == {
        "webcam",
        "lowlight",
        "brightfield",
        "call",
        "fluorescence",
        "document",
        "xray",
    }
    for name in shipped():
        assert not np.array_equal(load_preset(name)(color_scene()), color_scene())


def test_pictures_move_with_the_preset():
    Path("kit").mkdir()
    cv2.imwrite("kit/previous.png", color_scene())
    save_preset("subtract=kit/previous.png,subtract=previous", "kit/p.toml")
    Path("kit").rename("moved")
    chain = load_preset("moved/p.toml")
    assert chain[0].picture("reference").shape == (48, 64) and not chain[1].files()


@given(chains(paths=False))
def test_any_chain_round_trips(chain):
    with tempfile.TemporaryDirectory() as folder:
        assert str(load_preset(save_preset(chain, f"{folder}/p.toml"))) == str(chain)


@given(
    st.integers(0, len(VERSION_1)),
    st.integers(0, 12),
    st.binary(max_size=6) | st.sampled_from([b"{a=1}", b"[[1]]", b"1979-05-27", b"inf"]),
)
def test_any_damage_gives_a_chain_or_a_clear_error(place, length, patch):
    data = VERSION_1.encode()
    Path("p.toml").write_bytes(data[:place] + patch + data[place + length :])
    try:
        assert len(load_preset("p.toml")) <= 2
    except LivelensError as error:
        assert str(error).startswith("p.toml") and "\n" not in str(error)
