"""What is done to a chain before the first frame counts."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from filters.base import Filter
from filters.chain import Chain
from filters.frame import Frame
from stream.advice import FRAMES, AutoChain
from stream.libav import reason
from stream.messages import log
from stream.sources import Source, SourceLike, open_source


def open_for(chain: Chain, source: SourceLike) -> Source:
    """A camera takes the size of the chain's dark or flat frames."""
    return open_source(source, usual_size=reference_size(chain))


def reference_size(chain: Chain) -> tuple[int, int] | None:
    """The width and height of the pictures that the chain compares frames with."""
    held = (
        each.picture(name) for each in chain if each.name != "match" for name in each.pictures()
    )
    return next((picture.shape[::-1] for picture in held if picture), None)


def resolve_auto(chain: Chain, source: Source, start: float) -> None:
    if isinstance(chain, AutoChain) and chain.pending and (first := source.preview(FRAMES, start)):
        advice = chain.adapt(first, source.stack)
        log.info("auto chose the chain %s (%s)", advice.chain, "; ".join(advice.reasons))


def rehearse(chain: Chain, trial: Frame) -> float:
    """Make the plans and buffers that this size needs, on a copy of the chain. Returns the
    seconds that a frame then takes."""
    with suppress(Exception):  # The real run will report it.
        copy = chain.copy()
        copy.hurried = True
        copy(trial)
        moved = trial.map_planes(lambda plane: np.roll(plane, 1, axis=0))
        began = time.perf_counter()
        copy(replace(moved, gap=False))
        return time.perf_counter() - began
    return 0.0


def report_bypass(culprit: Filter, error: Exception) -> None:
    log.warning("%s failed and is switched off: %s", culprit.name, reason(error))


def slow_advice(chain: Chain, rate: float) -> str:
    """Which filter costs most, and what to try."""
    costly = max((each for each in chain if each.enabled), key=lambda each: each.cost, default=None)
    if costly is None or sum(each.cost for each in chain if each.enabled) * rate < 0.7:
        return "the computer is too busy; try a smaller size"
    remedy = f"{costly.cheaper}, or " if costly.cheaper else ""
    return f"{costly.name} takes {costly.cost * 1000:.0f} ms; try {remedy}scale=0.5 before it"
