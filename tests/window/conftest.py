"""A real window under Xvfb and a window manager, driven by real keys and clicks."""

import os
import subprocess
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
from media import launch, until


@pytest.fixture(scope="session")
def display():
    command = "Xvfb -displayfd 1 -screen 0 1280x800x24 -nolisten tcp -noreset"
    with subprocess.Popen(command.split(), stdout=subprocess.PIPE, text=True) as screen:
        environment = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
        quiet = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(["openbox"], **quiet) as manager:
            until(lambda: subprocess.run(["wmctrl", "-m"], **quiet).returncode == 0)
            yield environment
            manager.kill()
        screen.terminate()


class App:
    def __init__(self, environment, arguments):
        self._environment = environment
        self.process = launch(arguments, env=environment)
        self.id = until(self._find)
        until(self._has_picture)

    def _find(self):
        assert self.process.poll() is None, self.process.stderr.read()
        return self.tool("xdotool search --onlyvisible --name ^livelens").decode().strip()

    def _has_picture(self):
        """Until it is first drawn, the window is blank and has no dark status bar."""
        earlier = self.shot()
        time.sleep(0.2)
        shot = self.shot()
        return shot.shape == earlier.shape and shot.mean() > 45 and np.median(shot[-3]) < 65

    def tool(self, command, *more):
        return subprocess.run(
            [*command.split(), *more], env=self._environment, capture_output=True
        ).stdout

    def press(self, *keys):
        self.tool(f"xdotool windowactivate --sync {self.id} key --delay 120", *keys)

    def point(self, x, y):
        self.tool(f"xdotool mousemove --window {self.id} {round(x)} {round(y)}")
        time.sleep(0.15)

    def drag(self, *points):
        self.point(*points[0])
        self.tool("xdotool mousedown 1")
        for point in points[1:]:
            self.point(*point)
        self.tool("xdotool mouseup 1")

    def shot(self):
        data = until(
            lambda: self.tool(f"xwd -silent -nobdrs -id {self.id}"), 20
        )  # Fails mid-resize.
        header = np.frombuffer(data[:100], ">u4")
        width, height, stride = header[[4, 5, 12]].tolist()
        rows = np.frombuffer(data[-height * stride :], np.uint8).reshape(
            height, -1, stride // width
        )
        return cv2.cvtColor(rows[:, :width, :3].copy(), cv2.COLOR_BGR2RGB)

    def level(self, x=0.6, y=0.62):
        """The grey level at a place given in shares of the window."""
        shot = self.shot()
        return float(shot[int(y * len(shot)), int(x * shot.shape[1])].mean())

    def shows(self, level, *place):
        return until(lambda: abs(self.level(*place) - level) <= 2, 30)

    def saved(self, pattern, count=1):
        return until(
            lambda: len(found := sorted(Path("recordings").glob(pattern))) >= count and found
        )

    def finish(self, status=0):
        """Returns what it said."""
        messages = self.process.communicate(timeout=60)[1]
        assert self.process.returncode == status and "Traceback" not in messages, messages
        return messages

    def quit(self):
        """Returns the chain that it printed."""
        self.press("q")
        return self.finish().rpartition("--chain ")[2].strip().strip("'")


@pytest.fixture
def start(display):
    apps = []

    def start_app(arguments):
        apps.append(app := App.__new__(App))
        app.__init__(display, arguments)
        return app

    yield start_app
    for app in apps:
        with app.process:
            app.process.kill()
