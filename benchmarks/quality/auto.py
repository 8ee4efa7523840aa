"""Auto on many scenes of each kind that throws a meter. Each result is right or it is not."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.common import table
from benchmarks.quality import lit_scenes as scenes
from benchmarks.quality.lit_scenes import Maker, Scene
from filters import Chain, Frame
from filters.engine.buffers import Array
from stream import Source
from stream.advice import Advice, advise, sample
from stream.sources import load_picture


class Clip(Source):
    """Frames that can be sought, as a file's can."""

    seekable, rate = True, 30.0

    def __init__(self, video: Array) -> None:
        super().__init__()
        self._video, self.count, self.duration = video, len(video), len(video) / self.rate

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        for index in range(round(start * self.rate), len(self._video)):
            yield Frame.from_array(self._video[index], index / self.rate)


class Trial(NamedTuple):
    scene: Scene
    advice: Advice
    result: Array

    def levels(self, where: Array) -> tuple[float, float]:
        """In the last frame, before and after."""
        before, after = (_luma(each[-1])[where].mean() for each in (self.scene.video, self.result))
        return float(before), float(after)

    def means(self) -> tuple[Array, Array]:
        return self.scene.video.mean(axis=(1, 2, 3)), self.result.mean(axis=(1, 2, 3))

    def says(self, words: str) -> bool:
        return words in " ".join(self.advice.reasons)


def _luma(rgb: Array) -> Array:
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)


def tried(scene: Scene) -> Trial:
    advice = advise(sample(clip := Clip(scene.video)))
    chain = Chain.parse(advice.chain)
    return Trial(scene, advice, np.array([chain(frame).to_array() for frame in clip]))


def _keeps_its_ground(trial: Trial) -> bool:
    before, after = trial.levels(trial.scene.ground)
    return after < before + 4


def _blows_nothing(trial: Trial) -> bool:
    videos = trial.scene.video, trial.result
    before, after = ((_luma(each[-1]) >= 253).mean() for each in videos)
    return bool(after < before + 0.003)


def _is_left_alone(trial: Trial) -> bool:
    before, after = trial.levels(trial.scene.subject)
    return abs(after / before - 1) < 0.06


def _masked(trial: Trial) -> bool:
    return _keeps_its_ground(trial) and _is_left_alone(trial)


def _on_dark(trial: Trial) -> bool:
    before, after = trial.levels(trial.scene.subject)
    return _keeps_its_ground(trial) and _blows_nothing(trial) and after > 0.95 * before


def _lifted(trial: Trial) -> bool:
    before, after = trial.levels(trial.scene.subject)
    return after > 1.7 * before and _blows_nothing(trial)


def _stays_a_fade(trial: Trial) -> bool:
    before, after = trial.means()
    settled, step = after[before > 0.99 * before.max()][-1], np.abs(np.diff(before)).max()
    scale = settled / before.max()
    return bool(after.max() < 1.03 * settled and np.abs(np.diff(after)).max() < 1.6 * scale * step)


def _calmed(trial: Trial) -> bool:
    before, after = (np.abs(np.diff(each[10:])).mean() for each in trial.means())
    return bool(after < 0.2 * before)


KINDS: dict[str, tuple[Maker, Callable[[Trial], bool]]] = {
    "in bars": (scenes.in_bars, _masked),
    "in an eyepiece": (scenes.in_an_eyepiece, _masked),
    "a planet": (scenes.planet, _on_dark),
    "stars": (scenes.stars, _on_dark),
    "dark field": (scenes.dark_field, _on_dark),
    "a dark screen": (scenes.dark_screen, _on_dark),
    "a backlit caller": (scenes.backlit_caller, _lifted),
    "a well-lit caller": (scenes.well_lit_caller, _is_left_alone),
    "a fade": (scenes.fade, _stays_a_fade),
    "flicker": (scenes.flicker, _calmed),
    "slow bands": (scenes.slow_bands, lambda x: x.says("bands") or x.says("stripes")),
    "shake": (scenes.shake, lambda x: x.says("shakes")),
    "a smooth pan": (scenes.pan, lambda x: not any(map(x.says, ("shakes", "bands", "swings")))),
}


def is_right(kind: str, photo: Array, seed: int) -> bool:
    make, judge = KINDS[kind]
    return judge(tried(make(photo, np.random.default_rng([seed, len(kind)]))))


def is_well_lit(photo: Array) -> bool:
    return bool(photo.mean() > 75 and np.quantile(photo.max(axis=2), 0.97) > 200)


def report(paths: list[Path]) -> None:
    photos = list(filter(is_well_lit, (load_picture(str(x)).to_array()[..., :3] for x in paths)))
    rows = ([x, sum(is_right(x, photo, n) for n, photo in enumerate(photos))] for x in KINDS)
    table(["kind of scene", f"right, of {len(photos)}"], rows)
