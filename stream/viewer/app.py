"""The viewer: ties the window, the player and the panels together, on the main thread."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from filters.chain import Chain
from filters.errors import LivelensError
from stream.libav import reason
from stream.messages import log
from stream.pipeline import slow_advice
from stream.sources.cameras import CameraSource
from stream.viewer import overlay
from stream.viewer.canvas import ACCENT, GREY, WARNING, WHITE, Canvas, Target
from stream.viewer.captures import Captures
from stream.viewer.chain_panel import draw_chain
from stream.viewer.editor import Editor, matches
from stream.viewer.keys import bindings_for
from stream.viewer.overlay import Line, Messages, Prompt
from stream.viewer.picture import PictureView
from stream.viewer.player import Player, Shown
from stream.viewer.scopes import FocusMeter, Histogram, Spectrum
from stream.viewer.tour import SCENES
from stream.viewer.window import Window

_IDLE_REDRAW = 0.06
_STALL_SECONDS = 1.5


class Viewer:
    def __init__(self, player: Player, window: Window, tour: bool = False) -> None:
        self.player: Player = player
        self.window: Window = window
        self._errands = ThreadPoolExecutor(1, "livelens-errand")
        self.editor: Editor = Editor(player, self._in_background)
        self.captures: Captures = Captures(player, self.editor, self._in_background)
        self.picture: PictureView = PictureView()
        self.on_shown: Callable[[Shown], object] = lambda shown: None
        """Called when a new frame has reached the screen."""
        self._bindings = bindings_for(player.source, tour)
        self._open = {"overlay"}
        self._histogram, self._spectrum, self._focus = (
            Histogram(),
            Spectrum(self.editor),
            FocusMeter(),
        )
        self._messages = Messages()
        self._prompt: Prompt | None = None
        self._targets: list[Target] = []
        self._dragged: Target | None = None
        self._history: deque[tuple[float, int, int]] = deque(maxlen=40)
        self._help_page, self._help_pages = 0, 1
        self._locked = False
        self._scene: int | None = None
        if tour:
            self._in_background(
                Chain.parse(
                    ",".join(f"{s.chain},{s.spoil}".removesuffix(",none") for s in SCENES)
                ).warm_up
            )
            self.change_scene(0)

    def run(self) -> None:
        """Until the pipeline ends, or the user does."""
        log.addHandler(self._messages)
        fitted, drawn = False, 0.0
        try:
            while self.player.running and not self.player.stopping:
                fresh, key = self.player.fresh.wait(0.015), None
                self.player.fresh.clear()
                shown = self.player.latest
                if self.window.closed:
                    break
                if shown and not fitted:
                    height, width = shown.after.shape
                    self.window.fit(width * shown.after.aspect / height, height)
                    fitted = True
                if fresh or time.monotonic() > drawn + _IDLE_REDRAW:
                    self.window.show(self._draw(shown).pixels)
                    drawn = time.monotonic()
                if key := self.window.key():
                    self.press(key)
                if fresh and shown:
                    self.player.drawn.set()
                    self.on_shown(shown)
                if self._follow_pointer() or key:
                    drawn = min(drawn, time.monotonic() - _IDLE_REDRAW + 0.02)
        finally:
            log.removeHandler(self._messages)
            self.window.close()
            self._errands.shutdown()

    def _in_background(self, errand: Callable[[], object]) -> None:
        def guarded() -> None:
            try:
                errand()
            except Exception as error:
                log.warning("%s", error if isinstance(error, LivelensError) else reason(error))

        self._errands.submit(guarded)

    def press(self, key: str) -> None:
        if self._prompt:
            self._prompt = self._prompt if self._prompt.take(key) else None
        elif binding := next((each for each in self._bindings if key in each.keys), None):
            binding.act(self, binding.keys.index(key))

    def _follow_pointer(self) -> bool:
        moved = bool(self.window.pointer_events)
        while self.window.pointer_events:
            action, x, y = self.window.pointer_events.popleft()
            self.picture.pointer = x, y
            if action == "press":
                self._dragged = next(
                    (t for t in reversed(self._targets) if t.box.holds(x, y)), None
                )
            if self._dragged and (action == "press" or self._dragged.drags):
                self._dragged.act(x, y)
            if action == "release":
                self._dragged = None
                self.picture.release()
        return moved

    def toggle(self, panel: str) -> None:
        if panel == "help" and panel in self._open and self._help_page + 1 < self._help_pages:
            self._help_page += 1
            return
        self._open ^= {panel}
        self._help_page = 0
        if panel == "focus":
            self._focus = FocusMeter()

    def ask_filter(self) -> None:
        self._prompt = Prompt(
            "add", self.editor.add, lambda text: "  ".join(matches(text.partition("=")[0]))
        )

    def ask_value(self) -> None:
        if parameter := self.editor.parameter:
            self._prompt = Prompt(parameter.name, self.editor.enter, lambda _: parameter.accepts)

    def skip(self, direction: int) -> None:
        player = self.player
        stride = direction * min(5, (player.source.duration or 50) / 5)
        player.submit(lambda _: player.seek(player.position + stride))

    def next_track(self) -> None:
        player = self.player
        if stack := player.source.stack:
            player.track = (player.track + 1) % stack.tracks
            log.info("plane %d of %d", player.track + 1, stack.tracks)
            player.submit(lambda _: player.seek(player.position))

    def change_exposure(self, direction: int) -> None:
        def change() -> None:
            if isinstance(camera := self.player.source, CameraSource):
                now = int(camera.set_control("exposure", "lock"))
                log.info(
                    "exposure is %s",
                    camera.set_control("exposure", now + direction * max(1, now // 6)),
                )

        self._in_background(change)

    def toggle_camera_lock(self) -> None:
        def change() -> None:
            if isinstance(camera := self.player.source, CameraSource):
                self._locked = not self._locked
                names = ", ".join(camera.lock_automatics(self._locked)) or "nothing on this camera"
                log.info("%s: %s", "locked" if self._locked else "automatic", names)

        self._in_background(change)

    def change_scene(self, step: int) -> None:
        self._scene = ((self._scene or 0) + step) % len(SCENES)
        scene = SCENES[self._scene]
        filters = Chain.parse(scene.chain).filters

        def enter(chain: Chain) -> None:
            chain.filters, chain.bypassed, self.player.prepare_input = (
                filters,
                False,
                scene.spoiler(),
            )
            if self.player.ended or self.player.paused:
                self.player.paused = False
                self.player.seek(0)

        self.player.submit(enter)
        self.editor.select(filters[0] if scene.parameter else None, scene.parameter)
        self.picture.comparison = "wipe"

    def _draw(self, shown: Shown | None) -> Canvas:
        canvas, player = Canvas(*self.window.size), self.player
        top, bottom, visible = canvas.pad, canvas.box.bottom, "overlay" in self._open
        if shown:
            self.picture.draw(canvas, shown, labels=visible)
        if "help" in self._open:
            self._help_pages = overlay.draw_help(canvas, self._bindings, self._help_page)
            return canvas
        if (recorded := player.recording) is not None:
            top = overlay.draw_recording_mark(canvas, recorded)
        rate, lagging = self._pace()
        if visible:
            bottom = overlay.draw_status(canvas, player, self._facts(rate))
        bottom = overlay.draw_lines(canvas, self._notices(lagging and visible), bottom)
        if visible:
            draw_chain(canvas, self.editor, player.chain.bypassed, bottom)
        if shown and "focus" in self._open:
            top = self._focus.draw(canvas, top, self.picture.visible_part)
        if shown and "histogram" in self._open:
            top = self._histogram.draw(canvas, top, shown.before, shown.after)
        if shown and "spectrum" in self._open:
            self._spectrum.draw(canvas, top, canvas.box.bottom - 2 * canvas.line, shown.before)
        silence = time.monotonic() - player.heard
        if not shown:
            overlay.draw_alert(canvas, "preparing the filters…", serious=False)
        elif player.source.live and silence > max(_STALL_SECONDS, 3 / player.source.rate):
            trouble = player.source.status or "no new picture"
            overlay.draw_alert(canvas, f"{trouble} ({silence:.0f} s)", serious=True)
        self._targets = canvas.targets
        return canvas

    def _pace(self) -> tuple[float, bool]:
        """Frames per second lately, and whether the chain has been falling behind."""
        player, now = self.player, time.monotonic()
        self._history.append((now, player.frames, player.dropped))
        then, frames, dropped = self._history[0]
        cost = sum(each.cost for each in self.editor.filters if each.enabled)
        behind = (
            player.dropped > dropped + 2 if player.source.live else cost > 1 / player.source.rate
        )
        playing = (
            not (player.ended or player.paused or player.chain.bypassed) and player.frames > 10
        )
        return (player.frames - frames) / max(now - then, 1e-3), behind and playing

    def _facts(self, rate: float) -> list[Line]:
        player, picture, source = self.player, self.picture, self.player.source
        state = "paused" if player.paused else "end" if player.ended else "loop" * player.looping
        timed = source.seekable and source.count != 1
        span = picture.stretched
        return [
            (f"{rate:.1f} fps" * (source.count != 1), WHITE),
            (f"{player.dropped} dropped" * source.live, WARNING if player.dropped else GREY),
            (overlay.clock(player.position) * timed, WHITE),
            (state * (source.count != 1), ACCENT),
            ("bypassed" * player.chain.bypassed, WARNING),
            (f"zoom {picture.zoom:g}x" * (picture.zoom > 1), ACCENT),
            (picture.readout(), WHITE),
            ("shown {:.5g} to {:.5g}".format(*span) if span else "", GREY),
        ]

    def _notices(self, lagging: bool) -> list[Line]:
        lines = [*self._messages.lines, (self.captures.progress, ACCENT)]
        if lagging:
            lines.append((f"too slow: {slow_advice(self.player.chain)}", WARNING))
        if self._scene is not None:
            scene = SCENES[self._scene]
            heading = f"{self._scene + 1} of {len(SCENES)}: {scene.title}   (n next, p previous)"
            lines += [(heading, ACCENT), (scene.caption, WHITE), (f"Try: {scene.keys}", GREY)]
        return lines + (self._prompt.lines if self._prompt else [])
