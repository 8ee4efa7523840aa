"""Measures a source: what `livelens info` reports."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from itertools import chain, islice
from typing import Any

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import frequencies, transform
from filters.errors import LivelensError
from filters.frame import FLOAT, Frame
from stream.advice import FRAMES, Advice, Exposure, advise, sample
from stream.convert.fit import with_matrix
from stream.sources import SourceLike, open_source

_MOST_PATTERNS = 8


def describe(source: SourceLike, against: SourceLike | None = None) -> dict[str, Any]:
    """Facts about a source, from its first frames; levels are in its own counts.

    With `against`, also its luma MSE, PSNR and SSIM from that reference, over all frames.
    """
    with open_source(source) as opened:
        runs = sample(opened)
        stream = iter(opened)
        frames = list(islice(stream, FRAMES))
        if not frames:
            raise LivelensError(f"{opened.name} gave no frames", "check it")
        last = [frame for frame in frames if not frame.track][-1]
        advice = advise(runs or frames)
        description, made = opened.description, opened.provenance
        timed = opened.count != 1 and (description.timed or opened.live)
        facts: dict[str, Any] = {
            "source": opened.name,
            "width": last.shape[1],
            "height": last.shape[0],
            "depth": "float" if last.depth == FLOAT else last.depth,
            "color": "grey" if not last.chroma else "HDR" if last.color.hdr else "colour",
            "measured": bool(opened.measured),
            "frames": opened.count,
            "rate": opened.rate if timed else None,
            "duration": opened.duration if timed else None,
            "pixel_size_um": last.pixel_size,
            "pixel_height_um": last.pixel_size and last.pixel_size / last.aspect,
            "channels": [each.name for each in description.channels if each.name],
            "created": description.created and description.created.isoformat(),
            "combed": advice.combed,
            "interval": opened.stack.interval if opened.stack else None,
            **opened.details,
            "audio_tracks": opened.extras.get("audio track", 0),
            **_levels(last, Exposure.of(last)),
            **_faults(advice),
            **_bandwidth(last),
            "made_by": made and {"chain": made.chain, "version": made.version},
            "suggested_chain": advice.chain,
            "suggested_preset": advice.preset,
            "advice": advice.reasons,
            "hint": advice.hint or None,
        }
        if against is not None:
            with open_source(against) as reference:
                rest = () if opened.live else stream
                facts["against"] = _compare(zip(chain(frames, rest), reference))
        facts["damage"] = opened.damage or None
    return facts


def _levels(frame: Frame, exposure: Exposure) -> dict[str, Any]:
    mean, deviation = np.ravel(cv2.meanStdDev(frame.luma))
    return {
        "range": list(cv2.minMaxLoc(frame.luma)[:2]),
        "brightness": float(mean),
        "contrast": float(deviation),
        "clipped_black_percent": 100 * exposure.clipped_black,
        "clipped_white_percent": 100 * exposure.clipped_white,
        "exposure": exposure.verdict,
    }


def _faults(advice: Advice) -> dict[str, Any]:
    patterns = [
        {"period": each.period, "angle": each.angle, "strength": each.amplitude} | asdict(each)
        for each in advice.interference[:_MOST_PATTERNS]
    ]
    for pattern in patterns:
        del pattern["amplitude"]
    return {"noise": advice.noise, "interference": patterns, "banding": advice.banding or None}


def _bandwidth(frame: Frame) -> dict[str, Any]:
    """The frequencies that enclose most of the power, with the mean left out."""
    engine = transform(frame.shape)
    np.subtract(frame.luma, frame.luma.mean(), out=engine.picture)
    power = np.abs(engine.forward()).astype(float) ** 2
    power[:, 1 : (frame.shape[1] + 1) // 2] *= 2
    rings = np.ceil(np.hypot(*frequencies(frame.shape)) * 10_000).astype(int)
    enclosed = np.cumsum(np.bincount(rings.ravel(), power.ravel()))
    radius = {share: np.searchsorted(enclosed, share / 100 * enclosed[-1]) for share in (90, 99)}
    return {f"frequency_{share}": int(ring) / 10_000 for share, ring in radius.items()}


def _compare(pairs: Iterable[tuple[Frame, Frame]]) -> dict[str, Any]:
    errors, likenesses, peak = [], [], 1.0
    for frame, reference in pairs:
        if frame.shape != reference.shape:
            sizes = ["{1}x{0}".format(*each.shape) for each in (frame, reference)]
            raise LivelensError(
                f"cannot compare {sizes[0]} with {sizes[1]}", "scale one to the other"
            )
        peak, truth = reference.peak, reference.luma.astype(float)
        scale = 1 if FLOAT == frame.depth == reference.depth else peak / frame.peak
        luma = with_matrix(frame, reference.color.matrix).luma.astype(float) * scale
        errors.append(np.mean((luma - truth) ** 2))
        likenesses.append(ssim(luma, truth, peak))
    mse = float(np.mean(errors))
    psnr = 10 * math.log10(peak**2 / mse) if mse else None
    return {"frames": len(errors), "mse": mse, "psnr": psnr, "ssim": float(np.mean(likenesses))}


def ssim(first: Array, second: Array, peak: float) -> float:
    """Wang's structural similarity, with his Gaussian window of sigma 1.5."""

    def local(values: Array) -> Array:
        means = cv2.GaussianBlur(values, (11, 11), 1.5, borderType=cv2.BORDER_REFLECT)
        return means[5:-5, 5:-5] if min(values.shape) > 10 else means

    a, b = local(first), local(second)
    variances = local(first**2 + second**2) - a**2 - b**2
    covariance = local(first * second) - a * b
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    return float(
        np.mean((2 * a * b + c1) * (2 * covariance + c2) / ((a**2 + b**2 + c1) * (variances + c2)))
    )
