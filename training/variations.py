"""Changes to a simulated clip as it is played. Each closes a short cut that the network found."""

import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from training import codecs
from training.scenes import blurred
from training.simulator import UNIT, Clip


def with_colour_noise_of(other: Clip, clip: Clip) -> Clip:
    """Codecs wipe out most streaks, so they would be kept only where colour looks uncoded."""
    truth = clip.chroma[:, 2:]
    noise = np.resize(other.chroma[:, :2] - other.chroma[:, 2:], truth.shape)
    return clip._replace(chroma=np.concatenate([truth + noise, truth], axis=1))


def cleared(clip: Clip, random: Generator) -> Clip:
    """With no noise, and often as a JPEG picture. Otherwise specimens, enlarged pictures and any
    with soft colour would always be noisy, and their fine texture would pass for noise."""
    planes = clip.luma[:, 1], clip.chroma[:, 2], clip.chroma[:, 3]
    zeros = 0, 128, 128
    coded = [np.rint(x * (255 / UNIT) + z).clip(0, 255).astype("u1") for x, z in zip(planes, zeros)]
    if random.random() < 0.7:
        blur = random.uniform(0, 1.5)
        coded[1:] = [np.array([blurred(each, blur) for each in video]) for video in coded[1:]]
        coded = codecs.mjpeg(random, coded)
    y, cb, cr = (np.rint((x - float(z)) * (UNIT / 255)).astype("i2") for x, z in zip(coded, zeros))
    marks = 0 * clip.luma_marks, 0 * clip.chroma_marks
    return Clip(np.stack([y, y], 1), np.stack([cb, cr, cb, cr], 1), *marks, *clip[4:])


def scrolled(clip: Clip, random: Generator) -> Clip:
    """In jerks that the vectors miss. Dense text that is not followed changes as noise does."""
    tops = (
        random.integers(8, size=len(clip.luma)) * (random.random(len(clip.luma)) < 0.8)
    ).cumsum()

    def rolled(video: Array, scale: int) -> Array:
        return np.array([np.roll(frame, top // scale, axis=1) for frame, top in zip(video, tops)])

    return clip._replace(luma=rolled(clip.luma, 1), chroma=rolled(clip.chroma, 2))
