"""The dead leaves model."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector, Window
from texdsl.graph.distributions import Distribution
from texdsl.graph.operator import Job
from texdsl.graph.registry import operator, param
from texdsl.operators.bombing.coverage import CoverageMask
from texdsl.operators.bombing.grain import Grain
from texdsl.operators.bombing.shape_definitions import SHAPE, require_axes
from texdsl.operators.cells.shared_cells import under_leaves
from texdsl.operators.cells.tessellation import (
    EXACT_FOR_FEW,
    Cells,
    Labels,
    Mosaic,
    SameCell,
    Tessellation,
    searched_outwards,
)
from texdsl.operators.points.point_pattern import Box
from texdsl.operators.points.poisson_process import PoissonProcess

# Leaves are drawn in layers, each this many deep on average.
_LAYER_DEPTH = 2
# Sizes are drawn in bands of this ratio, so that only large leaves are sought far from the window.
_BAND_RATIO = 4


@operator(
    family="cells",
    prediction=EXACT_FOR_FEW,
    examples=[
        "dead_leaves(disc(8)) -> color(8)",
        "dead_leaves(ellipse(12, 5)) -> borders",
        "dead_leaves(ball(5)) -> color(8)",
    ],
    axes=(2, 3),
)
class DeadLeaves(Mosaic):
    """The dead leaves model: shapes fall on one another until they cover the whole plane.

    A cell is the visible part of one shape. A 3-D shape, such as `ball(5)`, gives a volume.
    """

    shape: Grain = param(SHAPE, "The shape of a leaf.")

    def result(self) -> Cells:
        require_axes(self.shape, self.axes, "shape")
        return Cells()

    def sample(self, job: Job) -> Tessellation:
        return _VisibleLeaves(self.shape, job.random, job.torus)

    def law(self) -> Distribution:
        def probability(offset: Vector) -> float:
            shared = self.shape.overlap(offset)
            return shared / (2 * self.shape.area - shared)

        widths = self.shape.germs_reaching(Box(*(0, 0) * self.axes)).shape
        partitions = partial(under_leaves, self.shape)
        return SameCell(
            probability, isotropic=self.shape.isotropic, widths=widths, partitions=partitions
        )


@dataclass(frozen=True)
class _VisibleLeaves(Tessellation):
    """The heap is built from the top down, which ends as soon as every pixel is hidden."""

    shape: Grain
    random: Stream
    torus: Vector | None

    def _bands(self) -> Iterator[tuple[Grain, float]]:
        """The leaves of each band of sizes, and their share of all leaves."""
        distribution, low = self.shape.scale, self.shape.scale.low
        while True:
            high = min(low * _BAND_RATIO, distribution.high)
            yield self.shape.with_sizes(low, high), distribution.probability_between(low, high)
            if high == distribution.high:
                return
            low = high

    def _layer(self, number: int, box: Box) -> tuple[list[Array], Array]:
        """The leaves that may touch a box, the uppermost first, and their ids."""
        density = _LAYER_DEPTH / self.shape.area
        if self.torus is not None:
            # Leaves larger than the torus would leave most layers empty.
            density = max(density, 1 / math.prod(self.torus))
        parts = []
        for band, (shape, share) in enumerate(self._bands()):
            process = PoissonProcess(
                self.random.child(f"{number} {band}"), density * share, self.torus
            )
            coordinates, times = process.timed(shape.germs_reaching(box))
            parts.append((times / share, coordinates.ids, *shape.placed(coordinates, self.random)))
        depths, ids, *columns = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(depths, kind="stable" if self.torus else None)
        return [column[order] for column in columns], ids[order]

    def _cover(self, window: Window, edge: float, gaps: Array | None = None) -> Labels:
        coverage, ids = CoverageMask(window, owners=gaps is None, edge=edge, gaps=gaps), []
        for number in itertools.count():
            leaves, own = self._layer(number, Box.of_centers(window).padded(edge))
            coverage.drop(self.shape, leaves)
            ids.append(own)
            if coverage.is_covered():
                break
        return Labels(coverage.owners, np.concatenate(ids))

    def labels(self, window: Window) -> Labels:
        return self._cover(window, 0)

    def near_border(self, window: Window, distance: float) -> Array:
        return self._cover(window, distance).numbers

    def border_distance(self, window: Window, limit: float) -> Array:
        gaps, searched = np.zeros(window.shape), 0.0

        def capped(edge: float) -> Array:
            nonlocal searched
            gaps[gaps >= searched], searched = edge, edge
            self._cover(window, edge, gaps)
            return gaps

        # This is a little more than the radius of a disc or a ball of the leaves' mean size.
        return searched_outwards(capped, 0.63 * self.shape.area ** (1 / window.axes), limit)
