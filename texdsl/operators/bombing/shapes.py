"""A random convex shape of the plane, and the area that it shares with a shifted copy."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from texdsl.core.pickling import picklable
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.operators.angles import cos_sin
from texdsl.operators.bombing.grain import Grain, Uniforms, drawn_for
from texdsl.operators.bombing.overlaps import (
    disc_overlap,
    mean_ellipse_overlap,
    mean_rectangle_overlap,
)
from texdsl.operators.bombing.sizes import SizeDistribution
from texdsl.operators.bombing.solids import CUBOID, CYLINDER
from texdsl.operators.points.point_pattern import Box, Coordinates

# A regular polygon's form is its number of sides.
RECTANGLE, ELLIPSE = range(2)


class PlacedShapes(NamedTuple):
    """Shapes in their places: centres, half-axes, and the direction of the first axis."""

    y: Array
    x: Array
    c1: Array
    c2: Array
    cos: Array
    sin: Array


@picklable("Shape")
@dataclass(frozen=True)
class Shape(Grain):
    """An ellipse or a rectangle with the half-axes `c1` and `c2`, times a random scale."""

    axes: ClassVar[int] = 2

    name: str
    elliptic: bool
    c1: float
    c2: float
    # The direction of the first axis in degrees, or None for a uniform one.
    angle: float | None = None
    scale: SizeDistribution = SizeDistribution(1, 1)  # noqa: RUF009  (it is frozen)
    # True if the scale leaves `c2` alone.
    keeps_width: bool = False

    @property
    def form(self) -> int:
        return ELLIPSE if self.elliptic else RECTANGLE

    @property
    def _symmetry(self) -> float:
        """A turn, in radians, that leaves it unchanged."""
        return math.pi

    @property
    def randomly_oriented(self) -> bool:
        return self.angle is None and not (self.elliptic and self.c1 == self.c2)

    @property
    def isotropic(self) -> bool:
        return self.angle is None

    @property
    def reach(self) -> float:
        """The greatest distance of any part of it from its centre."""
        c1, c2 = (float(axis[0]) for axis in self._half_axes(np.array([self.scale.high])))
        return max(c1, c2) if self.elliptic else math.hypot(c1, c2)

    @property
    def area(self) -> float:
        """The mean area."""
        scales, weights = self.scale.quadrature()
        c1, c2 = self._half_axes(scales)
        return (math.pi if self.elliptic else 4) * float(weights @ (c1 * c2))

    @property
    def perimeter(self) -> float:
        """The mean perimeter."""
        from scipy.special import ellipe

        scales, weights = self.scale.quadrature()
        short, long = np.sort(self._half_axes(scales), axis=0)
        quarter = long * ellipe(1 - (short / long) ** 2) if self.elliptic else long + short
        return 4 * float(weights @ quarter)

    def germs_reaching(self, box: Box) -> Box:
        return box.padded(self.reach)

    def placed(self, coordinates: Coordinates, random: Stream) -> PlacedShapes:
        scales = self._scales(coordinates.ids, random)
        cos, sin = self._turns(len(scales), drawn_for(coordinates.ids, random))
        return PlacedShapes(coordinates.y, coordinates.x, *self._half_axes(scales), cos, sin)

    def _turns(self, count: int, uniforms: Uniforms) -> tuple[Array, Array]:
        """The cosine and the sine of each copy's direction."""
        if self.randomly_oriented:
            turns = self._symmetry * uniforms("angle")
            return np.cos(turns), np.sin(turns)
        cos, sin = cos_sin(self.angle or 0)
        return np.full(count, cos, float), np.full(count, sin, float)

    @property
    def unit_form(self) -> int:
        return CYLINDER if self.elliptic else CUBOID

    @property
    def _scaled_axes(self) -> int:
        return 1 if self.keeps_width else 2

    def _unit_frames(self, scales: Array, uniforms: Uniforms) -> Array:
        (c1, c2), (cos, sin) = self._half_axes(scales), self._turns(len(scales), uniforms)
        entries = 0 * cos, 0 * cos, sin / c1, cos / c1, cos / c2, -sin / c2
        return np.stack(entries, axis=1).reshape(-1, 3, 2)

    def _half_axes(self, scales: Array) -> tuple[Array, Array]:
        return self.c1 * scales, self.c2 * (np.ones_like(scales) if self.keeps_width else scales)

    def _overlaps(self, scales: Array, offset: Vector) -> Array:
        c1, c2 = self._half_axes(scales)
        if self.randomly_oriented:
            mean_overlap = mean_ellipse_overlap if self.elliptic else mean_rectangle_overlap
            return mean_overlap(np.maximum(c1, c2), np.minimum(c1, c2), math.hypot(*offset))
        cos, sin = cos_sin(self.angle or 0)
        along, across = offset[1] * cos + offset[0] * sin, offset[0] * cos - offset[1] * sin
        if self.elliptic:
            return c1 * c2 * disc_overlap(np.hypot(along / c1, across / c2))
        return np.maximum(2 * c1 - abs(along), 0) * np.maximum(2 * c2 - abs(across), 0)
