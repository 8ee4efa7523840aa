"""The lessons that train the networks.

The first lesson insists on faint marks. Later ones relax that, dwell on the kinds of clip that the
first leaves weakest, and close short cuts with the `variations`. The last dwells on texture, and
insists that no frame is made worse.
"""

from training.fitting import Lesson

CLIPS = 9500

_FIRST = Lesson(36_000, rate=0.7, harm=0.5, tolerance=0)
_CAMERAS = Lesson(
    7000,
    rate=0.4,
    favoured={"camera": 2, "poor": 5, "film": 2.2, "streaks": 4, "threads": 1.5, "clip": 1.5},
    flicker=0.12,
    harm=0.6,
    contrast=30,
    tolerance=0.1,
    swapped=0.8,
    cleared=0.25,
    scrolled=0.5,
)
_TEXTURES = _CAMERAS._replace(
    steps=2500,
    rate=0.15,
    stills=4,
    favoured={
        **_CAMERAS.favoured,
        **{"camera": 1.6, "film": 1.6, "streaks": 5, "threads": 2, "texture": 5},
    },
    harm=1,
    tolerance=0,
    cleared=0,  # Or the coarse grain of real JPEG photographs would pass for texture.
)
_ORDINARY_VIDEO = {"microscope": 0.3, "camera": 1.4, "film": 1.6}
"""Measured data gets the fast effort only to keep up with a camera."""

REFINED_LESSON = 1
"""The best network learns to refine the standard one as this lesson leaves it. The next lesson
moves that too little to call for more."""

LESSONS = {
    "standard": [_FIRST, _CAMERAS, _TEXTURES],
    "fast": [
        _FIRST._replace(stills=1, favoured=_ORDINARY_VIDEO),
        _CAMERAS._replace(
            steps=6000,
            rate=0.3,
            stills=1,
            favoured={
                **_ORDINARY_VIDEO,
                **{"texture": 3, "poor": 1.7, "streaks": 5, "threads": 2, "page": 1.3},
            },
            flicker=0.28,
            harm=1.2,
            contrast=40,
            tolerance=-0.03,
            cleared=0.35,
        ),
    ],
    # It only corrects a result that is already calm and keeps its marks, so those count less.
    "best": [
        Lesson(
            6000,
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
