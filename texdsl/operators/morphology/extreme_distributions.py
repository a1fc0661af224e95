"""The distribution of the highest or lowest level within a digital ball."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np

from texdsl.core import limits
from texdsl.core.window import Array, Sites, Vector
from texdsl.graph.distributions import (
    Distribution,
    Gathering,
    Moved,
    NoClosedForm,
    Pairwise,
    Pointwise,
    Query,
    TooLarge,
    Variable,
    separations,
)
from texdsl.graph.field_distributions import Thresholded
from texdsl.graph.operator import Node
from texdsl.operators.fields.generators import White
from texdsl.operators.morphology.digital_ball import DigitalBall
from texdsl.operators.points.dots import PointCounts
from texdsl.stats.bivariate_normal import intervals

# By the number of passes. With more levels, the tables take longer than a simulation.
_MOST_LEVELS = {1: 8, 2: 2}
_LONGEST_PIPELINE = 100
_MOST_LISTED = 2**21


@dataclass
class Extremes(Gathering):
    """Each of `passes`, which is `np.maximum` or `np.minimum`, is taken over the ball in turn."""

    sitewise = True

    x: Node
    ball: DigitalBall
    passes: Sequence[np.ufunc]

    def alone(self) -> Distribution | None:
        probabilities = _if_independent(self.x, set()) if len(self.passes) == 1 else None
        if probabilities is None:
            return None
        if self.passes[0] is np.maximum:
            given = probabilities, self.ball
            return Pairwise(partial(_maxima, *given), joint=partial(_joint_maxima, *given))
        given = probabilities[::-1], self.ball
        return Pairwise(
            lambda offset: np.flip(_maxima(*given, offset)),
            joint=lambda sites: np.flip(_joint_maxima(*given, sites)),
        )

    def steps(self) -> Sequence[Vector]:
        if self.ball.reach <= 2 and self.x.levels <= _MOST_LEVELS[len(self.passes)]:
            steps = self._spread([(0,) * self.ball.axes], len(self.passes))
            if len(steps) <= limits.SITES_PER_NODE:
                return steps
        raise NoClosedForm("its exact distribution needs too large a table")

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return separations(sites)

    def _spread(self, sites: Sequence[Vector], times: int) -> list[Vector]:
        """The pixels that these depend on through that many passes."""
        for _ in range(times):
            sites = sorted({tuple(map(add, x, step)) for x in sites for step in self.ball.steps()})
        return list(sites)

    def add_factors(self, query: Query) -> None:
        read = (tuple(map(add, site, step)) for site in query.sites for step in self.steps())
        known, levels = dict(zip(read, query.input(self.x), strict=True)), np.arange(self.x.levels)
        for done, extreme in enumerate(self.passes, 1):
            table = extreme.outer(levels, levels)[..., None] == levels
            join: Callable[[Variable, Variable], Variable] = partial(_joined, query, table)
            known = {
                site: reduce(join, (known[x] for x in self._spread([site], 1)))
                for site in self._spread(query.sites, len(self.passes) - done)
            }
        for site, out in zip(query.sites, query.out, strict=True):
            query.add(np.eye(len(levels)), known[site], out)


def _joined(query: Query, table: Array, first: Variable, second: Variable) -> Variable:
    query.add(table, first, second, both := query.hidden(first.size))
    return both


def _maxima(probabilities: Array, ball: DigitalBall, offset: Vector) -> Array:
    """The GLCM of independent pixels after a dilation.

    The two balls have a part in common and a part each, whose three maxima are independent.
    """
    shared = ball.shared(offset)
    common, common_below = _maximum(probabilities, shared)
    own, own_below = _maximum(probabilities, ball.size - shared)
    # Where the two differ, the higher comes from its own part. Nothing is subtracted, so that a
    # rare level keeps its digits.
    lower = common * (own_below + own) + common_below * own
    matrix = np.triu(np.outer(lower, own), 1)
    return matrix + matrix.T + np.diag(common * (own_below + own) ** 2 + common_below * own**2)


def _joint_maxima(probabilities: Array, ball: DigitalBall, sites: Sequence[Vector]) -> Array:
    """The distribution of several pixels after a dilation of independent ones.

    The balls cut each other into parts. The sites are at most some levels if each part is at most
    the lowest level of the sites that reach it.
    """
    if len(sites) * max(ball.size, len(probabilities) ** len(sites)) > _MOST_LISTED:
        raise TooLarge
    reached: dict[Vector, list[int]] = defaultdict(list)
    for step in ball.steps():
        for at, site in enumerate(sites):
            reached[tuple(map(add, site, step))].append(at)
    levels = np.indices((len(probabilities),) * len(sites), sparse=True)
    table = np.ones((len(probabilities),) * len(sites))
    for part, count in Counter(map(tuple, reached.values())).items():
        at_most = np.add(*_maximum(probabilities, count))
        table *= at_most[reduce(np.minimum, (levels[at] for at in part))]
    for axis in range(table.ndim):
        table = np.diff(table, axis=axis, prepend=0)
    return table.clip(0)


def _maximum(probabilities: Array, count: int) -> tuple[Array, Array]:
    """For each level, the probabilities that the highest of `count` pixels is it, and is lower."""
    if count == 0:
        at_most = np.ones(len(probabilities))
        return np.eye(1, len(at_most))[0], np.append(0, at_most[:-1])
    up_to, above = np.cumsum(probabilities), np.append(np.cumsum(probabilities[:0:-1])[::-1], 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        at_most = np.exp(count * np.where(above < 0.5, np.log1p(-above), np.log(up_to)))
        reached = -np.expm1(count * np.log1p(-probabilities / up_to))
    return np.where(up_to > 0, at_most * reached, 0), np.append(0, at_most[:-1])


def _if_independent(node: Node, seen: set[Node]) -> Array | None:
    """The probability of each level, if the pixels are independent and all distributed alike."""
    if node in seen or len(seen) > _LONGEST_PIPELINE or node.operator.global_reason():
        return None
    seen.add(node)
    distribution = node.operator.law()
    if distribution == Moved() and node.inputs[0].axes == node.axes:
        return _if_independent(node.inputs[0], seen)
    if isinstance(distribution, PointCounts) and seen.isdisjoint(node.inputs):
        seen.update(node.inputs)
        return np.diagonal(distribution.matrix((0,) * node.axes))
    if isinstance(distribution, Thresholded) and seen.isdisjoint(node.inputs):
        seen.update(node.inputs)
        if isinstance(white := distribution.field.operator, White) and white.variance > 0:
            scores = (distribution.edges - white.mean) / math.sqrt(white.variance)
            return intervals(scores[None])[0]
    if not isinstance(distribution, Pointwise):
        return None
    inputs = [_if_independent(each, seen) for each in distribution.inputs]
    table = np.asarray(distribution.table(), float)
    for probabilities in inputs:
        if probabilities is None:
            return None
        table = np.tensordot(probabilities, table, 1)
    return table / table.sum()
