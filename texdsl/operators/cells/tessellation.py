"""The cells type, and the distribution that all tessellations share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar, NamedTuple, NoReturn

import numpy as np

from texdsl.core.arrays import looked_up
from texdsl.core.errors import ArgumentError
from texdsl.core.joint_effort import remembered
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Sites, Vector, Window
from texdsl.graph.distributions import (
    Distribution,
    NoClosedForm,
    Query,
    asks_beyond_pairs,
    only_offset,
    separations,
)
from texdsl.graph.field_distributions import OfLag
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import Argument, Input
from texdsl.graph.partitions import partitions_of
from texdsl.graph.registry import param
from texdsl.operators.points.point_pattern import PointPattern, Points, Unbounded
from texdsl.operators.points.poisson_definitions import require_sole_reader

_LEAST_DENSITY = 1e-12
# Each lag costs one quadrature.
_MOST_LAGS = 2**15
# With this step in log distance, linear interpolation is accurate to a few millionths.
_STEP = 0.004
# The table of their cells has n^n entries.
_MOST_SITES = 6

EXACT_FOR_FEW = f"Exact. So is a `joint` of up to {_MOST_SITES} pixels of its colourings."
ONLY_PAIRS = "A `joint` of more than two pixels is estimated."


class Labels(NamedTuple):
    """The cell under each pixel's centre is `ids[numbers]`. An id is the same in every window."""

    numbers: Array
    ids: Array

    @classmethod
    def of_one_cell(cls, window: Window) -> "Labels":
        return cls(np.zeros(window.shape, np.int32), np.zeros(1, np.uint64))

    def filled(self, values: Array) -> Array:
        """A picture with one of `values` for each of `ids`."""
        return looked_up(values, self.numbers, compiled_from=0)


class Tessellation:
    """One realisation of a mosaic, over the whole plane or the whole of space."""

    _latest: tuple[Window, Labels] | None = None

    def labels(self, window: Window) -> Labels:
        raise NotImplementedError

    def shared_labels(self, window: Window) -> Labels:
        """The same, but kept for the next reader, as cells are often coloured several times."""
        if self._latest is None or not self._latest[0].contains(window):
            # Subclasses are frozen. The old labels go first, to make room.
            vars(self)["_latest"] = None
            vars(self)["_latest"] = window, self.labels(window)
        assert self._latest is not None
        covered, labels = self._latest
        return labels._replace(numbers=covered.crop(labels.numbers, window))

    def near_border(self, window: Window, distance: float) -> Array:
        """Whether each pixel's centre is closer than `distance` to the outline of its cell."""
        raise NotImplementedError

    def border_distance(self, window: Window, limit: float) -> Array:
        """The distance from each pixel's centre to the outline of its cell, up to `limit`."""
        raise NotImplementedError


class _OneCell(Tessellation):
    def labels(self, window: Window) -> Labels:
        return Labels.of_one_cell(window)

    def near_border(self, window: Window, distance: float) -> Array:
        return np.zeros(window.shape, bool)

    def border_distance(self, window: Window, limit: float) -> Array:
        return np.full(window.shape, limit)


@dataclass(frozen=True)
class Cells(Unbounded):
    """Its sample is a `Tessellation`."""

    noun: ClassVar[str] = "cells"
    to_texture: ClassVar[str] = "give them levels first: -> color(4), or -> borders"
    shown_by: ClassVar[str] = "color"


class CellsInput(Input):
    def __init__(self) -> None:
        super().__init__(Cells)

    def refuse(self, argument: Argument, hint: str | None = None) -> NoReturn:
        super().refuse(argument, "make cells with, say, poisson(0.01) -> voronoi or hexagons(8)")

    def __str__(self) -> str:
        return "a tessellation"


class Mosaic(Operator):
    scratch = 0
    wraps = True

    def result(self) -> Cells:
        return Cells()


class MosaicOfKnownDepths(Mosaic):
    """A mosaic whose borders have a closed form."""

    def depths(self, offset: Vector, distances: Array, random: Stream | None) -> Array:
        """See `partitions.Depths`."""
        raise NotImplementedError


class MosaicOnPoints(Mosaic):
    points: Node = param(Input(Points), "The points.")

    @property
    def rough_density(self) -> float:
        assert isinstance(self.points.type, Points)
        return self.points.type.density

    def result(self) -> Cells:
        if 0 < self.rough_density < _LEAST_DENSITY:
            raise ArgumentError(
                f"cells need points with a density of at least {_LEAST_DENSITY:g}, "
                f"not {self.rough_density:.3g}",
                parameter="points",
            )
        return Cells()

    def is_random(self) -> bool:
        return False

    def divide(self, points: PointPattern) -> Tessellation:
        raise NotImplementedError

    def sample(self, job: Job) -> Tessellation:
        return self.divide(job.samples[self.points]) if self.rough_density else _OneCell()


@dataclass
class SameCell(Distribution):
    """A tessellation known by the probability that two pixels at an offset share a cell.

    Its variable at a site numbers the cell: the first site's is 0, the next cell is 1, and so on.
    """

    probability: Callable[[Vector], float]
    # The Poisson points that the probability is worked out from.
    points: Node | None = None
    # The probability in one seed's image, if that is not the mean over all seeds.
    for_seed: Callable[[Vector, Stream], float] | None = None
    # True if `probability` depends on the distance alone, and accepts fractional ones.
    isotropic: bool = True
    # 1 less `probability`, for cells that can be too large for the subtraction.
    apart: OfLag | None = None
    # If no cell is wider than these along the axes, longer offsets need not be worked out.
    widths: Sequence[float] = ()
    # For three or more sites, the probability of each of their `partitions_of`, if that is known.
    partitions: Callable[[Sequence[Vector]], Array] | None = None

    def states(self, node: Node, sites: int) -> int:
        return sites

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return separations(sites)

    def add_factors(self, query: Query) -> None:
        if self.partitions is not None and asks_beyond_pairs(query):
            if (count := len(query.sites)) > _MOST_SITES:
                raise NoClosedForm(f"its cells are worked out for at most {_MOST_SITES} pixels")
            table = np.zeros((count,) * count)
            probabilities = remembered(query.out[0].node, self.partitions, query.sites)
            table[*np.transpose(partitions_of(count))] = probabilities
            query.add(table, *query.out)
            return
        offset = only_offset(query.sites)
        if self.points is not None:
            require_sole_reader(query, self.points)
        same = self._at(offset, query.random)
        apart = 1 - same if self.apart is None else self.apart(*np.array(offset))
        table = np.ones(1) if len(query.sites) == 1 else np.array([[same, apart], [0, 0]])
        query.add(table, *query.out)

    def _at(self, offset: Vector, random: Stream | None) -> float:
        if self.for_seed is None or random is None or not any(offset):
            return min(max(self.probability(offset), 0), 1)
        return min(max(self.for_seed(offset, random), 0), 1)

    def probabilities(self, lag: Sequence[Array], random: Stream | None) -> Array:
        """The probability at many offsets. With the cells' `random`, it is for that image."""
        if self.isotropic and (random is None or self.for_seed is None):
            distances = length(*lag)
            first, last = np.log([max(distances.min(), 1), max(distances.max(), 1)]) // _STEP
            if last - first + 2 < distances.size / 4:
                knots = np.exp(_STEP * np.arange(first, last + 2))
                level = (0,) * (len(lag) - 1)
                known = [self._at((*level, knot), None) for knot in knots.tolist()]
                return np.where(distances > 0, np.interp(distances, knots, known), 1)
        within, out = np.ones(lag[0].shape, bool), np.zeros(lag[0].shape)
        for steps, width in zip(lag, self.widths, strict=False):
            within &= np.abs(steps) <= width
        if within.sum() > _MOST_LAGS:
            raise NoClosedForm("its filter spans too many pixels of a mosaic")
        offsets = zip(*(steps[within].tolist() for steps in lag), strict=True)
        out[within] = [self._at(offset, random) for offset in offsets]
        return out


def searched_outwards(capped: Callable[[float], Array], reach: float, limit: float) -> Array:
    """`capped(limit)`, from the first of `reach` and its doubles that caps no pixel's distance."""
    while (distances := capped(min(reach, limit))).max() >= reach and reach < limit:
        reach *= 2
    return distances


def length(*lag: Array) -> Array:
    return reduce(np.hypot, lag)
