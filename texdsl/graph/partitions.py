"""Shared parts of the distributions that read a tessellation.

A tessellation's random variable at a site is the number of the cell there. It may hold more than
that, and its remainder on division by the number of sites is then the number.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations

import numpy as np

from texdsl.core.arrays import with_repeats
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import (
    Distribution,
    Query,
    Variable,
    asks_beyond_pairs,
    only_offset,
    require_table,
)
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
    same, equal = query.hidden(2), _same_number(first)
    query.add(np.stack([~equal, equal], axis=-1), first, second, same)
    return same


def _same_number(cell: Variable) -> Array:
    numbers = np.arange(cell.size) % cell.sites
    return np.equal.outer(numbers, numbers)


def numbered(cells: Sequence[Hashable]) -> Vector:
    """The cell at each site, numbered from 0 in the order in which they are first met."""
    return tuple(map(list(dict.fromkeys(cells)).index, cells))


@cache
def partitions_of(sites: int) -> list[Vector]:
    """Every way in which so many sites can share cells, as `numbered` writes it."""
    if sites == 1:
        return [(0,)]
    return [(*each, cell) for each in partitions_of(sites - 1) for cell in range(max(each) + 2)]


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
        if asks_beyond_pairs(query):
            self._add_by_partition(query)
            return
        require_table(2, len(self.probabilities), len(self.probabilities))
        same = in_one_cell(query, self.cells)
        apart = np.outer(self.probabilities, self.probabilities)
        query.add(np.stack([apart, np.diag(self.probabilities)]), same, *query.out)

    def _add_by_partition(self, query: Query) -> None:
        """One variable says which of the sites share cells."""
        cells, levels = query.input(self.cells), len(self.probabilities)
        ways = np.array(partitions_of(len(cells)))
        require_table(len(ways), levels ** len(cells))
        way = query.hidden(len(ways))
        for i, j in combinations(range(len(cells)), 2):
            agrees = np.equal.outer(ways[:, i] == ways[:, j], _same_number(cells[i]))
            query.add(agrees, way, cells[i], cells[j])
        colours = (reduce(np.multiply.outer, [self.probabilities] * (max(x) + 1)) for x in ways)
        query.add(np.stack([*map(with_repeats, colours, ways.tolist())]), way, *query.out)
