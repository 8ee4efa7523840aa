"""Fast cosine transforms of a power-of-two length, on anything that adds and scales.

They follow Wang's factorization into butterflies and rotations, which is stable in float32.
None is normalized: each output is the plain sum of the inputs times their cosines.
"""

import math
from typing import Any

Terms = list[Any]


def forward(terms: Terms) -> Terms:
    """The DCT-II. Its even outputs are the half-size transform of the mirrored sums."""
    if len(terms) == 1:
        return terms
    pairs = _mirrored(terms)
    even, odd = forward([a + b for a, b in pairs]), _fourth_kind([a - b for a, b in pairs])
    return [term for pair in zip(even, odd) for term in pair]


def backward(terms: Terms) -> Terms:
    """The transpose of `forward`."""
    if len(terms) == 1:
        return terms
    pairs = list(zip(backward(terms[::2]), _fourth_kind(terms[1::2])))
    return [a + b for a, b in pairs] + [a - b for a, b in reversed(pairs)]


def norms(length: int) -> list[float]:
    """What makes each coefficient orthonormal."""
    return [math.sqrt((2 if index else 1) / length) for index in range(length)]


def _mirrored(terms: Terms) -> list[tuple[Any, Any]]:
    return list(zip(terms[: len(terms) // 2], reversed(terms)))


def _fourth_kind(terms: Terms) -> Terms:
    """The DCT-IV, which is its own transpose."""
    if len(terms) == 1:
        return [terms[0] * math.sqrt(0.5)]
    along, across = [], []
    for index, (a, b) in enumerate(_mirrored(terms)):
        angle = (2 * index + 1) * math.pi / (4 * len(terms))
        along.append(a * math.cos(angle) + b * math.sin(angle))
        across.append((b * math.cos(angle) - a * math.sin(angle)) * (-1) ** index)
    (first, *cosines), (last, *sines) = forward(along), forward(across)
    middle = (term for c, s in zip(cosines, reversed(sines)) for term in (c - s, c + s))
    return [first, *middle, last * -1]
