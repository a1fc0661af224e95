"""The 25 co-occurrence features of the Image Biomarker Standardisation Initiative (IBSI).

IBSI defines them on symmetric matrices. On any other, rows and columns keep their own means and
variances, which gives IBSI's values again when the matrix is symmetric.
"""

import math

import numpy as np

from texdsl.core.window import Array
from texdsl.stats.sparse_matrices import SparseMatrices

# These are 0 / 0 when there is only one level. The values here are those of most programs.
WHEN_FLAT = {"correlation": 1.0, "information_correlation_1": 0.0}


def difference_histogram(matrix: Array) -> Array:
    """The distribution of the absolute difference between the two levels."""
    level = np.arange(len(matrix))
    return np.bincount(np.abs(level[:, None] - level).ravel(), matrix.ravel())


def features(matrix: Array, first_level: int = 0) -> dict[str, float]:
    values = stacked_features(SparseMatrices.of(matrix), first_level, when_flat=WHEN_FLAT)
    return {name: float(value[0]) + 0.0 for name, value in values.items()}


@np.errstate(divide="ignore", invalid="ignore")
def stacked_features(
    cells: SparseMatrices,
    first_level: int,
    base: float = 2,
    grey_levels: int | Array | None = None,
    when_flat: dict[str, float] | None = None,
) -> dict[str, Array]:
    """The features of each matrix of probabilities. Without `when_flat`, 0 / 0 gives NaN.

    `base` is that of the logarithms. `grey_levels` is the N_g of the two normalised features, for
    all the matrices or for each, and is by default their side.
    """
    count, share = cells.shape[1], cells.value
    gap = np.arange(count)
    level = gap + float(first_level)
    total = np.arange(2 * count - 1) + 2.0 * first_level
    relative_gap = gap / np.reshape(count if grey_levels is None else grey_levels, (-1, 1))

    first, second = (cells.marginal(index, count, share) for index in (cells.row, cells.column))
    gaps = cells.marginal(np.abs(cells.row - cells.column), count, share)
    totals = cells.marginal(cells.row + cells.column, len(total), share)

    first_centred, second_centred = centred(level, first), centred(level, second)
    total_centred = centred(total, totals)
    total_squares = totals * total_centred**2
    variance, sum_variance = (first * first_centred**2).sum(axis=1), total_squares.sum(axis=1)
    spread = np.sqrt(variance * (second * second_centred**2).sum(axis=1))
    start = cells.matrix * count
    products = first_centred.take(start + cells.row) * second_centred.take(start + cells.column)
    flat = (np.minimum((first != 0).sum(axis=1), (second != 0).sum(axis=1)) < 2) | (spread == 0)

    def entropy(distributions: Array) -> Array:
        return entropy_terms(distributions, base).sum(axis=1)

    joint_entropy = cells.sums(entropy_terms(share, base))
    first_entropy, second_entropy = entropy(first), entropy(second)
    information = first_entropy + second_entropy - joint_entropy
    # The square root below would magnify rounding error into a visible correlation.
    information[information <= 1e-15 * max(count, 100)] = 0

    values = {
        "joint_maximum": cells.reduced(np.maximum, share),
        "joint_average": first @ level,
        "joint_variance": variance,
        "joint_entropy": joint_entropy,
        "difference_average": gaps @ gap,
        "difference_variance": (gaps * centred(gap, gaps) ** 2).sum(axis=1),
        "difference_entropy": entropy(gaps),
        "sum_average": totals @ total,
        "sum_variance": sum_variance,
        "sum_entropy": entropy(totals),
        "angular_second_moment": cells.sums(share**2),
        "contrast": gaps @ gap**2,
        "dissimilarity": gaps @ gap,
        "inverse_difference": gaps @ (1 / (1 + gap)),
        "inverse_difference_normalised": (gaps / (1 + relative_gap)).sum(axis=1),
        "inverse_difference_moment": gaps @ (1 / (1 + gap**2)),
        "inverse_difference_moment_normalised": (gaps / (1 + relative_gap**2)).sum(axis=1),
        "inverse_variance": gaps[:, 1:] @ (1 / gap[1:] ** 2),
        "correlation": cells.sums(share * products) / spread,
        "autocorrelation": cells.sums(share * level[cells.row] * level[cells.column]),
        "cluster_tendency": sum_variance,
        "cluster_shade": (total_squares * total_centred).sum(axis=1),
        "cluster_prominence": (total_squares * total_centred**2).sum(axis=1),
        "information_correlation_1": -information / np.maximum(first_entropy, second_entropy),
        "information_correlation_2": np.sqrt(-np.expm1(-2 * information)),
    }
    for name in WHEN_FLAT:
        values[name][flat] = when_flat[name] if when_flat else np.nan
    return values


def centred(values: Array, distributions: Array) -> Array:
    """The values less their mean, under each of the distributions."""
    deviations: Array = values - (distributions @ values)[:, None]
    return deviations


def entropy_terms(probabilities: Array, base: float) -> Array:
    logarithms = np.log2(np.where(probabilities > 0, probabilities, 1))
    terms: Array = probabilities * logarithms / -math.log2(base)
    return terms
