"""What the shapes of the plane and those of space have in common."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from texdsl.core.randomness import Stream, draw, unit
from texdsl.core.window import Array, Vector
from texdsl.operators.bombing.sizes import PANELS, SizeDistribution
from texdsl.operators.points.point_pattern import Box, Coordinates

# Gives each copy a number from 0 to 1 for the purpose that is named, such as "angle".
Uniforms = Callable[[str], Array]


class Grain:
    """A convex shape with a centre. Subclasses are frozen dataclasses."""

    axes: ClassVar[int]

    name: str
    scale: SizeDistribution

    @property
    def randomly_oriented(self) -> bool:
        """Whether its orientation is random and matters, as a disc's does not."""
        raise NotImplementedError

    @property
    def isotropic(self) -> bool:
        """Whether `overlap` depends on the offset's length alone."""
        raise NotImplementedError

    @property
    def is_random(self) -> bool:
        return self.randomly_oriented or not self.scale.fixed

    @property
    def area(self) -> float:
        """The mean area or volume."""
        raise NotImplementedError

    def overlap(self, offset: Vector) -> float:
        """The covariogram: the mean area or volume that it shares with its moved copy."""
        return _mean_overlap(self, offset) if any(offset) else self.area

    def germs_reaching(self, box: Box) -> Box:
        """A box that holds the centre of every copy that touches this one."""
        raise NotImplementedError

    def placed(self, coordinates: Coordinates, random: Stream) -> tuple[Array, ...]:
        """One copy at each point, drawn by the point's id: a named tuple of arrays."""
        raise NotImplementedError

    @property
    def unit_form(self) -> int:
        """What it is in the coordinates of `unit_frames`: a solid's form, or a polygon's sides."""
        raise NotImplementedError

    def unit_frames(self, nodes: Array) -> Array:
        """For each row of four numbers from 0 to 1, a copy that covers a given point.

        Large copies are likelier to cover it, in proportion to their area. Each copy is the matrix
        that takes a step to its own three axes, in units of its half-axes.
        """
        columns, scales = iter(nodes.T), np.full(len(nodes), float(self.scale.low))
        if not self.scale.fixed:
            by_area = replace(self.scale, exponent=self.scale.exponent - self._scaled_axes)
            scales = by_area.quantiles(next(columns))
        return self._unit_frames(scales, lambda _: next(columns))

    @property
    def _scaled_axes(self) -> int:
        """How many of its half-axes the scale multiplies."""
        raise NotImplementedError

    def _unit_frames(self, scales: Array, uniforms: Uniforms) -> Array:
        raise NotImplementedError

    def with_sizes(self, low: float, high: float) -> Self:
        """The copies whose scale lies in this range."""
        dataclass: Any = self
        narrowed: Self = replace(dataclass, scale=replace(self.scale, low=low, high=high))
        return narrowed

    def _scales(self, ids: Array, random: Stream) -> Array:
        if self.scale.fixed:
            return np.full(len(ids), float(self.scale.low))
        return self.scale.quantiles(drawn_for(ids, random)("size"))

    def _size_panels(self) -> int:
        """How finely the mean over sizes is taken."""
        return PANELS

    def _overlaps(self, scales: Array, offset: Vector) -> Array:
        """The covariogram at each of these scales."""
        raise NotImplementedError

    def __str__(self) -> str:
        return f"{'an' if self.name[0] in 'aeiou' else 'a'} {self.name}"


def drawn_for(ids: Array, random: Stream) -> Uniforms:
    return lambda purpose: unit(draw(random.child(purpose).key, ids))


@functools.lru_cache(maxsize=4096)
def _mean_overlap(grain: Grain, offset: Vector) -> float:
    low, high = grain.scale.low, grain.scale.high
    # The quadrature starts at the kink where the two copies first meet.
    for _ in range(0 if grain.scale.fixed else 4):
        scales = np.geomspace(low, high, 33)
        apart = int((grain._overlaps(scales, offset) <= 0).sum())
        if apart == 0:
            break
        low, high = scales[apart - 1], scales[min(apart, len(scales) - 1)]
    scales, weights = grain.scale.quadrature(low, grain._size_panels())
    return float(weights @ grain._overlaps(scales, offset))
