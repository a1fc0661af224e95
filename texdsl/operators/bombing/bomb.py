"""The Boolean (germ-grain) model, which Schachter and Ahuja (1977) call bombing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from texdsl.core.errors import ArgumentError
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import Distribution, Pairwise, Query
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import Either, Input, Number
from texdsl.graph.path_chains import AlongPaths, PathChains, PixelPaths
from texdsl.graph.registry import operator, param
from texdsl.operators.bombing.coverage import CoverageMask
from texdsl.operators.bombing.grain import Grain
from texdsl.operators.bombing.grains_along_paths import coverage_chain
from texdsl.operators.bombing.intersections import from_common_areas
from texdsl.operators.bombing.shape_definitions import SHAPE, require_axes
from texdsl.operators.points.point_pattern import Box, Points
from texdsl.operators.points.poisson_definitions import poisson_density, require_sole_reader
from texdsl.operators.points.poisson_process import PoissonProcess
from texdsl.stats.subset_sums import from_supersets, over_subsets, sizes

_ROUNDING = 1e-16
_USAGE = "write poisson(0.003) -> bomb(disc(8)), or bomb(disc(8), cover=50%)"


@operator(
    family="bombing",
    prediction="Exact with `cover`, or on Poisson points that no other operator uses. Otherwise it "
    "is estimated. The same goes for a `joint` of up to 16 pixels, if the integration is not too "
    "long.",
    aliases={"boolean germ_grain scatter splatter stamp": "bomb(disc(5), cover=40%)"},
    examples=[
        "poisson(0.004) -> bomb(disc(6))",
        "bomb(ellipse(8, 2), cover=50%)",
        "cluster(0.002, 8, 5) -> bomb(segment(12))",
        "poisson(0.002) -> bomb(ball(4))",
    ],
    axes=(2, 3),
)
class Bomb(Operator):
    """The Boolean (germ-grain) model: place a shape on every point, and take their union.

    A pixel has level 1 if any shape covers its centre, and level 0 otherwise. Schachter and Ahuja
    (1977, section 4) call this bombing. With `cover` in place of points, as in
    `bomb(disc(8), cover=50%)`, the centres are Poisson points, whose density is chosen so that the
    shapes cover that fraction of the picture. A 3-D shape, such as `ball(4)`, gives a volume.
    """

    scratch = 2
    wraps = True

    points: Node | Grain | None = param(
        Either(Input(Points), SHAPE), "The shapes' centres (the germs).", None
    )
    shape: Grain | None = param(SHAPE, "The shape that is placed on each point (the grain).", None)
    cover: float | None = param(
        Number(0, 1), "The fraction of the picture to cover, in place of points.", None, named=True
    )

    def result(self) -> Texture:
        if isinstance(self.points, Grain) == (self.shape is not None):
            raise ArgumentError("bomb needs one shape", _USAGE)
        if isinstance(self.points, Node) == (self.cover is not None):
            raise ArgumentError("bomb needs either points or cover", _USAGE, "cover")
        if self.cover == 1:
            whole = "the whole plane" if self.axes == 2 else "all of space"
            raise ArgumentError(f"no density covers {whole}", "try 99.9%", "cover")
        require_axes(self._shape(), self.axes, "shape" if self.shape else "points")
        return Texture(2)

    def _shape(self) -> Grain:
        shape = self.shape or self.points
        assert isinstance(shape, Grain)
        return shape

    def _density(self) -> float | None:
        if isinstance(self.points, Node):
            return poisson_density(self.points)
        return -math.log1p(-(self.cover or 0)) / self._shape().area

    def is_random(self) -> bool:
        return self.cover is not None or self._shape().is_random

    def sample(self, job: Job) -> Array:
        if isinstance(self.points, Node):
            points = job.samples[self.points]
        else:
            points = PoissonProcess(job.random, self._density() or 0, job.torus)
        shape, coverage = self._shape(), CoverageMask(job.window)
        coordinates = points.within(shape.germs_reaching(Box.of_centers(job.window)))
        coverage.drop(shape, shape.placed(coordinates, job.random))
        return coverage.covered()

    def law(self) -> Distribution | None:
        shape, density = self._shape(), self._density()
        if density is None:
            return None

        def glcm(offset: Vector) -> Array:
            uncovered = math.exp(-density * shape.area)
            mixed = uncovered * -math.expm1(-density * max(shape.area - shape.overlap(offset), 0))
            covered = -math.expm1(-density * shape.area)
            return np.array([[uncovered - mixed, mixed], [mixed, max(covered - mixed, 0)]])

        points = self.points if isinstance(self.points, Node) else None
        return _BooleanModel(glcm, shape, density, points, joint=partial(_joint, shape, density))


@dataclass
class _BooleanModel(Pairwise, AlongPaths):
    grain: Grain
    density: float
    # The germs, unless the operator draws its own.
    points: Node | None

    def add_factors(self, query: Query) -> None:
        if self.points is not None:
            require_sole_reader(query, self.points)
        super().add_factors(query)

    def along_paths(self, paths: PixelPaths) -> PathChains:
        return coverage_chain(self.grain, self.density, paths)


def _joint(grain: Grain, density: float, sites: Sequence[Vector]) -> Array:
    """Some pixels are all uncovered if no centre falls in the union of the grains about them."""

    def probabilities(common: Array) -> Array:
        union = -over_subsets(common * (-1) ** sizes(len(sites)))
        # The 1 that is left out cancels from every pattern but one, so rare ones keep their digits.
        uncovered = np.expm1(-density * union)
        table = np.flip(from_supersets(uncovered))
        table[np.abs(table) < _ROUNDING * table.size * np.abs(uncovered).max()] = 0
        table.flat[0] = math.exp(-density * union.flat[-1])
        return table

    return from_common_areas(grain, sites, probabilities).clip(0)
