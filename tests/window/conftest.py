"""A real window under Xvfb and a window manager, driven by real keys and clicks; and the
window's state alone, driven directly."""

import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

import cv2
import numpy as np
import pytest
from media import until
from warm import Probe

from stream import load_chain
from stream.viewer.actions import opening
from stream.viewer.actions.table import ACTIONS
from stream.viewer.viewer import Viewer


@pytest.fixture(scope="session")
def display():
    command = "Xvfb -displayfd 1 -screen 0 1366x768x24 -nolisten tcp -noreset"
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
        self.process = Probe(arguments.split(), environment)
        self.id = until(self._find)
        until(lambda: "ready" in self.widgets(), 120)

    def _find(self):
        assert self.process.poll() is None, self.process.messages()
        return self.tool("xdotool search --onlyvisible --name ^livelens").decode().strip()

    def widgets(self):
        """Where each one that can be seen is, by its words or its class."""
        (question := Path("widgets.wanted")).touch()
        until(lambda: not question.exists() or self.process.poll() is not None, pause=0.005)
        return {} if question.exists() else json.loads(Path("widgets.json").read_text())

    def find(self, words):
        return until(lambda: next((k for k in self.widgets() if words in k), None), 30)

    def at(self, name, x=0.5, y=0.5):
        def settled():
            first, second, third = (self.widgets().get(name) for _ in range(3))
            return first == second == third and first

        left, top, width, height = until(settled, 30)
        return left + x * width, top + y * height

    def click(self, name, *place):
        self.drag(self.at(name, *place))

    def choose(self, *entries):
        """From the menus."""
        for each in entries:
            self.click(f"menu: {each}")

    def type(self, text):
        self.tool("xdotool type --delay 15", text)
        self.tool("xdotool key Return")

    def tool(self, command, *more):
        return subprocess.run(
            [*command.split(), *more], env=self._environment, capture_output=True
        ).stdout

    def press(self, *keys):
        self.tool(f"xdotool windowactivate --sync {self.id} key --delay 80", *keys)

    def point(self, x, y):
        self.tool(f"xdotool mousemove --window {self.id} {round(x)} {round(y)}")
        self.widgets()  # It answers once it has seen the move.

    def drag(self, *points):
        self.point(*points[0])
        self.tool("xdotool mousedown 1")
        for point in points[1:]:
            self.point(*point)
        self.tool("xdotool mouseup 1")

    def shot(self):
        # It fails in the middle of a resize.
        data = until(lambda: self.tool(f"xwd -silent -nobdrs -id {self.id}"), 20)
        header = np.frombuffer(data[:100], ">u4")
        width, height, stride = header[[4, 5, 12]].tolist()
        rows = np.frombuffer(data[-height * stride :], np.uint8).reshape(
            height, -1, stride // width
        )
        return cv2.cvtColor(rows[:, :width, :3].copy(), cv2.COLOR_BGR2RGB)

    def level(self, x=0.6, y=0.62):
        """The grey level at a place given in shares of the picture's room."""
        left, top, width, height = self.widgets()["Picture"]
        return float(self.shot()[int(top + y * height), int(left + x * width)].mean())

    def shows(self, level, *place):
        return until(lambda: abs(self.level(*place) - level) <= 2, 30)

    def saved(self, pattern, count=1):
        return until(
            lambda: len(found := sorted(Path("recordings").glob(pattern))) >= count and found
        )

    def finish(self, status=0):
        """Returns what it said."""
        messages = self.process.messages()
        assert self.process.poll() == status and "Traceback" not in messages, messages
        return messages

    def quit(self):
        """Returns the chain that it printed."""
        self.press("q")
        until(lambda: self.process.poll() is not None or "Quit?" in self.widgets(), 60)
        if self.process.poll() is None:
            self.click("Quit")
        return self.finish().rpartition("--chain ")[2].strip().strip("'")


@pytest.fixture(autouse=True)
def _saving_in_the_scratch_folder(_in_scratch_folder):
    Path("recordings").mkdir()


@pytest.fixture
def start(display):
    apps = []

    def start_app(arguments, **more):
        apps.append(app := App.__new__(App))
        app.__init__(display | {"XDG_CONFIG_HOME": str(Path.cwd())} | more, arguments)
        return app

    yield start_app
    for app in apps:
        app.process.close()


class User:
    """Notes each question, and answers only when told to."""

    def __init__(self, viewer):
        self.viewer, viewer.dialogs, self.question = viewer, self, None

    def confirm(self, title, text, yes, then, risky=False, other=None):
        self.question, self.agree = title, then

    def ask_export(self, proposed, then):
        self.order = proposed
        then(proposed)

    def do(self, *names):
        for name in names:
            assert ACTIONS[name].allowed(self.viewer), name
            ACTIONS[name].perform(self.viewer)

    def wait(self, holds):
        return until(lambda: self.viewer.tick() or holds(), 90)

    def sees(self, level):
        display = self.viewer.display
        self.wait(lambda: display.frame and abs(display.frame.luma.mean() - level) < 1)


@pytest.fixture
def opened(monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(Path.cwd()))
    with ExitStack() as closing:

        def open_viewer(what, chain="none"):
            """With None for a chain, as with no flag."""
            viewer = closing.enter_context(Viewer(load_chain(chain or "none")))
            viewer.source_settings.recalls_chains = chain is None
            opening.switch_to(viewer, what)
            user = User(viewer)
            user.wait(
                lambda: viewer.player and viewer.player.status.frames and viewer.display.drawing
            )
            return viewer, user

        yield open_viewer
