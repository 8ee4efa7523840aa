"""The lessons that give the weights that ship.

The first lesson insists on faint marks and on calm. Later ones relax that, dwell on the kinds of
clip that the first leaves weakest, and close short cuts with the `variations`.
"""

from training.fitting import Lesson

CLIPS = 9500

_FIRST = Lesson(
    36_000, rate=0.7, stills=3, favoured={"texture": 2}, flicker=0.28, harm=0.6, tolerance=0
)
_CAMERAS = Lesson(
    6000,
    rate=0.35,
    stills=3,
    favoured={
        "camera": 1.8,
        "poor": 2.5,
        "webcam": 1.5,
        "microscope": 1.4,
        "film": 1.8,
        "clip": 1.3,
        "texture": 3.5,
        "streaks": 4,
        "threads": 1.7,
    },
    flicker=0.15,
    harm=0.9,
    contrast=40,
    tolerance=0.04,
    swapped=0.8,
    cleared=0.1,  # With more, the coarse grain of real JPEG photographs would pass for texture.
    scrolled=0.5,
)
_MARKS = Lesson(
    3500,
    rate=0.18,
    stills=4,
    favoured={
        "camera": 3,
        "poor": 0.5,
        "webcam": 2.4,
        "bright": 1.3,
        "microscope": 2.6,
        "film": 2.2,
        "grain": 3.5,
        "night": 2,
        "lines": 2,
        "blocky": 2.2,
        "clip": 2,
        "texture": 4.5,
        "streaks": 8,
        "threads": 2.5,
    },
    flicker=0.27,
    harm=0.75,
    contrast=85,
    tolerance=0.07,
    swapped=0.9,
    cleared=0.07,
    scrolled=0.5,
)
"""Removing a poor sensor's pattern dims faint spots and the finest texture too. This wins them
back, and dwells on coarse noise so that it does not pass for spots."""
_MARKS_WITH_CARE = _MARKS._replace(
    favoured=dict(_MARKS.favoured, camera=2.8, poor=0.55, webcam=2.2, microscope=2.5, blocky=2),
    flicker=0.23,
    harm=0.8,
    contrast=80,
    tolerance=0.05,
    cleared=0.08,
)

# Measured data gets the fast effort only to keep up with a camera, so microscopes count less.
_FAST_FIRST = _FIRST._replace(
    stills=1, favoured={"camera": 1.4, "microscope": 0.3, "film": 1.5, "texture": 2}
)
_FAST_MARKS = Lesson(
    7000,
    rate=0.3,
    stills=1,
    favoured={
        "camera": 1.7,
        "microscope": 0.4,
        "film": 1.7,
        "page": 1.3,
        "texture": 2,
        "spots": 1.5,
        "streaks": 4,
        "threads": 3,
        "eventful": 1.3,
    },
    flicker=0.17,
    harm=1,
    contrast=70,
    tolerance=0,
    swapped=0.8,
    cleared=0.35,
    scrolled=0.5,
)
_FAST_TEXT = _FAST_MARKS._replace(
    steps=1500,
    rate=0.08,
    favoured=dict(
        _FAST_MARKS.favoured, camera=2, film=1.9, clean=1.6, page=2.2, spots=1.7, eventful=1.8
    ),
    scrolled=0.7,
)

_REFINING = Lesson(
    10_000,
    rate=0.7,
    stills=4,
    favoured={
        "camera": 1.8,
        "poor": 0.7,
        "webcam": 0.6,
        "microscope": 1.7,
        "film": 1.3,
        "texture": 2,
    },
    flicker=0.1,
    harm=0.5,
    contrast=15,
    cleared=0.2,
)
"""It only corrects a result that is already calm and keeps its marks, so those count less."""

REFINED_LESSON = 1
"""The best network learns to refine the standard one as this lesson leaves it. The next lesson
moves that too little to call for more."""

LESSONS = {
    "standard": [[_FIRST], [_CAMERAS], [_MARKS, _MARKS_WITH_CARE]],
    "fast": [[_FAST_FIRST], [_FAST_MARKS], [_FAST_TEXT]],
    "best": [[_REFINING]],
}
"""In order. The versions of one lesson start from the same weights, and their results are averaged,
which evens out the luck of each."""
