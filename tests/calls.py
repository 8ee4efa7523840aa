"""A virtual camera's driver, behind pyvirtualcam's own interface for back ends."""

from pathlib import Path

import numpy as np
import pyvirtualcam


class CallDriver:
    """It keeps what a call would see in call.npy. It is missing while a file no-driver exists."""

    @classmethod
    def install(cls):
        pyvirtualcam.camera.BACKENDS.clear()
        pyvirtualcam.register_backend("test", cls)

    def __init__(self, *, width, height, **_):
        if Path("no-driver").exists():
            raise RuntimeError("no driver")
        self._shape = height, width, 3

    def send(self, data):
        np.save("call.new.npy", data.reshape(self._shape)[::4, ::4, ::-1])
        Path("call.new.npy").replace("call.npy")

    def close(self):
        pass

    def device(self):
        return "Test Camera"

    def native_fourcc(self):
        return None


def seen():
    """RGB, at a quarter of the size."""
    return np.load("call.npy") if Path("call.npy").exists() else np.zeros((1, 1, 3))


def shows_card():
    return np.median(seen()) == 32 and not np.ptp(seen(), axis=2).any()
