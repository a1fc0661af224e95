"""Tests whether a recipe's rendered pixels agree with its prediction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from texdsl.core.node_types import Field
from texdsl.core.pickling import picklable
from texdsl.core.progress import track
from texdsl.core.window import Array, Vector, pair_at
from texdsl.engines.estimation import Simulation
from texdsl.engines.predict import FieldPrediction, Prediction, predict, predict_field
from texdsl.engines.predict.field_prediction import count_moments
from texdsl.engines.replicates import Sampling
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Node
from texdsl.stats.counting import count_pairs
from texdsl.stats.moments import PairMoments
from texdsl.validation.field_comparison import compare_field
from texdsl.validation.matrix_comparison import Comparison, compare, statistic_name, statistics

DEFAULT_ALPHA = 0.001
FEWEST_REPLICATES = 16


@picklable("Finding")
@dataclass(frozen=True)
class Finding:
    """The statistic that agrees least with its prediction, at one offset of a `Check`.

    Attributes
    ----------
    offset : tuple of int
        The offset `(drow, dcol)`, or in a volume `(dslice, drow, dcol)`.
    exact : bool
        Whether the prediction was exact, rather than estimated by simulation.
    statistic : str
        The statistic's name, such as "matrix[0, 1]", "histogram[2]" or, for a field, "variogram".
    predicted : float
        Its predicted value.
    measured : float
        Its mean over the replicates.
    error : float
        The standard error of the difference between the two.
    p_value : float
        The significance of that difference, with Bonferroni's correction for all the comparisons
        that the check made.

    Examples
    --------
    >>> import texdsl
    >>> (finding,) = texdsl.compile("markov(MK1)").check((0, 1), shape=64).findings
    >>> finding.offset, finding.exact
    ((0, 1), True)
    >>> abs(finding.measured - finding.predicted) < 4 * finding.error
    True
    """

    offset: Vector
    exact: bool
    statistic: str
    predicted: float
    measured: float
    error: float
    p_value: float


@picklable("Check")
@dataclass(frozen=True)
class Check:
    """The outcome of `Recipe.check`, which is true if the pictures agree with the prediction.

    Attributes
    ----------
    alpha : float
        The significance level: a correct recipe fails with at most this probability.
    replicates : int
        The number of pictures that were rendered.
    comparisons : int
        The number of statistics that were compared, over all the offsets.
    findings : tuple of Finding
        For each offset, the statistic that agrees least with its prediction.

    Examples
    --------
    >>> import texdsl
    >>> check = texdsl.compile("markov(MK1)").check([(0, 1), (1, 0)], shape=64)
    >>> check.passed, check.comparisons, [finding.offset for finding in check.findings]
    (True, 30, [(0, 1), (1, 0)])
    """

    alpha: float
    replicates: int
    comparisons: int
    findings: tuple[Finding, ...]

    @property
    def p_value(self) -> float:
        """The smallest p-value of the findings, already corrected for the number of comparisons."""
        return min(finding.p_value for finding in self.findings)

    @property
    def passed(self) -> bool:
        """Whether `p_value` is at least `alpha`, so that no disagreement was found."""
        return self.p_value >= self.alpha

    def __bool__(self) -> bool:
        return self.passed


def check(
    graph: Graph,
    node: Node,
    offsets: Sequence[Vector],
    canvas: Vector,
    sampling: Sampling,
    alpha: float,
) -> Check:
    apart = replace(sampling, label=f"prediction for {sampling.label}")
    simulation = Simulation(graph, node, [*map(pair_at, offsets)], canvas, sampling)
    if isinstance(node.type, Field):
        expected = predict_field(graph, node, offsets, canvas, sampling=apart)
        runs = simulation.replicates(partial(count_moments, simulation), "Checking")
        return _check_of_field(runs, expected, simulation.fixed, alpha)
    predictions = predict(graph, node, offsets, canvas, sampling=apart)
    tallies = [_Replicates(prediction) for prediction in predictions]
    for index in track(range(sampling.replicates), "Checking"):
        pairs = simulation.pairs(simulation.starts(index), sampling.seed(index))
        for tally, (first, second) in zip(tallies, pairs, strict=True):
            tally.add(count_pairs(first, second, node.levels))
    compared = [tally.compare(simulation.fixed) for tally in tallies]
    count = sum(len(each.p_values) for each in compared)
    findings = [tally.worst(each, count) for tally, each in zip(tallies, compared, strict=True)]
    return Check(alpha, sampling.replicates, count, tuple(findings))


def _check_of_field(
    runs: list[list[PairMoments]], predictions: list[FieldPrediction], fixed: bool, alpha: float
) -> Check:
    compared = [compare_field(*each, fixed) for each in zip(runs, predictions, strict=True)]
    count = sum(len(names) for _, names in compared)
    findings = [
        _worst(prediction.offset, prediction.exact, comparison, names.__getitem__, count)
        for prediction, (comparison, names) in zip(predictions, compared, strict=True)
    ]
    return Check(alpha, len(runs[0]), count, tuple(findings))


def _worst(
    offset: Vector,
    exact: bool,
    comparison: Comparison,
    name: Callable[[int], str],
    comparisons: int,
) -> Finding:
    at = int(np.argmin(comparison.p_values))
    return Finding(
        offset,
        exact,
        name(at),
        float(comparison.predicted[at]),
        float(comparison.measured[at]),
        float(comparison.error[at]),
        min(1.0, float(comparison.p_values[at]) * comparisons),
    )


class _Replicates:
    """The replicates at one offset."""

    def __init__(self, prediction: Prediction) -> None:
        self.prediction = prediction
        self.exact = prediction.replicates is None
        self.rows: list[Array] = []
        self.counts = np.zeros(prediction.table.shape, np.int64)

    def add(self, counts: Array) -> None:
        self.counts += counts
        self.rows.append(statistics(counts) / counts.sum())

    def compare(self, fixed: bool) -> Comparison:
        replicates = self.prediction.replicates
        matrices = [self.prediction.table] if replicates is None else replicates
        predicted = np.array([statistics(matrix) for matrix in matrices])
        return compare(np.array(self.rows), predicted, self.counts.sum() // len(self.rows), fixed)

    def worst(self, comparison: Comparison, comparisons: int) -> Finding:
        offset, matrix = self.prediction.stencil[1], self.prediction.table
        impossible = np.argwhere((matrix == 0) & (self.counts > 0))
        if self.exact and len(impossible):
            row, col = impossible[0]
            share = float(self.counts[row, col] / self.counts.sum())
            return Finding(offset, True, f"matrix[{row}, {col}]", 0.0, share, 0.0, 0.0)
        name = partial(statistic_name, levels=len(matrix))
        return _worst(offset, self.exact, comparison, name, comparisons)
