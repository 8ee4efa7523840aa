"""What a source needs: for `livelens info`, and the preset `auto`."""

from stream.advice.auto import AUTO, AutoChain, advice_for, advise
from stream.advice.result import Advice, Exposure
from stream.advice.sampling import FRAMES, RUN, sample

__all__ = [
    "AUTO",
    "FRAMES",
    "RUN",
    "Advice",
    "AutoChain",
    "Exposure",
    "advice_for",
    "advise",
    "sample",
]
