"""Shared parts of the distributions that read a tessellation.

A tessellation's random variable at a site is the number of the cell there. Where two sites are
needed, it may hold more than that, and its remainder on division by 2 is the number.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import Distribution, Query, Variable, only_offset, require_table
from texdsl.graph.operator import Node

# Takes an offset, some distances, and the cells' randomness if the answer is for one seed's image.
# Entry [0, i, j] is the probability that the two pixels lie in one cell, the first at least the
# distance i from its outline and the second at least j. Entry [1, i, j] is that for two cells.
Depths = Callable[[Vector, Array, Stream | None], Array]


class PeriodicMosaic(Distribution):
    """The distribution of a periodic mosaic with a fixed direction and a random position.

    It averages over all positions. One seed's picture has just one position, so the average does
    not describe that picture when it is combined with another pattern of a related period.
    """


class PoissonMosaic(Distribution):
    """A mosaic of convex cells, whose borders cross any straight path as a Poisson process."""

    # The mean number of crossings for each pixel of length.
    rate: float


def in_one_cell(query: Query, cells: Node) -> Variable:
    """A variable that is 1 if the query's two sites lie in one cell, and else 0."""
    only_offset(query.sites)
    first, second = query.input(cells)
    same, numbers = query.hidden(2), np.arange(first.size) % 2
    equal = np.equal.outer(numbers, numbers)
    query.add(np.stack([~equal, equal], axis=-1), first, second, same)
    return same


@dataclass
class NearBorder(Distribution):
    """Level 1 where a pixel is closer than `distance` to the outline of its cell."""

    cells: Node
    distance: float
    depths: Depths


@dataclass
class OnePerCell(Distribution):
    """Each cell draws one level independently, with these probabilities."""

    cells: Node
    probabilities: Array

    def add_factors(self, query: Query) -> None:
        if len(query.sites) == 1:
            query.add(self.probabilities, *query.out)
            return
        require_table(2, len(self.probabilities), len(self.probabilities))
        same = in_one_cell(query, self.cells)
        apart = np.outer(self.probabilities, self.probabilities)
        query.add(np.stack([apart, np.diag(self.probabilities)]), same, *query.out)
