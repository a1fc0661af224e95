"""The probabilities that three normal values fall between given edges."""

import math
from collections.abc import Sequence

import numpy as np

from texdsl.core.window import Array
from texdsl.stats.quadrature import tanh_sinh

# The three pairs of values, in the order in which their correlations are given.
PAIRS = (0, 1), (0, 2), (1, 2)
_MOST_EDGES = 63
# Below this determinant, rounding spoils the distribution of one value given the other two.
_SINGULAR = 1e-10
_FAR = 38.0
# Rounding must not turn a rare triple into an impossible one.
_RARE = 1e-300


def symmetric_triple(differences: Sequence[float]) -> Array:
    """The distribution of three binary values, if swapping the two levels leaves it unchanged.

    It is given the probability that the two values differ, for each of `PAIRS`.
    """
    a, b, c = differences
    # By the value that is the odd one out: none, the third, the second or the first.
    half = np.array([[2 - a - b - c, b + c - a], [a + c - b, a + b - c]]).clip(0) / 4
    return np.stack([half, np.flip(half)])


def boxes(
    edges: Array, correlations: Sequence[float], complements: Sequence[float] | None = None
) -> Array | None:
    """The probability of each triple of intervals for three standard normal values, if it is found.

    `complements` are 1 less the correlations. Give them if they may be too small to subtract.
    """
    if len(edges) == 1 and abs(edges[0]) < 1e-12:
        gaps = np.subtract(1, correlations) if complements is None else np.array(complements)
        # Sheppard's formula, arccos(correlation) / pi.
        return symmetric_triple(list(2 / np.pi * np.arcsin(np.sqrt(gaps.clip(0, 2) / 2))))
    if len(edges) > _MOST_EDGES or _determinant(correlations, 1) < _SINGULAR:
        return None
    rough, table = (_by_plackett(edges, correlations, fineness) for fineness in (12, 24))
    return table.clip(_RARE) if np.abs(table - rough).max() < 1e-7 else None


def _determinant(correlations: Sequence[float], scale: float) -> float:
    a, b, c = (scale * each for each in correlations)
    return 1 - a * a - b * b - c * c + 2 * a * b * c


def _by_plackett(edges: Array, correlations: Sequence[float], fineness: int) -> Array:
    """Integrates the change in each probability as the correlations grow from 0 (Plackett 1954)."""
    from scipy.special import ndtr

    ends = np.concatenate([[-_FAR], edges.clip(-_FAR, _FAR), [_FAR]])
    below = np.einsum("i,j,k", *[ndtr(ends)] * 3)
    places, matrix = np.ix_(ends, ends, ends), np.eye(3)
    for pair, correlation in zip(PAIRS, correlations, strict=True):
        matrix[pair] = matrix[pair[::-1]] = correlation
    for scale, weight in zip(*tanh_sinh(1 / fineness, 3 * fineness), strict=True):
        for i, j in PAIRS:
            k = 3 - i - j
            x, y, z = places[i], places[j], places[k]
            r, s, t = scale * matrix[i, j], scale * matrix[i, k], scale * matrix[j, k]
            rest = (1 - r) * (1 + r)
            density = np.exp(-((x - r * y) ** 2) / (2 * rest) - y**2 / 2) / (math.tau * rest**0.5)
            mean = ((s - r * t) * x + (t - r * s) * y) / rest
            spread = math.sqrt(_determinant(correlations, scale) / rest)
            below += weight * matrix[i, j] * density * ndtr((z - mean) / spread)
    return np.diff(np.diff(np.diff(below, axis=0), axis=1), axis=2)
