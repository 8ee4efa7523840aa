import logging
import os
import shutil
import ssl
import subprocess
import sys
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from stream.tuning import tune_process

tune_process()
os.environ.setdefault("LIVELENS_KERNELS", "compiled")
_cache = tempfile.TemporaryDirectory()
os.environ["LIVELENS_CACHE"] = _cache.name
os.environ["XDG_CONFIG_HOME"] = _cache.name
os.environ.setdefault("LIVELENS_MODELS", f"{sys.prefix}/models")  # .ci/test puts them there.
os.environ["no_proxy"] = "127.0.0.1"
for _name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "LIVELENS_DEBUG"):
    os.environ.pop(_name, None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each command parses every module.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _poisoned_buffers():
    from filters.engine import buffers

    buffers.poisoned = True


@pytest.fixture(autouse=True)
def _usual_log_level():
    """A test that imports pymmcore-plus would leave it at DEBUG for the rest."""
    logging.root.setLevel(logging.WARNING)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_models(monkeypatch, tmp_path):
    """Gives the folder that has them."""
    usual = os.environ["LIVELENS_MODELS"]
    monkeypatch.setenv("LIVELENS_MODELS", str(tmp_path / "data" / "models"))
    return usual


@pytest.fixture
def server():
    from servers import MjpegServer

    with MjpegServer() as running:
        yield running


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    # That channel drives an ordinary Firefox, and not Playwright's own build.
    channel = "moz-firefox" if request.param == "firefox" else None
    with sync_playwright() as driver:
        path = shutil.which(request.param)
        with getattr(driver, request.param).launch(executable_path=path, channel=channel) as opened:
            yield opened


@pytest.fixture
def phone(browser):
    with browser.new_context(viewport={"width": 390, "height": 700}) as context:
        yield context.new_page()


@pytest.fixture
def secure_server():
    from servers import MjpegServer

    names = "-subj /CN=camera -addext subjectAltName=DNS:localhost"
    make = f"openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out own.pem {names}"
    subprocess.run(make.split(), check=True, capture_output=True)
    context, server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), MjpegServer()
    context.load_cert_chain("own.pem", "key.pem")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    with server:
        yield server
