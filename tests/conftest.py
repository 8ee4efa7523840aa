import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LIVELENS_KERNELS", "compiled")
_cache = tempfile.TemporaryDirectory()
os.environ["LIVELENS_CACHE"] = _cache.name
os.environ["XDG_CONFIG_HOME"] = _cache.name
os.environ["no_proxy"] = "127.0.0.1"
for _name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "LIVELENS_DEBUG"):
    os.environ.pop(_name, None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each of 200 commands parses every module.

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
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server():
    from servers import MjpegServer

    with MjpegServer() as running:
        yield running
