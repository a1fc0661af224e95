"""Textures that tell which pixels the points fall in."""

import math

import numpy as np

from texdsl.core import limits
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import Distribution, Query, asks_beyond_pairs
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import Input, Integer
from texdsl.graph.registry import operator, param
from texdsl.operators.points.point_pattern import Points
from texdsl.operators.points.poisson_definitions import (
    OnPoisson,
    poisson_density,
    require_sole_reader,
)

_ON_POISSON = "Exact on Poisson points that no other operator uses."


class PointCounts(OnPoisson):
    """Each pixel counts its own Poisson points, so any number of pixels are independent."""

    sitewise = True

    def add_factors(self, query: Query) -> None:
        if not asks_beyond_pairs(query):
            super().add_factors(query)
            return
        require_sole_reader(query, self.points)
        histogram = np.diagonal(self.matrix((0,) * self.points.axes))
        for out in query.out:
            query.add(histogram, out)


class _PointCounter(Operator):
    wraps = True

    points: Node = param(Input(Points), "The points.")

    def is_random(self) -> bool:
        return False

    def result(self) -> Texture:
        return Texture(2)

    def law(self) -> Distribution | None:
        density = poisson_density(self.points)
        if density is None:
            return None

        def glcm(offset: Vector) -> Array:
            probabilities = _capped_poisson(density, self.result().levels)
            return np.outer(probabilities, probabilities) if any(offset) else np.diag(probabilities)

        return PointCounts(glcm, self.points)


@operator(family="points", prediction=_ON_POISSON, examples="poisson(0.05) -> dots", axes=(2, 3))
class Dots(_PointCounter):
    """Level 1 at each pixel that holds a point. A recipe that ends in points is shown this way.

    For larger dots, use `bomb(disc(2))`, or `bomb(ball(2))` in a volume.
    """

    def sample(self, job: Job) -> Array:
        return job.samples[self.points].occupied(job.window)


@operator(
    family="points",
    prediction=_ON_POISSON,
    examples=["poisson(2) -> count", "cluster(0.004, 300, 4) -> count(levels=8)"],
    axes=(2, 3),
)
class Count(_PointCounter):
    """The number of points in each pixel. The highest level stands for that many or more."""

    levels: int | None = param(
        Integer(2, limits.LEVELS),
        "The number of levels. By default there are enough that the highest is seldom reached; "
        "after `cox` on a field, this assumes that the field's values stay below about 4.",
        None,
    )

    def result(self) -> Texture:
        assert isinstance(self.points.type, Points)
        peak = min(self.points.type.peak, limits.LEVELS)
        return Texture(self.levels or min(math.ceil(peak + 5 * peak**0.5) + 3, limits.LEVELS))

    def sample(self, job: Job) -> Array:
        indices = job.samples[self.points].pixel_indices(job.window)
        counts = np.bincount(indices, minlength=job.window.area)
        return np.minimum(counts, job.node.levels - 1).reshape(job.window.shape)


def _capped_poisson(mean: float, levels: int) -> Array:
    if mean == 0:
        return np.eye(1, levels)[0]
    # The tail is summed, as one minus the rest would round a small probability to 0.
    counts = np.arange(levels + math.ceil(mean + 10 * mean**0.5) + 30)
    probabilities = np.exp(
        counts * math.log(mean) - mean - np.cumsum(np.log(np.maximum(counts, 1)))
    )
    return np.append(probabilities[: levels - 1], probabilities[levels - 1 :].sum())
