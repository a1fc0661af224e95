"""The area or volume that a shape shares with its moved copy, and its mean over all directions.

Sizes are half-axes. Each mean is a quadrature whose pieces end where the integrand has a kink.
"""

import functools
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from texdsl.core.window import Array
from texdsl.stats.quadrature import gauss_legendre, tanh_sinh

_ANGLE_NODES = 48
_TANH_SINH_STEP, _TANH_SINH_STEPS = 1 / 8, 22


def disc_overlap(distance: Array) -> Array:
    """The area common to two unit discs."""
    half = np.minimum(distance / 2, 1)
    return 2 * (np.arccos(half) - half * np.sqrt(1 - half**2))


def ball_overlap(distance: Array) -> Array:
    """The volume common to two unit balls."""
    return np.pi / 12 * (4 + distance) * np.maximum(2 - distance, 0) ** 2


def mean_ellipse_overlap(long: Array, short: Array, distance: float) -> Array:
    """The mean over directions, of which only those near the long axis may overlap."""
    least, excess = (distance / long) ** 2, (distance / short) ** 2 - (distance / long) ** 2
    widest = _last_meeting(least, excess)
    nodes, weights = gauss_legendre(_ANGLE_NODES)
    apart = np.sqrt(least[:, None] + excess[:, None] * np.sin(widest[:, None] * nodes) ** 2)
    return long * short * (disc_overlap(apart) @ weights) * widest * 2 / np.pi


def mean_rectangle_overlap(long: Array, short: Array, distance: Array | float) -> Array:
    """The mean of (length - d cos t)(width - d sin t) where both are positive: Buffon's needle."""
    length, width, step = 2 * long[..., None], 2 * short[..., None], np.asarray(distance)[..., None]
    first = np.arccos(length / np.maximum(step, length))
    span = np.maximum(np.arcsin(width / np.maximum(step, width)) - first, 0)
    # The closed form loses precision on a thin rectangle; this quadrature is as accurate.
    nodes, weights = gauss_legendre(12)
    turns = first + span * nodes
    areas = (length - step * np.cos(turns)) * (width - step * np.sin(turns))
    return np.maximum((areas * span) @ weights, 0) * 2 / np.pi


def mean_ellipsoid_overlap(long: Array, middle: Array, short: Array, distance: float) -> Array:
    """The mean over the meridians round the long axis, of the mean along each."""
    least, across = (distance / long[:, None]) ** 2, (distance / middle) ** 2
    flatness = (distance / short) ** 2 - across

    def along_meridian(longitudes: Array) -> Array:
        excess = across[:, None] + flatness[:, None] * np.sin(longitudes) ** 2 - least

        def shared(angles: Array) -> Array:
            sin = np.sin(angles)
            return sin * ball_overlap(np.sqrt(least[..., None] + excess[..., None] * sin**2))

        return _integral(shared, np.zeros_like(excess), _last_meeting(least, excess))

    ends = np.zeros_like(long), _last_meeting(across, flatness), np.full_like(long, np.pi / 2)
    return long * middle * short * _integral(along_meridian, *ends) * 2 / np.pi


def mean_cylinder_overlap(half_length: Array, radius: Array, distance: float) -> Array:
    def section(apart: Array) -> Array:
        return radius[:, None] ** 2 * disc_overlap(apart / radius[:, None])

    return _mean_prism_overlap(half_length, section, [2 * radius], distance)


def mean_box_overlap(long: Array, middle: Array, short: Array, distance: float) -> Array:
    section = functools.partial(mean_rectangle_overlap, middle[:, None], short[:, None])
    kinks = [2 * short, 2 * middle, 2 * np.hypot(middle, short)]
    return _mean_prism_overlap(long, section, kinks, distance)


def _mean_prism_overlap(
    half_length: Array, section: Callable[[Array], Array], kinks: list[Array], distance: float
) -> Array:
    """The mean over the angle from its axis. `section` is the cross-section's mean covariogram.

    That has `kinks` at these distances, and is 0 beyond the last.
    """

    def shared(angles: Array) -> Array:
        along = np.maximum(2 * half_length[:, None] - distance * np.cos(angles), 0)
        return np.sin(angles) * along * section(distance * np.sin(angles))

    first = np.arccos(np.minimum(2 * half_length / distance, 1))
    ends = (np.maximum(np.arcsin(np.minimum(kink / distance, 1)), first) for kink in kinks)
    return _integral(shared, first, *ends)


def _last_meeting(least: Array, excess: Array) -> Array:
    """The angle t at which unit balls part, if `least + excess sin^2 t` is their distance^2."""
    return np.arcsin(np.sqrt(np.clip((4 - least) / np.maximum(excess, 1e-100), 0, 1)))


def _integral(function: Callable[[Array], Array], *ends: Array) -> Array:
    """Many integrals at once, each from its first end to its last, with the nodes on a new axis.

    The tanh-sinh rule crowds its nodes at the ends, where a thin shape's overlap changes fast.
    """
    nodes, weights = tanh_sinh(_TANH_SINH_STEP, _TANH_SINH_STEPS)
    total = np.zeros_like(ends[0])
    for low, high in pairwise(ends):
        if (span := high - low).any():
            total += span * (function(low[..., None] + span[..., None] * nodes) @ weights)
    return total
