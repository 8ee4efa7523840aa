"""What the window saves: snapshots, recordings, presets and calibration frames."""

from collections.abc import Callable
from dataclasses import replace

from filters.chain import Chain
from filters.frame import Frame
from filters.parameters import Reference
from filters.temporal.average import Average
from stream import calibration
from stream.messages import log
from stream.presets import save_preset
from stream.sinks import open_sink
from stream.sinks.base import Context
from stream.sinks.files import dated_name
from stream.sinks.tiff import TiffSink
from stream.viewer.editor import Editor
from stream.viewer.player import Player


def _is_data(frame: Frame) -> bool:
    """Whether it is deeper than ordinary video, and so must be kept at its own depth."""
    return frame.depth > 8 and not (frame.color.limited or frame.color.hdr)


class Captures:
    def __init__(
        self, player: Player, editor: Editor, in_background: Callable[[Callable[[], object]], None]
    ) -> None:
        self._player, self._editor, self._in_background = player, editor, in_background
        self.progress = ""

    def snapshot(self) -> None:
        if shown := self._player.latest:
            chain = self._player.chain
            context = Context.for_still("none" if chain.bypassed else str(chain))

            def save() -> None:
                with open_sink(
                    dated_name("snapshot", ".tif" if _is_data(shown.after) else ".png")
                ) as sink:
                    sink.start(context)
                    sink.write(shown.after)

            self._in_background(save)

    def toggle_recording(self) -> None:
        player = self._player

        def toggle(_: Chain) -> None:
            if player.recorder:
                player.stop_recording()
            elif player.latest:
                path = dated_name("recording", ".mkv" if _is_data(player.latest.after) else ".mp4")
                player.start_recording(open_sink(path))
                log.info("recording to %s", path)

        player.submit(toggle)

    def save_preset(self) -> None:
        self._player.submit(
            lambda chain: log.info("wrote %s", save_preset(chain, dated_name("preset", ".toml")))
        )

    def take_reference(self, what: str, owner: str, parameter: str) -> None:
        """Average the next frames, store the result, and hand it to a filter."""
        player, average, count = self._player, Average(mode="stack"), 0

        def store(mean: Frame) -> None:
            path = dated_name(what, ".tif")
            reference = Reference(
                str(path), calibration.store(mean, TiffSink(path, overwrite=False))
            )
            self._editor.configure(owner, lambda _: {parameter: reference})

        def observe(frame: Frame) -> bool:
            nonlocal count
            if frame.track != player.track:
                return True
            mean, count = average(replace(frame, gap=False)), count + 1
            wanted = count < calibration.FRAMES
            self.progress = f"taking the {what} frame: {count} of {calibration.FRAMES}" * wanted
            if not wanted:
                self._in_background(lambda: store(mean))
            return wanted

        if player.latest and (player.ended or player.paused):
            held = player.latest.before
            self._in_background(lambda: store(held))
        elif not self.progress:
            self.progress = f"taking the {what} frame"
            player.submit(lambda _: player.observers.append(observe))
