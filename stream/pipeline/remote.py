"""Lets someone who watches from afar see the running chain, and change it."""

import queue
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from filters.chain import Chain
from filters.errors import UsageError
from filters.frame import Frame
from filters.packing import Packing
from stream import advice
from stream.convert.composition import Composition
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Output
from stream.pipeline.preparation import check_ready
from stream.presets import load_preset, preset_descriptions, shipped

Edit = Callable[[Editor], object]
_PATIENCE = 0.5
"""Seconds to wait for each frame that Auto is to look at."""


class RemoteControl(Output):
    """`submit` has an edit made wherever the chain is edited, and that thread sets `preset`."""

    def __init__(self, chain: Chain, submit: Callable[[Edit], object]) -> None:
        self.chain, self._submit = chain, submit
        self.preset = ""
        self._input: Frame | None = None
        self._inputs: queue.SimpleQueue[Frame] | None = None

    def see(self, composition: Composition) -> None:
        self._input = frame = composition.shown.inputs[0]
        if inputs := self._inputs:
            inputs.put(frame)

    def packings(self, frame: Frame) -> set[Packing | None]:
        return set()

    def state(self) -> dict[str, Any]:
        """With no settings, nor the name of a user's own preset, since those can name files."""
        filters = [
            {"name": each.name, "title": each.plain_name(), "on": each.enabled, "fixed": each.hides}
            for each in self.chain.filters
        ]
        presets = list(shipped())
        preset = self.preset if self.preset in presets else ""
        bypassed = self.chain.bypassed
        return {"filters": filters, "presets": presets, "preset": preset, "bypassed": bypassed}

    def switch(self, index: int, name: str, on: bool) -> None:
        """The name guards against a chain that has changed since it was shown."""
        filters = self.chain.filters
        if not (0 <= index < len(filters) and filters[index].name == name):
            raise UsageError("the filters have changed", "try again")
        if filters[index].hides:
            raise UsageError("only the one who shares can switch that filter")
        self._submit(lambda editor: editor.change(filters[index], {"enable": on}))

    def choose(self, preset: str, live: bool) -> str:
        """Auto, or a preset that ships with livelens. Returns what was chosen, and why."""
        if (words := preset_descriptions().get(preset)) is None:
            raise UsageError("there is no such preset")
        if preset == advice.AUTO:
            advised = Editor(self.chain).advise(self._next_inputs(live))
            chain, words = Chain.parse(advised.chain), advised.summary
        else:
            chain, words = load_preset(preset), f"{words}."
        check_ready(chain)
        self._submit(lambda editor: editor.replace_look(chain, preset))
        return words

    def _next_inputs(self, live: bool) -> list[Frame]:
        """Or the last one, of a file that stands still."""
        if self._input is None:
            raise UsageError("there is no picture to look at yet")
        self._inputs, frames = (inputs := queue.SimpleQueue[Frame]()), list[Frame]()
        with suppress(queue.Empty):
            while len(frames) < advice.FRAMES:
                frames.append(inputs.get(timeout=_PATIENCE))
        self._inputs = None
        if live and not frames:
            raise UsageError("the camera gives no picture, so the filters stay as they are")
        return frames or [self._input]
