"""The exact expected number of runs, on a canvas or for each pixel of the endless plane."""

import math
from collections.abc import Sequence

import numpy as np

from texdsl.core import limits
from texdsl.core.progress import track
from texdsl.core.window import Array, Vector, Window
from texdsl.engines.predict.thresholded_fields import plan_thresholds
from texdsl.engines.render import render
from texdsl.engines.replicates import on_canvas, why_slices_differ
from texdsl.engines.run_lengths.canvas_lines import (
    EndlessLine,
    Line,
    batches,
    first_of_each_lap,
    line_groups,
    period_along,
)
from texdsl.engines.run_lengths.forward_backward import add_runs
from texdsl.engines.run_lengths.transfers import Budget, Transfers
from texdsl.engines.run_lengths.unrolling import Unrolling
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.operator import Node
from texdsl.stats.run_matrices import dense_runs, longest_line, picture_runs

# Work is counted in multiplications. This many take about half a minute.
_MOST_WORK = 6e10
# To follow a pixel back through one node takes about as long as this many multiplications.
_PIXEL_WORK = 400
_PIXELS_AT_ONCE = 2**18
# A larger pattern with nothing random is not drawn whole, if it has a period.
_LARGEST_DRAWN = 2**26
# On the endless plane, the matrix is widened to each of these lengths in turn, until the share of
# the pixels that lie in still longer runs is negligible.
_LONGEST_RUNS, _NEGLIGIBLE = (2**8, 2**10, 2**12, 2**14, 2**16), 1e-10


def exact_runs(
    graph: Graph, node: Node, step: Vector, window: Window, work: float = _MOST_WORK
) -> Array:
    """The expected number of runs by `[level, length - 1]`, on a canvas at its origin.

    Raises `NoClosedForm` where `predict_runs` would simulate, or if it would take more than about
    `work` multiplications.
    """
    width, canvas = longest_line(window.shape, step), window.shape
    period = None if on_canvas(graph, node) else graph.periods[node]
    if node not in graph.random and (period is None or window.area <= _LARGEST_DRAWN):
        pixels = render(graph, node, canvas, 0, window.corner)
        return dense_runs(picture_runs(pixels, node.levels, step), width).astype(float)
    follower = _LineFollower(graph, node, step, window, work)
    if period is None:
        follower.afford(window.area)
    repeats = width if period is None else min(period_along(period, step), width)
    return follower.runs(line_groups(window, step, period), repeats)


def runs_per_pixel(graph: Graph, node: Node, step: Vector, work: float = _MOST_WORK / 10) -> Array:
    """The expected number of runs per pixel, in a region so large that its edges do not matter.

    The matrix ends where longer runs are negligible. Raises `NoClosedForm` as `exact_runs` does.
    """
    period = None if on_canvas(graph, node) else graph.periods[node]
    if period is None or math.prod(period) > limits.PHASES:
        raise NoClosedForm("the recipe depends on the position, and has no period to cover")
    follower = _LineFollower(graph, node, step, Window.of(period), work)
    repeats, firsts = period_along(period, step), first_of_each_lap(period, step)
    for longest in _LONGEST_RUNS:
        lines = [EndlessLine(first, repeats + longest + 1) for first in firsts]
        matrix = follower.runs(lines, repeats)[:, :longest] / math.prod(period)
        if (share := matrix.sum(axis=0) @ np.arange(1, longest + 1)) > 1 - _NEGLIGIBLE:
            return matrix
        if longest > repeats and share == 0:
            break
    raise NoClosedForm(f"some of its runs along {step} are endless, or very long")


class _LineFollower:
    def __init__(self, graph: Graph, node: Node, step: Vector, window: Window, work: float) -> None:
        if reason := why_slices_differ(graph, node):
            raise NoClosedForm(reason)
        self._graph, self._node, self._step, self._canvas = graph, node, step, window.shape
        self._thresholds, self._budget = plan_thresholds(graph, node), Budget(work)
        # One pixel shows at little cost whether every node has a distribution.
        self._unrolled([EndlessLine(window.corner, 1)])

    def afford(self, pixels: int) -> None:
        """Give up now if these pixels are too many to follow."""
        Budget(self._budget.left).spend(self._work(pixels))

    def _work(self, pixels: int) -> float:
        return _PIXEL_WORK * len(self._graph.upstream([self._node])) * pixels

    def runs(self, lines: Sequence[Line], period: int) -> Array:
        """The distribution along the lines must repeat every `period` steps."""
        self._budget.spend(self._work(sum(line.length for line in lines)))
        width = max(line.length for line in lines)
        limits.require_memory((1000 + 16 * self._node.levels) * width, "following so long a line")
        matrix = np.zeros((self._node.levels, width))
        for batch in track(list(batches(lines, _PIXELS_AT_ONCE)), "Following lines"):
            transfers = Transfers(self._unrolled(batch), self._budget)
            stops = np.cumsum([line.length for line in batch])
            alike: dict[bytes, tuple[Array, Array]] = {}
            for line, steps in zip(batch, np.split(transfers.sequence, stops[:-1]), strict=True):
                _, endings = alike.setdefault(steps.tobytes(), (steps, np.zeros((4, line.length))))
                endings += line.endings(period)
            add_runs(matrix, transfers, list(alike.values()), period, self._budget)
        return matrix

    def _unrolled(self, lines: Sequence[Line]) -> Unrolling:
        lengths = np.array([line.length for line in lines])
        numbers = np.arange(len(lines)).repeat(lengths)
        times = np.arange(len(numbers)) - (np.cumsum(lengths) - lengths)[numbers]
        firsts = np.array([line.first for line in lines])[numbers]
        sites = tuple(firsts.T + np.outer(self._step, times))
        return Unrolling(self._graph, self._node, self._thresholds, self._canvas, sites, numbers)
