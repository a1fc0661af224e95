"""Tests whether the runs in some replicates agree with an exact run-length matrix.

Each statistic is the share of the pixels that lie in runs of some levels and lengths. So it is a
probability, as those of pairs are, and takes the same test.
"""

from collections.abc import Sequence

import numpy as np

from texdsl.core.errors import LimitError
from texdsl.core.window import Array, Vector, Window, opposite
from texdsl.engines.run_lengths import exact_runs
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.operator import Node
from texdsl.stats.run_matrices import longest_line, picture_runs
from texdsl.validation.matrix_comparison import Comparison, block_edges, compare

# The shortest length in each class of lengths: 1, 2, 3, 4, 5, 7, 9, 13, 17...
_SHORTEST = np.unique([1, 2, *(1 + (base << shift) for base in (2, 3) for shift in range(30))])
# The multiplications for all the predictions: about a second's worth, or as long as the renders.
_LEAST_WORK, _WORK_PER_PIXEL = 2e9, 200


class RunTally:
    """The replicates in one direction."""

    def __init__(self, step: Vector, expected: Array, area: int) -> None:
        self.step, self._expected, self._area = step, expected, area
        self._levels = block_edges(len(expected))
        # The last class takes all the lengths of which a picture holds less than one run.
        longer = np.cumsum(expected.sum(axis=0)[::-1])[::-1]
        self._lengths = _SHORTEST[max(1, np.count_nonzero(longer >= 1)) >= _SHORTEST]
        level, column = cells = np.nonzero(expected)
        predicted = self._shares(level, column, expected[cells])
        self._possible = np.flatnonzero(predicted)
        self._predicted = predicted[self._possible]
        self._rows: list[Array] = []
        # The level and the length of a run that was seen, and has the probability 0.
        self.impossible: tuple[int, int] | None = None
        self._impossible_pixels = 0

    def _shares(self, level: Array, column: Array, counts: Array) -> Array:
        """A row of classes for each block of levels, and one for all levels."""
        shape = len(self._levels) - 1, len(self._lengths)
        block = np.searchsorted(self._levels, level, "right") - 1
        kind = np.searchsorted(self._lengths, column + 1, "right") - 1
        pixels = np.bincount(block * shape[1] + kind, counts * (column + 1.0), shape[0] * shape[1])
        return np.append(pixels, pixels.reshape(shape).sum(axis=0)) / self._area

    def add(self, pixels: Array) -> None:
        runs = picture_runs(pixels, len(self._expected), self.step)
        level, column = runs.row.astype(int), runs.column.astype(int)
        self._rows.append(self._shares(level, column, runs.value)[self._possible])
        for at in np.flatnonzero(self._expected[level, column] == 0).tolist():
            run = int(level[at]), int(column[at]) + 1
            self.impossible = self.impossible or run
            self._impossible_pixels += int(runs.value[at]) * run[1] * (run == self.impossible)

    @property
    def impossible_share(self) -> float:
        return self._impossible_pixels / (self._area * len(self._rows))

    def compare(self, fixed: bool) -> Comparison:
        # The pixels of a run come together, so they are no more than one observation.
        observations = self._area / self._lengths[self._possible % len(self._lengths)]
        return compare(np.array(self._rows), self._predicted[None], observations, fixed)

    def name(self, index: int) -> str:
        block, kind = divmod(int(self._possible[index]), len(self._lengths))
        edges = self._levels[block : block + 2].tolist()
        levels = (edges[0], edges[1] - 1) if len(edges) == 2 else None
        stops = [*self._lengths[1:].tolist(), self._expected.shape[1] + 1]
        return run_statistic(levels, (int(self._lengths[kind]), stops[kind] - 1))


def run_statistic(levels: tuple[int, int] | None, lengths: tuple[int, int]) -> str:
    def span(first: int, last: int) -> str:
        return f"{first}" if first == last else f"{first} to {last}"

    return f"runs of length {span(*lengths)}" + (f" at level {span(*levels)}" if levels else "")


def run_tallies(
    graph: Graph, node: Node, offsets: Sequence[Vector], canvas: Vector, replicates: int
) -> tuple[list[RunTally], str]:
    """One for each direction to a neighbour among the offsets, and why any has none.

    An estimated matrix is not tested, since it would only be more renders of the same sampler.
    """
    steps: list[Vector] = []
    for step in offsets:
        is_new = step not in steps and opposite(step) not in steps
        if max(map(abs, step)) == 1 and is_new and longest_line(canvas, step) > 1:
            steps.append(step)
    window, tallies, reasons = Window.of(canvas), [], []
    work = max(_LEAST_WORK, _WORK_PER_PIXEL * replicates * window.area) / max(len(steps), 1)
    for step in steps:
        try:
            tallies.append(RunTally(step, exact_runs(graph, node, step, window, work), window.area))
        except (NoClosedForm, LimitError) as error:
            reasons.append(getattr(error, "message", str(error)))
    return tallies, "; ".join(dict.fromkeys(reasons))
