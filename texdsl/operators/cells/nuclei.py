"""Cells that grow from nuclei: all at once, or as the nuclei are born."""

import math
from dataclasses import dataclass

import numpy as np

from texdsl.core.errors import ArgumentError
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector, Window
from texdsl.graph.distributions import Distribution
from texdsl.graph.operator import Job
from texdsl.graph.parameter_types import Number
from texdsl.graph.registry import operator, param
from texdsl.operators.cells.nearest import nearest
from texdsl.operators.cells.same_cell import same_johnson_mehl_cell, same_voronoi_cell
from texdsl.operators.cells.tessellation import (
    ONLY_PAIRS,
    Cells,
    Labels,
    Mosaic,
    MosaicOnPoints,
    SameCell,
    Tessellation,
    searched_outwards,
)
from texdsl.operators.points.point_pattern import Box, Coordinates, PointPattern, ball_volume
from texdsl.operators.points.poisson_definitions import poisson_density
from texdsl.operators.points.poisson_process import PoissonProcess

_NUCLEATION = 1e-18, 1000


def rarity(window: Window) -> float:
    """The mean point count of a disc or ball so large that a window seldom holds an empty one."""
    return math.log(window.area) + 3


class _GrowingCells(Tessellation):
    """It looks ever farther for nuclei, until no farther one could win a pixel."""

    @property
    def _torus(self) -> Vector | None:
        raise NotImplementedError

    def _likely_reach(self, window: Window) -> float:
        raise NotImplementedError

    def _nuclei(self, box: Box, horizon: float) -> tuple[Coordinates, Array | None]:
        """The nuclei in a box with delays up to `horizon`, and those delays if they have any."""
        raise NotImplementedError

    def _grow(self, window: Window, edge: float, cap: float | None = None) -> Labels:
        reach = self._likely_reach(window)
        # On a torus, the nearest copy of every nucleus is within this.
        farthest = math.hypot(*self._torus) if self._torus else math.inf
        while True:
            box = Box.of_centers(window).padded(min(reach, farthest) + 2 * edge)
            coordinates, delays = self._nuclei(box, reach + 2 * edge)
            if len(coordinates.ids) == 0 and delays is None and reach >= farthest:
                one = Labels.of_one_cell(window)
                return one._replace(numbers=np.full(window.shape, cap)) if cap else one
            index = nearest(window, coordinates.places, delays, reach, edge or None, cap)
            if index is not None:
                return Labels(index, coordinates.ids)
            reach *= 2

    def labels(self, window: Window) -> Labels:
        return self._grow(window, 0)

    def near_border(self, window: Window, distance: float) -> Array:
        # A border far wider than the cells is slow to draw, and a narrower one covers all already.
        edge = 0.8 * self._likely_reach(window)
        while (
            not (near := self._grow(window, min(edge, distance)).numbers).all() and edge < distance
        ):
            edge *= 2
        return near

    def border_distance(self, window: Window, limit: float) -> Array:
        likely = 0.5 * self._likely_reach(window)
        return searched_outwards(lambda edge: self._grow(window, edge, edge).numbers, likely, limit)


@dataclass(frozen=True)
class Occupancy(_GrowingCells):
    points: PointPattern
    density: float

    @property
    def _torus(self) -> Vector | None:
        return self.points.torus

    def _likely_reach(self, window: Window) -> float:
        unit_count = ball_volume(1, window.axes) * self.density
        return (rarity(window) / unit_count) ** (1 / window.axes)

    def _nuclei(self, box: Box, horizon: float) -> tuple[Coordinates, None]:
        return self.points.within(box), None


@dataclass(frozen=True)
class _Crystals(_GrowingCells):
    random: Stream
    # Births per square pixel or voxel in the time that a front takes to cross one pixel.
    rate: float
    torus: Vector | None

    @property
    def _torus(self) -> Vector | None:
        return self.torus

    def _likely_reach(self, window: Window) -> float:
        # The births that would reach a position in time lie in a cone, which has one more axis.
        unit_count = ball_volume(1, window.axes) / (window.axes + 1) * self.rate
        return (rarity(window) / unit_count) ** (1 / (window.axes + 1))

    def _nuclei(self, box: Box, horizon: float) -> tuple[Coordinates, Array]:
        # A nucleus that is born inside a cell never comes first, so it need not be removed.
        coordinates, times = PoissonProcess(self.random, self.rate * horizon, self.torus).timed(box)
        return coordinates, np.divide(times, self.rate)


@operator(
    family="cells",
    axes=(2, 3),
    prediction="Exact on Poisson points that no other operator uses. On any other points it is "
    f"estimated. {ONLY_PAIRS}",
    aliases={
        "cellular mosaic tessellation dirichlet thiessen": "poisson(0.005) -> voronoi -> color(8)"
    },
    examples=[
        "poisson(0.005) -> voronoi -> color([1/3, 1/3, 1/3])",
        "cluster(0.002, 10, 4) -> voronoi -> borders",
    ],
)
class Voronoi(MosaicOnPoints):
    """The Voronoi tessellation: each position belongs to the cell of the nearest point.

    Schachter and Ahuja (1977) call it the occupancy model. In a volume, the cells are polyhedra.
    """

    def divide(self, points: PointPattern) -> Tessellation:
        return Occupancy(points, self.rough_density)

    def law(self) -> Distribution | None:
        density = poisson_density(self.points)
        if density is None:
            return None
        scale = density ** (1 / self.axes)
        return SameCell(
            lambda offset: same_voronoi_cell(math.hypot(*offset) * scale, self.axes), self.points
        )


@operator(
    family="cells",
    axes=(2, 3),
    prediction=f"Exact. {ONLY_PAIRS}",
    examples=["johnson_mehl(0.0005) -> color(6)", "johnson_mehl(0.0001, speed=0.5) -> borders"],
)
class JohnsonMehl(Mosaic):
    """The Johnson-Mehl tessellation, a model of crystal growth.

    Nuclei are born at random positions and times, and grow as discs or balls until they meet. Cells
    that are born late are small, and the borders are pieces of hyperbolas or hyperboloids. There
    are about 0.88 (rate / speed)^(2/3) cells per square pixel, or in a volume 0.90 (rate /
    speed)^(3/4) per voxel.
    """

    rate: float = param(Number(0, above=True), "Births per unit of time and square pixel or voxel.")
    speed: float = param(Number(0, above=True), "Pixels grown in a unit of time.", 1)

    def result(self) -> Cells:
        low, high = _NUCLEATION
        if not low <= self.rate / self.speed <= high:
            raise ArgumentError(
                f"rate / speed must be from {low:g} to {high:g}, not {self.rate / self.speed:.3g}",
                f"cells are about (speed / rate)^(1/{self.axes + 1}) pixels wide",
                "rate",
            )
        return Cells()

    def sample(self, job: Job) -> Tessellation:
        return _Crystals(job.random, self.rate / self.speed, job.torus)

    def law(self) -> Distribution:
        scale = (self.rate / self.speed) ** (1 / (self.axes + 1))
        return SameCell(
            lambda offset: same_johnson_mehl_cell(math.hypot(*offset) * scale, self.axes)
        )
