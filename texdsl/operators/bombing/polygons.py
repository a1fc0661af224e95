"""A regular polygon, and the area that it shares with a shifted copy."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.core.pickling import picklable
from texdsl.core.window import Array, Vector
from texdsl.operators.bombing.shapes import Shape
from texdsl.stats.quadrature import gauss_legendre

MOST_SIDES = 64
# The mean over directions takes about this many panels round half a circle.
_ANGLE_PANELS, _NODES = 768, 4


@picklable("RegularPolygon")
@dataclass(frozen=True)
class RegularPolygon(Shape):
    """`c1` and `c2` are both its circumradius, and its first axis points at a corner."""

    sides: int = 3

    @property
    def form(self) -> int:
        return self.sides

    @property
    def unit_form(self) -> int:
        return self.sides

    @property
    def reach(self) -> float:
        return self.c1 * self.scale.high

    @property
    def area(self) -> float:
        scales, weights = self.scale.quadrature()
        unit_area = self.sides / 2 * math.sin(math.tau / self.sides)
        return unit_area * self.c1**2 * float(weights @ scales**2)

    @property
    def perimeter(self) -> float:
        scales, weights = self.scale.quadrature()
        return 2 * self.sides * math.sin(math.pi / self.sides) * self.c1 * float(weights @ scales)

    @property
    def _symmetry(self) -> float:
        return math.tau / self.sides

    def overlap(self, offset: Vector) -> float:
        # Offsets with the same overlap are given one form, so that they share a cache entry.
        step: Any = (0, math.hypot(*offset)) if self.isotropic else offset
        return super().overlap(step)

    def _overlaps(self, scales: Array, offset: Vector) -> Array:
        radii, distance = self.c1 * scales, math.hypot(*offset)
        if self.angle is None:
            turns, shares = self._directions(distance / radii.max())
        else:
            turns, shares = (
                np.array([math.atan2(*offset) - math.radians(self.angle % 360)]),
                np.ones(1),
            )
        widths, short, long = _trapezia(self.sides, tuple(turns.tolist()))
        step = distance / radii[:, None, None]
        # Each chord along the offset shares its length, less the step, with the copy's.
        excess, least = np.maximum(long - step, 0), np.maximum(short - step, 0)
        part = np.where(least > 0, 1, excess / np.maximum(long - short, excess + 1e-300))
        return radii**2 * ((widths * part * (excess + least) / 2).sum(axis=-1) @ shares)

    def _directions(self, step: float) -> tuple[Array, Array]:
        """Nodes and weights for the mean over the directions of a step, in circumradii."""
        # By its symmetries, those from a corner to the middle of a side are enough.
        span, panels = math.pi / self.sides, _ANGLE_PANELS // self.sides
        if self.sides % 2 == 0:
            # The overlap ends in a kink where the step spans two parallel sides.
            span = max(span - math.acos(min(2 * math.cos(span) / step, 1)), 0)
        nodes, weights = gauss_legendre(_NODES)
        turns = (np.arange(panels)[:, None] + nodes).ravel() * (span / panels)
        return turns, np.tile(weights, panels) * (span / panels * self.sides / math.pi)


@functools.lru_cache(maxsize=64)
def _trapezia(sides: int, turns: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Cut the unit polygon in each of these directions through every corner.

    Gives the width of each piece, and the shorter and the longer of its two parallel sides.
    """
    corners = math.tau * np.arange(sides) / sides - np.array(turns)[:, None]
    heights, along = np.sin(corners), np.cos(corners)
    # A corner's chord ends on the farthest of the sides that span its height.
    rise, run = (np.roll(each, -1, axis=1) - each for each in (heights, along))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (heights[:, :, None] - heights[:, None]) / rise[:, None]
        crossings = along[:, None] + share.clip(0, 1) * run[:, None]
    spans = np.abs(share - 0.5) <= 0.5 + 1e-9
    chords = np.where(spans, np.abs(crossings - along[:, :, None]), 0).max(axis=-1)
    order = np.argsort(heights, axis=1)
    heights, chords = (np.take_along_axis(each, order, axis=1) for each in (heights, chords))
    ends = chords[:, :-1], chords[:, 1:]
    return np.diff(heights), np.minimum(*ends), np.maximum(*ends)
