"""The lessons that give the weights that ship.

The first lesson insists on faint marks. The second relaxes that, dwells on the kinds of clip that
the first leaves weakest, and closes short cuts with the `variations`. The third dwells on the
`happenings`, and insists that no frame is made worse. The fast network has a shorter course.
"""

from training.fitting import Lesson
from training.simulator import PLAIN_CLIPS

CLIPS = PLAIN_CLIPS + 2500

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
_DO_NO_HARM = _POLISH._replace(
    steps=10_000,
    rate=0.4,
    stills=3,
    favoured={
        **_POLISH.favoured,
        "focusing": 1.6,
        "texture": 2,
        "film": 1.4,
        "night": 1.4,
        "blocky": 1.6,
    },
    harm=1.5,
    tolerance=-0.05,
)
_ORDINARY_VIDEO = {"microscope": 0.3, "camera": 1.2, "film": 1.5}
"""Measured data gets the fast effort only to keep up with a camera."""

REFINED_LESSON = 1
"""The best network learns to refine the standard one as this lesson leaves it. The next lesson
moves that too little to call for more."""

LESSONS = {
    "standard": [
        Lesson(28_000, rate=0.7, plain=True),
        _POLISH._replace(plain=True),
        _DO_NO_HARM._replace(retained=0.3),
    ],
    "fast": [
        Lesson(20_000, rate=0.7, stills=1, favoured=_ORDINARY_VIDEO, harm=0.6, tolerance=0),
        _DO_NO_HARM._replace(
            steps=6000,
            rate=0.35,
            stills=2,
            favoured={**_DO_NO_HARM.favoured, "microscope": 0.3, "streaks": 5, "film": 2},
        ),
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
            plain=True,
            contrast=10,
            cleared=0.25,
        )
    ],
}
