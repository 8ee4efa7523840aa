"""The lessons that give the weights that ship.

The first lesson insists on faint marks. The second relaxes that, dwells on the kinds of clip that
the first leaves weakest, closes short cuts with the `variations`, and insists that no frame is made
worse.
"""

from training.fitting import Lesson

CLIPS = 9500

_FIRST = Lesson(36_000, rate=0.7, harm=0.5, tolerance=0)
_POLISH = Lesson(
    6000,
    rate=0.3,
    stills=4,
    favoured={"texture": 3, "camera": 1.7, "poor": 1.7, "streaks": 8, "threads": 2, "page": 1.3},
    flicker=0.28,
    harm=1.2,
    tolerance=-0.03,
    contrast=40,
    swapped=0.8,
    cleared=0.35,
    scrolled=0.5,
)
_ORDINARY_VIDEO = {"microscope": 0.3, "camera": 1.4, "film": 1.6}
"""Measured data gets the fast effort only to keep up with a camera."""

LESSONS = {
    "standard": [_FIRST, _POLISH],
    "fast": [
        _FIRST._replace(stills=1, favoured=_ORDINARY_VIDEO),
        _POLISH._replace(stills=1, favoured={**_POLISH.favoured, **_ORDINARY_VIDEO, "streaks": 5}),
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
