"""Compiles kernels ahead of need, by running the filters on made-up frames."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from filters.chain import DEFAULT_CHAIN, Chain
from filters.engine.twins import standing_in, waiting_for_kernels
from filters.errors import LivelensError
from filters.frame import Frame
from filters.registry import catalogue
from stream.convert.screen import to_bgra

PREPARING = "The recording starts once the filters are prepared, which is needed only once."
_OTHER_SETTINGS = (
    "average=mode=exponential",
    "average=mode=median",
    "median=5",
    "median=9",
)


def await_kernels(
    chain: Chain, stopping: Callable[[], bool], waiting: Callable[[], object]
) -> None:
    """A live recording must not begin at the pace of the twins. Unlike a plain `warm_up`, this
    holds up no other thread. `waiting` is called now and then, if there is a wait."""
    chain.warm_up(wait=False)
    while standing_in() and not stopping():
        waiting()
        time.sleep(0.1)


def compile_ahead(progress: Callable[[float], object] = lambda share: None) -> None:
    """Every filter, and the ways in and out of a frame. `progress` is given the share done."""
    chains = [*DEFAULT_CHAIN.split(","), *catalogue(), *_OTHER_SETTINGS]
    for done, text in enumerate(chains):
        progress(done / len(chains))
        with suppress(LivelensError):  # Some filters need arguments.
            Chain.parse(text).warm_up()
    with waiting_for_kernels():
        for dtype in (np.uint8, np.uint16, np.float32):
            frame = Frame.from_array(np.zeros((4, 4, 4), dtype))
            to_bgra(frame, (2, 2))
            frame.with_planes(*frame.planes).to_array()
