"""Poisson points, of one density or of a density that varies."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from texdsl.core.errors import ArgumentError, LimitError
from texdsl.core.node_types import Field, Texture
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector, Window, size_text
from texdsl.graph.distributions import Distribution, NoClosedForm, Pairwise, Query
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import Flag, Input, Numbers
from texdsl.graph.registry import operator, param
from texdsl.operators.points.point_pattern import DENSITY, Box, Coordinates, PointPattern, Points
from texdsl.operators.points.poisson_process import PoissonProcess
from texdsl.operators.pointwise.transforms import require_one_per_level

ESTIMATED = "Any texture or field that is made from these points is estimated."

# How many pixels of its input `cox` will draw: this many, and a multiple of its own window.
_SPARE_PIXELS, _WINDOWS = 2**23, 16
_LARGEST_EXPONENT = 100


class PointProcess(Operator):
    scratch = 0
    wraps = True


@operator(
    family="points",
    prediction="Exact after `dots`, `count`, `seed`, `bomb` or `voronoi`, provided that only one "
    "operator uses the points.",
    examples=["poisson(0.02)", "poisson(0.004) -> voronoi -> color([1/3, 1/3, 1/3])"],
    axes=(2, 3),
)
class Poisson(PointProcess):
    """A homogeneous Poisson point process: points are placed independently and uniformly.

    For the same seed, a greater density keeps all the points and adds more.
    """

    density: float = param(DENSITY, "The mean number of points per square pixel, or per voxel.")

    def result(self) -> Points:
        return Points(self.density, self.density, poisson=True)

    def sample(self, job: Job) -> PointPattern:
        return PoissonProcess(job.random, self.density, job.torus)

    def law(self) -> Distribution:
        return _Placeholder()


class _Placeholder(Distribution):
    """Variables with one state. Factors tie them together, so a second reader is detected."""

    def states(self, node: Node, sites: int) -> int:
        return 1

    def add_factors(self, query: Query) -> None:
        query.add(np.ones(1), query.out[0])
        for neighbours in pairwise(query.out):
            query.add(np.ones((1, 1)), *neighbours)


def poisson_density(points: Node) -> float | None:
    """The density of these points, if they are a Poisson process."""
    assert isinstance(points.type, Points)
    return points.type.density if points.type.poisson else None


def require_sole_reader(query: Query, points: Node) -> None:
    """A distribution derived from the points' density holds only if nothing else reads them."""
    if len(query.sites) > 2 and not query.beyond_pairs:
        raise NoClosedForm(
            f"its distribution is known for two pixels, and {len(query.sites)} are needed"
        )
    if not query.reads_alone([points]):
        raise NoClosedForm("its points are also read by another operator")


@dataclass
class OnPoisson(Pairwise):
    """The distribution of a texture that is made from Poisson points."""

    points: Node

    def add_factors(self, query: Query) -> None:
        require_sole_reader(query, self.points)
        super().add_factors(query)


@operator(
    family="points",
    prediction=ESTIMATED,
    examples=[
        "noise([0.5, 0.5]) -> zoom(16) -> cox([0.01, 0.2])",
        "gaussian(length=12) -> cox(0.03, log=true)",
        "markov(MK1) -> zoom(12) -> cox(0.04) -> voronoi -> borders",
    ],
    axes=(2, 3),
)
class Cox(PointProcess):
    """A Cox (doubly stochastic) process: Poisson points whose density varies from pixel to pixel.

    A texture or a field sets the density. For a texture, give either a density for each level, or
    one number: the density at the highest level, from which it falls linearly to 0 at level 0. For
    a field, the density is `density` times the field's value, and 0 where that is negative.
    """

    _renders_inputs = True

    x: Node = param(Input(Texture, Field), "The texture or grey field.")
    density: Array = param(Numbers(DENSITY, (0, 1)), "Points per square pixel, or per voxel.", 1.0)
    log: bool = param(
        Flag(), "For a field: use `density` times the exponential of the value.", False, named=True
    )

    def result(self) -> Points:
        if isinstance(self.x.type, Field):
            if self.x.type.channels != 1:
                raise ArgumentError("cox needs a grey field, not an RGB one", parameter="x")
            if self.density.ndim:
                raise ArgumentError("a field takes one density, not a list", parameter="density")
            return Points(float(self.density), float(self.density) * (20 if self.log else 4))
        if self.log:
            raise ArgumentError(
                "log applies only to a field", "give a density for each level", "log"
            )
        if self.density.ndim:
            require_one_per_level(self.density, self.x, "density")
        densities = self._densities(np.arange(self.x.levels))
        return Points(float(densities.mean()), float(densities.max()))

    def _densities(self, values: Array) -> Array:
        if self.density.ndim:
            return self.density[values]
        if isinstance(self.x.type, Texture):
            return values * (self.density / max(1, self.x.levels - 1))
        if self.log:
            return self.density * np.exp(np.minimum(values, _LARGEST_EXPONENT))
        return self.density * np.clip(values, 0, np.exp(_LARGEST_EXPONENT))

    def needs(self, window: Window, node: Node) -> Window:
        # Only the points' readers know how much is needed. It is rendered when they ask.
        return Window(*window.corner, *(1,) * window.axes)

    def sample(self, job: Job) -> PointPattern:
        def densities(window: Window) -> Array:
            if window.area > _SPARE_PIXELS + _WINDOWS * job.window.area:
                raise LimitError(
                    f"cox would need its input over {size_text(window.shape)}",
                    "its points are too sparse, or what reads them reaches too far",
                    job.node.span,
                )
            return self._densities(job.render(self.x, window))

        return _Thinned(job.random, densities, job.torus)


@dataclass(frozen=True)
class _Thinned(PointPattern):
    """The points of a Poisson process whose arrival time is below their pixel's density."""

    random: Stream
    densities: Callable[[Window], Array]
    torus: Vector | None

    def within(self, box: Box) -> Coordinates:
        window = box.window()
        densities = self.densities(window)
        coordinates, times = PoissonProcess(self.random, float(densities.max()), self.torus).timed(
            box
        )
        return coordinates.take(times < window.pick(densities, coordinates.pixels()))
