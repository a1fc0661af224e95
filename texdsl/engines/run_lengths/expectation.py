"""Derives the expected run-length matrix where it can, and estimates it elsewhere."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texdsl.core.errors import UsageError
from texdsl.core.node_types import Texture
from texdsl.core.progress import track
from texdsl.core.window import Array, Vector, Window
from texdsl.engines.render import Plan, require_movable
from texdsl.engines.replicates import Sampling, each_replicate
from texdsl.engines.run_lengths.canvas_lines import lines_across
from texdsl.engines.run_lengths.exact_counts import exact_runs
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.operator import Node
from texdsl.stats.run_matrices import (
    Runs,
    dense_runs,
    lineal_path,
    matrix_width,
    picture_runs,
    segments,
)

# A small canvas gets more replicates, up to these numbers of them and of their pixels.
_MOST_REPLICATES, _PIXELS_OF_SMALL = 256, 2**21


def predict_runs(
    graph: Graph, node: Node, steps: Sequence[Vector], window: Window, seed: int | None = None
) -> list[Runs]:
    """With a `seed`, what cannot be derived is counted in that seed's image."""
    if not isinstance(node.type, Texture):
        raise UsageError(
            "runs are of grey levels, and this recipe gives a field of real values",
            "cut it into levels first: -> quantize(8), or -> threshold(0)",
        )
    width, results, reasons = matrix_width(window.shape, steps, node.levels), {}, {}
    for step in track(list(dict.fromkeys(steps)), "Deriving runs"):
        try:
            matrix = exact_runs(graph, node, step, window)
        except NoClosedForm as error:
            reasons[step] = str(error)
        else:
            matrix = np.pad(matrix, ((0, 0), (0, width - matrix.shape[1])))
            path = lineal_path(matrix, _places(window, step, width))
            results[step] = Runs(step, matrix, "exact", np.zeros_like(matrix), path, 0 * path)
    if reasons:
        results |= _estimates(graph, node, reasons, window, width, seed)
    return [results[step] for step in steps]


def _places(window: Window, step: Vector, width: int) -> Array:
    return segments(np.bincount(lines_across(window, step)[1] - 1, minlength=width).astype(float))


def _estimates(
    graph: Graph,
    node: Node,
    reasons: dict[Vector, str],
    window: Window,
    width: int,
    seed: int | None,
) -> dict[Vector, Runs]:
    def counts(seed: int, is_replicate: bool = True) -> list[Array]:
        (pixels,) = Plan(graph, [(node, window)], window.shape, is_replicate=is_replicate).run(seed)
        return [dense_runs(picture_runs(pixels, node.levels, step), width) for step in reasons]

    require_movable(graph, node, window.corner)
    sampling = replace(Sampling.suiting(graph, node, window.shape, 0), label="runs")
    count = max(sampling.replicates, min(_PIXELS_OF_SMALL // window.area, _MOST_REPLICATES))
    tallies = [(_Spread(), _Spread()) for _ in reasons]
    for matrices in each_replicate(graph, lambda at: counts(sampling.seed(at)), count, window.area):
        for (of_runs, of_segments), matrix in zip(tallies, matrices, strict=True):
            of_runs.add(matrix)
            of_segments.add(segments(matrix))
    own = [of_runs.mean for of_runs, _ in tallies] if seed is None else counts(seed, False)
    scale, results = count**-0.5 if seed is None else 1, {}
    for (step, reason), (of_runs, of_segments), matrix in zip(
        reasons.items(), tallies, own, strict=True
    ):
        places = _places(window, step, width)
        most = np.minimum(places, window.area // np.arange(1, width + 1))
        error = scale * of_runs.deviation(most)
        path_error = scale * of_segments.deviation(places) / np.where(places > 0, places, np.nan)
        path = lineal_path(matrix, places)
        results[step] = Runs(step, 1.0 * matrix, "estimated", error, path, path_error, reason)
    return results


class _Spread:
    """The running mean and variance of a table of counts."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, np.zeros(1), np.zeros(1)

    def add(self, counts: Array) -> None:
        self.count += 1
        change = counts - self.mean
        self.mean = self.mean + change / self.count
        self._squares = self._squares + change * (counts - self.mean)

    def deviation(self, most: Array) -> Array:
        """The standard deviation of each count, which cannot exceed `most`.

        A count that is rarely seen, or that never varied, may owe its small spread to luck. So one
        more replicate is imagined, in which it differs by a clump of the usual size for its level.
        """
        variance = self._squares / (self.count - 1)
        varies = variance > 0
        seen = (self.mean * varies).sum(axis=1, keepdims=True)
        clump = variance.sum(axis=1, keepdims=True) / np.maximum(seen, 1e-300)
        clump = np.minimum(np.maximum(clump, 1), most) if varies.any() else most
        return np.sqrt(variance + clump**2 / self.count)
