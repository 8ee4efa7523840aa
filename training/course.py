"""The lessons that give the weights that ship.

The first lesson insists on faint marks. The second relaxes that, dwells on the kinds of clip that
the first leaves weakest, and closes short cuts with the `variations`.
"""

from training.fitting import Lesson

CLIPS = 7000

_POLISH = Lesson(
    3000,
    rate=0.3,
    stills=4,
    favoured={"texture": 4, "camera": 1.7, "streaks": 8, "threads": 1.5, "page": 1.3},
    flicker=0.28,
    harm=0.6,
    contrast=40,
    swapped=0.8,
    cleared=0.35,
    scrolled=0.5,
)
_ORDINARY_VIDEO = {"microscope": 0.3, "camera": 1.2}
"""Measured data gets the fast effort only to keep up with a camera."""

LESSONS = {
    "standard": [Lesson(28_000, rate=0.7), _POLISH],
    "fast": [
        Lesson(24_000, rate=0.7, stills=1, favoured=_ORDINARY_VIDEO),
        _POLISH._replace(stills=2, favoured={**_POLISH.favoured, "microscope": 0.3, "streaks": 5}),
    ],
    # It only corrects a result that is already calm and keeps its marks, so those count less.
    "best": [
        Lesson(
            10_000,
            rate=0.7,
            stills=3,
            favoured={"texture": 2, "camera": 1.5},
            flicker=0.1,
            harm=0.5,
            contrast=10,
            cleared=0.25,
        )
    ],
}
