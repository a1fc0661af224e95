"""Tests whether replicates of a matrix agree with its prediction.

Pixels are correlated, so a count's variance is unknown. It is taken from the spread between
independent replicates, and Bonferroni's rule allows for the number of comparisons.
"""

from dataclasses import dataclass

import numpy as np

from texdsl.core.window import Array
from texdsl.stats.features import difference_histogram

# Larger matrices are compared in blocks, as their single entries are too rare to test.
_BLOCKS = 16
# Differences this small are rounding.
_NEGLIGIBLE = 1e-9


def statistics(matrix: Array) -> Array:
    """The probabilities that are compared: entries or blocks, levels, and differences of level."""
    edges = block_edges(len(matrix))[:-1]
    blocks = np.add.reduceat(np.add.reduceat(matrix, edges, axis=0), edges, axis=1)
    return np.concatenate([blocks.ravel(), matrix.sum(axis=1), difference_histogram(matrix)])


def statistic_name(index: int, levels: int) -> str:
    edges = block_edges(levels)
    blocks = len(edges) - 1
    if index >= blocks**2:
        which, level = divmod(index - blocks**2, levels)
        return f"{('histogram', 'difference_histogram')[which]}[{level}]"
    parts = [
        f"{edges[at]}:{edges[at + 1]}" if levels > blocks else at for at in divmod(index, blocks)
    ]
    return f"matrix[{parts[0]}, {parts[1]}]"


def block_edges(levels: int) -> Array:
    return np.arange(min(levels, _BLOCKS) + 1) * levels // min(levels, _BLOCKS)


@dataclass(frozen=True)
class Comparison:
    """One entry for each statistic."""

    predicted: Array
    measured: Array
    error: Array
    p_values: Array


def compare(
    measured: Array, predicted: Array, pairs: int | Array, fixed: bool = False
) -> Comparison:
    """Both have a row of statistics for each replicate; an exact prediction has just one.

    `pairs` is the count behind each measured row. If the texture is `fixed`, every replicate must
    equal the prediction.
    """
    from scipy.special import rel_entr, stdtr

    count, exact = len(measured), len(predicted) == 1
    seen, expected = measured.mean(axis=0).clip(0, 1), predicted.mean(axis=0).clip(0, 1)
    gap = np.maximum(np.abs(seen - expected) - _NEGLIGIBLE, 0)
    if fixed:
        return Comparison(expected, seen, np.zeros_like(seen), np.where(gap > 0, 0.0, 1.0))

    # Replicates that happen to hold too little of a rare event also understate its spread, which
    # is scaled up to what the larger probability implies.
    binomial = np.maximum(seen * (1 - seen), expected * (1 - expected))
    variance = np.maximum(_scaled_variance(measured, binomial), binomial / pairs) / count
    if not exact:
        variance += _scaled_variance(predicted, binomial) / len(predicted)
    error = np.sqrt(variance)
    p_values = 2 * stdtr(count - 1, -gap / np.maximum(error, 1e-300))

    # Where most replicates give one and the same value, their spread says little. Chernoff's and
    # Hoeffding's bounds need no spread: they hold for any distribution between 0 and 1.
    commonest = np.median(measured, axis=0)
    lumpy = (measured == commonest).sum(axis=0) > count / 2
    divergence = rel_entr(seen, expected) + rel_entr(1 - seen, 1 - expected) if exact else gap**2
    bound = np.where(gap > 0, np.minimum(1, 2 * np.exp(-count * divergence)), 1)
    if exact:
        # By Markov's inequality, one value far from the mean cannot come every single time.
        above = np.maximum(seen - expected, 0) / np.maximum(seen, _NEGLIGIBLE)
        below = np.maximum(expected - seen, 0) / np.maximum(1 - seen, _NEGLIGIBLE)
        always = (1 - (above + below).clip(0, 1)) ** (count - 1)
        bound = np.where(
            (np.ptp(measured, axis=0) == 0) & (gap > 0), np.minimum(bound, always), bound
        )
    return Comparison(expected, seen, error, np.where(lumpy, bound, p_values))


def _scaled_variance(replicates: Array, binomial: Array) -> Array:
    mean = replicates.mean(axis=0)
    own = np.maximum(mean * (1 - mean), 1e-12)
    return replicates.var(axis=0, ddof=1) * np.maximum(1, binomial / own) ** 2
