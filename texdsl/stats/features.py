"""The 25 co-occurrence features of the Image Biomarker Standardisation Initiative (IBSI).

IBSI defines them on symmetric matrices. On any other, rows and columns keep their own means and
variances, which gives IBSI's values again when the matrix is symmetric.
"""

import math

import numpy as np

from texdsl.core.window import Array
from texdsl.stats.dense_matrices import DenseMatrices
from texdsl.stats.sparse_matrices import SparseMatrices

# These are 0 / 0 when there is only one level. The values here are those of most programs.
WHEN_FLAT = {"correlation": 1.0, "information_correlation_1": 0.0}
# A larger matrix than this, with few of its cells filled, is quicker to treat as sparse.
_SMALL_MATRIX = 128**2
_FEW_FILLED = 0.15


def difference_histogram(matrix: Array) -> Array:
    """The distribution of the absolute difference between the two levels."""
    level = np.arange(len(matrix))
    return np.bincount(np.abs(level[:, None] - level).ravel(), matrix.ravel())


def features(matrix: Array, first_level: int = 0) -> dict[str, float]:
    return {name: value.item() for name, value in each_features(matrix[None], first_level).items()}


def each_features(matrices: Array, first_level: int = 0) -> dict[str, Array]:
    """The features of each in a stack. They do not depend on the others in the stack."""
    if len(matrices) > 1 and matrices[0].size > _SMALL_MATRIX:
        each = [features(matrix, first_level) for matrix in matrices]
        return {name: np.array([values[name] for values in each]) for name in each[0]}
    sparse = matrices[0].size > _SMALL_MATRIX and (matrices != 0).mean() < _FEW_FILLED
    cells = SparseMatrices.of(matrices) if sparse else DenseMatrices(matrices)
    values = stacked_features(cells, first_level, when_flat=WHEN_FLAT)
    # Adding 0 turns -0 into 0.
    return dict(zip(values, np.array(list(values.values())) + 0.0, strict=True))


@np.errstate(divide="ignore", invalid="ignore")
def stacked_features(
    cells: SparseMatrices | DenseMatrices,
    first_level: int,
    base: float = 2,
    grey_levels: int | Array | None = None,
    when_flat: dict[str, float] | None = None,
) -> dict[str, Array]:
    """The features of each matrix of probabilities. Without `when_flat`, 0 / 0 gives NaN.

    `base` is that of the logarithms. `grey_levels` is the N_g of the two normalised features, for
    all the matrices or for each, and is by default their side.
    """
    count, share, dot = cells.shape[1], cells.value, np.vecdot
    gap = np.arange(float(count))
    level, squared_gap = gap + first_level, gap**2
    total = np.arange(2.0 * count - 1) + 2 * first_level
    relative_gap = gap / np.asarray(count if grey_levels is None else grey_levels)[..., None]

    first, second, gaps, totals = cells.marginals()
    average, dissimilarity, sum_average = dot(first, level), dot(gaps, gap), dot(totals, total)
    first_centred, second_centred = level - average[:, None], centred(level, second)
    total_centred = total - sum_average[:, None]
    total_squares = total_centred**2
    variance, sum_variance = dot(first, first_centred**2), dot(totals, total_squares)
    spread = np.sqrt(variance * dot(second, second_centred**2))
    flat = (np.minimum((first != 0).sum(axis=1), (second != 0).sum(axis=1)) < 2) | (spread == 0)

    per_bit = -1 / math.log2(base)

    def entropy(distributions: Array) -> Array:
        entropies: Array = dot(distributions, _logarithms(distributions)) * per_bit
        return entropies

    joint_entropy = cells.weighted_sums(_logarithms(share)) * per_bit
    first_entropy, second_entropy = entropy(first), entropy(second)
    information = first_entropy + second_entropy - joint_entropy
    # The square root below would magnify rounding error into a visible correlation.
    information[information <= 1e-15 * max(count, 100)] = 0

    values = {
        "joint_maximum": cells.maxima(),
        "joint_average": average,
        "joint_variance": variance,
        "joint_entropy": joint_entropy,
        "difference_average": dissimilarity,
        "difference_variance": dot(gaps, (gap - dissimilarity[:, None]) ** 2),
        "difference_entropy": entropy(gaps),
        "sum_average": sum_average,
        "sum_variance": sum_variance,
        "sum_entropy": entropy(totals),
        "angular_second_moment": cells.weighted_sums(share),
        "contrast": dot(gaps, squared_gap),
        "dissimilarity": dissimilarity,
        "inverse_difference": dot(gaps, 1 / (1 + gap)),
        "inverse_difference_normalised": dot(gaps, 1 / (1 + relative_gap)),
        "inverse_difference_moment": dot(gaps, 1 / (1 + squared_gap)),
        "inverse_difference_moment_normalised": dot(gaps, 1 / (1 + relative_gap**2)),
        "inverse_variance": dot(gaps[:, 1:], 1 / squared_gap[1:]),
        "correlation": cells.product_sums(first_centred, second_centred) / spread,
        "autocorrelation": cells.product_sums(level[None], level[None]),
        "cluster_tendency": sum_variance,
        "cluster_shade": dot(totals, total_squares * total_centred),
        "cluster_prominence": dot(totals, total_squares**2),
        "information_correlation_1": -information / np.maximum(first_entropy, second_entropy),
        "information_correlation_2": np.sqrt(-np.expm1(-2 * information)),
    }
    for name in WHEN_FLAT:
        values[name][flat] = when_flat[name] if when_flat else np.nan
    return values


def centred(values: Array, distributions: Array) -> Array:
    """The values less their mean, under each of the distributions."""
    deviations: Array = values - np.vecdot(distributions, values)[:, None]
    return deviations


def entropy_terms(probabilities: Array, base: float) -> Array:
    terms: Array = probabilities * _logarithms(probabilities) / -math.log2(base)
    return terms


def _logarithms(probabilities: Array) -> Array:
    """In bits. That of 0 is taken to be 0, as it adds nothing to an entropy."""
    positive: Array = np.where(probabilities > 0, probabilities, 1.0)
    return np.log2(positive, out=positive)
