"""The factors of a product of pixels, and the arithmetic of means that carry their errors.

A product is asked for at many places at once. Its `sites[row, factor]` is the pixel at which that
factor is read. Its means are an array of two rows: the values, and bounds on their errors.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from texdsl.core.node_types import channels_of
from texdsl.core.window import Array
from texdsl.graph.distributions import TooLarge
from texdsl.graph.operator import Node
from texdsl.graph.rounding import EPSILON

_MOST_NORMAL_FACTORS = 16


class PixelFactor(NamedTuple):
    """One channel of a field, or a texture with a value for each of its levels."""

    node: Node
    channel: int = 0
    values: tuple[float, ...] = ()

    @classmethod
    def of(cls, field: Node, channel: int) -> "PixelFactor":
        """A grey field serves for every channel."""
        return cls(field, channel % channels_of(field.type))


def with_errors(values: Array, sizes: Array | None = None) -> Array:
    """`sizes` are the sums of the sizes of the terms, if the values are sums."""
    return np.array([values, EPSILON * np.abs(values if sizes is None else sizes)])


def times(first: Array, second: Array) -> Array:
    (a, error_a), (b, error_b) = first, second
    return np.array([a * b, np.abs(a) * error_b + (np.abs(b) + error_b) * error_a])


def weighted(means: Array, weights: Array) -> Array:
    """The weighted sum over the last axis. Each row may have weights of its own."""
    return np.array([(means[0] * weights).sum(-1), (means[1] * np.abs(weights)).sum(-1)])


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The distinct rows of whole numbers, and which of them each row is."""
    keys, bound = np.zeros(len(table), np.int64), 1
    for at in np.ndindex(table.shape[1:]):
        column = table[:, *at] - table[:, *at].min()
        if (span := int(column.max()) + 1) > len(table):
            column, span = _ranks(column, span)
        if bound * span > 2**61:
            keys, bound = _ranks(keys, bound)
        keys *= span
        keys += column
        bound *= span
    which, count = _ranks(keys, bound)
    examples = np.empty(count, int)
    examples[which] = np.arange(len(table))
    return table[examples], which


def _ranks(values: Array, bound: int) -> tuple[Array, int]:
    """The rank of each value among the distinct ones, and their number. All are below `bound`."""
    if bound > 8 * len(values):
        distinct, ranks = np.unique(values, return_inverse=True)
        return ranks, len(distinct)
    seen = np.zeros(bound, bool)
    seen[values] = True
    present, ranks = np.flatnonzero(seen), np.empty(bound, int)
    ranks[present] = np.arange(len(present))
    return ranks[values], len(present)


def same_pixels(sites: Array) -> list[int]:
    """For each factor, the first one that is read at the same pixel as it in every row."""
    columns = range(sites.shape[1])
    return [
        next(other for other in columns if np.array_equal(sites[:, at], sites[:, other]))
        for at in columns
    ]


def normal_product(means: Sequence[Array], covariance: Callable[[int, int], Array | None]) -> Array:
    """The mean product of jointly normal values, by Isserlis's theorem. None is no covariance."""
    if len(means) > _MOST_NORMAL_FACTORS:
        raise TooLarge
    between = cache(covariance)

    def terms(first: int, rest: tuple[int, ...]) -> Iterator[Array]:
        yield times(means[first], product(rest))
        for other in rest:
            if (shared := between(first, other)) is not None:
                yield times(shared, product(tuple(x for x in rest if x != other)))

    @cache
    def product(factors: tuple[int, ...]) -> Array:
        return sum(terms(factors[0], factors[1:]), np.zeros(1)) if factors else np.array([1.0, 0])

    return product(tuple(range(len(means))))
