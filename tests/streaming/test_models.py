"""`livelens models`, and Auto without them."""

import os
import shutil
import socket
import zipfile
from pathlib import Path

import pytest
from media import livelens, make_clip, refusal
from servers import FileServer

from filters.scene.models import FACES, MODELS, OUTLINE, are_installed
from stream import describe


@pytest.fixture
def store(no_models):
    return shutil.copytree(no_models, Path("store"))


def test_the_tests_have_the_models():
    assert are_installed(), "run .ci/test, which fetches them"


@pytest.mark.parametrize("origin", ["folder", "wheel", "address"])
def test_they_are_installed_from(origin, store):
    assert livelens("models --list").stdout.count("missing") == 2
    with zipfile.ZipFile("mediapipe.whl", "w", zipfile.ZIP_DEFLATED) as wheel:
        for model in MODELS:
            wheel.write(store / model.name, f"mediapipe/modules/{model.name}")
    with FileServer() as server:
        place = {"folder": store, "wheel": "mediapipe.whl", "address": f"{server.url}/store"}
        assert livelens(f"models {place[origin]}").stdout.count(" installed ") == 2
    assert are_installed() and len(os.listdir(OUTLINE.path.parent)) == 2


@pytest.mark.parametrize("fault", ["short", "long", "absent"])
@pytest.mark.parametrize("over_http", [False, True])
def test_a_bad_second_file_leaves_nothing_behind(fault, over_http, store):
    path = store / FACES.name
    path.write_bytes(path.read_bytes()[:-1] if fault == "short" else path.read_bytes() + b"\0")
    if fault == "absent":
        path.unlink()
    with FileServer() as server:
        words = refusal(livelens(f"models {f'{server.url}/' * over_http}store"), 1)
    assert FACES.name in words and not Path("data").exists()


def test_no_connection_and_no_wheel_get_one_line(no_models):
    Path("notes.txt").write_text("hello")
    assert "name a folder" in refusal(livelens("models notes.txt"), 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = livelens(f"models http://127.0.0.1:{closed.getsockname()[1]}")
    assert "connection refused" in refusal(done, 1) and not Path("data").exists()


def test_a_damaged_model_is_not_run_and_is_mended(store):
    shutil.copytree(store, OUTLINE.path.parent)
    OUTLINE.path.write_bytes(b"\0" * OUTLINE.size)
    make_clip("in.mkv")
    done = livelens("process in.mkv -o out.mkv -c relight")
    assert done.returncode == 0 and done.stderr.count("is damaged") == 1
    assert " damaged " in livelens("models --list").stdout
    assert " damaged " not in livelens("models store").stdout


def test_auto_says_once_what_they_would_add_and_a_batch_gives_its_reasons(no_models):
    for name in "a.mkv", "b.mkv":
        make_clip(name)
    assert "livelens models" in describe("a.mkv")["hint"]
    assert livelens("process a.mkv -o out.mkv -p auto").stderr.count("livelens models") == 1
    said = livelens("process a.mkv b.mkv -o out/ -p auto --jobs 2").stderr
    assert said.count("livelens models") == 1 and "b.mkv: auto chose" in said
    assert not Path("data").exists()
