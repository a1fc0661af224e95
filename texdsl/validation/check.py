"""Tests whether a recipe's rendered pixels agree with its prediction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from texdsl.core.node_types import Field
from texdsl.core.pickling import picklable, public
from texdsl.core.window import Array, Vector, Window, pair_at
from texdsl.engines.estimation import Simulation
from texdsl.engines.predict import FieldPrediction, Prediction, predict, predict_field
from texdsl.engines.predict.field_prediction import count_moments
from texdsl.engines.render import render
from texdsl.engines.replicates import Sampling
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Node
from texdsl.stats.counting import count_pairs
from texdsl.stats.moments import PairMoments
from texdsl.validation.field_comparison import compare_field
from texdsl.validation.matrix_comparison import Comparison, compare, statistic_name, statistics
from texdsl.validation.run_comparison import RunTally, run_statistic, run_tallies

FEWEST_REPLICATES = 16


@public("texdsl")
@picklable("Finding")
@dataclass(frozen=True)
class Finding:
    """The statistic that agrees least with its prediction, at one offset of a `Check`.

    Attributes
    ----------
    offset : tuple of int
        The offset `(drow, dcol)`, or in a volume `(dslice, drow, dcol)`. For runs, their direction.
    exact : bool
        Whether the prediction was exact, rather than estimated by simulation.
    statistic : str
        The statistic's name, such as "matrix[0, 1]", "histogram[2]" or, for a field, "variogram".
        One such as "runs of length 5 to 6 at level 1" is the share of the pixels in those runs.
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


@public("texdsl")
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
        The number of statistics of pairs that were compared, over all the offsets.
    findings : tuple of Finding
        For each offset, the statistic of pairs that agrees least with its prediction.
    run_comparisons : int
        The number of statistics of runs that were compared as well.
    run_findings : tuple of Finding
        For each direction in which runs were tested, their statistic that agrees least. Those are
        the offsets that lead to a neighbouring pixel, where the run-length matrix is exact.
    run_reason : str
        Why runs were not tested in some such direction, if they were not.

    Examples
    --------
    >>> import texdsl
    >>> check = texdsl.compile("markov(MK1)").check([(0, 1), (1, 0)], shape=64)
    >>> check.passed, check.comparisons, [finding.offset for finding in check.findings]
    (True, 30, [(0, 1), (1, 0)])
    >>> [finding.offset for finding in check.run_findings]
    [(0, 1), (1, 0)]
    """

    alpha: float
    replicates: int
    comparisons: int
    findings: tuple[Finding, ...]
    # Older pickles lack these, and so take the defaults.
    run_comparisons: int = 0
    run_findings: tuple[Finding, ...] = ()
    run_reason: str = ""

    @property
    def p_value(self) -> float:
        """The smallest p-value of all findings, already corrected for the number of comparisons."""
        return min(finding.p_value for finding in self.findings + self.run_findings)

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
    with_runs: bool = True,
) -> Check:
    apart = replace(sampling, label=f"prediction for {sampling.label}")
    stencils = [*map(pair_at, offsets)]
    simulation = Simulation(graph, node, stencils, canvas, sampling, tests_samplers=True)
    if isinstance(node.type, Field):
        expected = predict_field(graph, node, offsets, canvas, sampling=apart)
        moments = simulation.replicates(partial(count_moments, simulation), "Checking")
        return _check_of_field(moments, expected, simulation.fixed, alpha)
    predictions = predict(graph, node, offsets, canvas, sampling=apart)
    tallies = [_Replicates(prediction) for prediction in predictions]
    steps = offsets if with_runs else []
    runs, run_reason = run_tallies(graph, node, steps, canvas, sampling.replicates)
    replicate = partial(_replicate, simulation, with_canvas=bool(runs))
    for pairs, picture in simulation.each(replicate, "Checking"):
        for tally, (first, second) in zip(tallies, pairs, strict=True):
            tally.add(count_pairs(first, second, node.levels))
        for run_tally in runs:
            run_tally.add(picture)
    compared = [tally.compare(simulation.fixed) for tally in tallies]
    of_runs = [tally.compare(node not in graph.random) for tally in runs]
    count, run_count = (sum(len(x.p_values) for x in each) for each in (compared, of_runs))
    total = count + run_count
    findings = tuple(tally.worst(x, total) for tally, x in zip(tallies, compared, strict=True))
    run_findings = tuple(_worst_run(*each, total) for each in zip(runs, of_runs, strict=True))
    return Check(alpha, sampling.replicates, count, findings, run_count, run_findings, run_reason)


def _replicate(
    simulation: Simulation, index: int, with_canvas: bool
) -> tuple[list[tuple[Array, Array]], Array]:
    """Its pairs at each offset, and its canvas. One render serves unless the pairs lie far off."""
    starts, seed = simulation.starts(index), simulation.sampling.seed(index)
    graph, node, canvas = simulation.graph, simulation.node, simulation.canvas
    ends = [window.moved(x) for window, (_, x) in zip(starts, simulation.stencils, strict=True)]
    together = [Window.of(canvas)] * (with_canvas and simulation.covers_every_phase)
    pixels = simulation.render([(node, x) for x in [*starts, *ends, *together]], seed)
    if with_canvas and not together:
        pixels.append(render(graph, node, canvas, seed))
    return list(zip(pixels[: len(starts)], pixels[len(starts) :], strict=False)), pixels[-1]


def _worst_run(tally: RunTally, comparison: Comparison, comparisons: int) -> Finding:
    if tally.impossible is None:
        return _worst(tally.step, True, comparison, tally.name, comparisons)
    level, length = tally.impossible
    name = run_statistic((level, level), (length, length))
    return Finding(tally.step, True, name, 0.0, tally.impossible_share, 0.0, 0.0)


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
