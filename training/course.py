"""The lessons that give the weights that ship."""

from training.fitting import Lesson

CLIPS = 7000

_ORDINARY_VIDEO = {"microscope": 0.3, "camera": 1.2}
"""Measured data gets the fast effort only to keep up with a camera."""

LESSONS = {
    "standard": [Lesson(28_000, rate=0.7)],
    "fast": [Lesson(24_000, rate=0.7, stills=1, favoured=_ORDINARY_VIDEO)],
    "best": [Lesson(7_000, stills=5)],
}
