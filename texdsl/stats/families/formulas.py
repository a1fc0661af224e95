"""The formulas of each family: matrices of counts go in, and features by IBSI's tags come out.

Each feature is an array with a value for each matrix. It is NaN where IBSI leaves it undefined,
which includes every feature of an empty matrix. The counts need not be whole numbers.
"""

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.window import Array
from texdsl.stats.families.tags import COOCCURRENCE_NAMES, TAGS
from texdsl.stats.features import WHEN_FLAT, centred, entropy_terms, stacked_features
from texdsl.stats.sparse_matrices import SparseMatrices

# What most programs give where a matrix has counts, and yet IBSI's formula divides by 0.
CUSTOMARY_VALUES = {
    **{tag: WHEN_FLAT[name] for tag, name in COOCCURRENCE_NAMES.items() if name in WHEN_FLAT},
    "ngt_busyness": 0.0,
}
_HIGHEST_COARSENESS = 1e6


@np.errstate(divide="ignore", invalid="ignore")
def family_features(
    family: str,
    counts: SparseMatrices,
    voxels: Array | float,
    *,
    first_level: int = 1,
    base: float = 2,
    grey_levels: int | Array | None = None,
) -> dict[str, Array]:
    """The features of each of a family's matrices.

    `voxels` is the number that each matrix was counted in, times the number of directions that
    were merged into it. The defaults of the rest are IBSI's: the value of row 0, the base of the
    logarithms, and the N_g of the co-occurrence features, which is the number of rows.
    """
    totals = counts.sums(counts.value)
    level = np.arange(counts.shape[1]) + float(first_level)
    if family == "ngt":
        values = _tone_difference_features(counts, level)
    else:
        shares = counts._replace(value=counts.value / totals[counts.matrix])
        if family == "cm":
            named = stacked_features(shares, first_level, base, grey_levels)
            values = [named[name] for name in COOCCURRENCE_NAMES.values()]
        else:
            # Only the dependence family has the last of them.
            values = _emphasis_features(shares, level, totals, voxels, base)[: len(TAGS[family])]
    return dict(zip(TAGS[family], np.where(totals > 0, values, np.nan), strict=True))


def run_length_features(matrix: Array, voxels: float | None = None) -> dict[str, float]:
    """The features of one matrix `[level, length - 1]`, which may hold expected counts."""
    if voxels is None:
        voxels = float(matrix.sum(axis=0) @ np.arange(1, matrix.shape[1] + 1))
    values = family_features("rlm", SparseMatrices.of(matrix), voxels)
    return {tag: float(value[0]) + 0.0 for tag, value in values.items()}


def _emphasis_features(
    cells: SparseMatrices, level: Array, totals: Array, voxels: Array | float, base: float
) -> list[Array]:
    """Runs, zones and dependence counts share these formulas, in this order.

    The `extent` of a column is a run's length, a zone's size or distance, or a dependence count.
    """
    share = cells.value
    if cells.shape[2] <= len(share):
        columns, column = np.arange(cells.shape[2]), cells.column
    else:
        columns, column = np.unique(cells.column, return_inverse=True)
    extent = columns + 1.0
    of_level = cells.marginal(cells.row, len(level), share)
    of_extent = cells.marginal(column, len(extent), share)
    high, long = (level**2)[cells.row], (extent**2)[column]
    level_uniformity, extent_uniformity = (of_level**2).sum(axis=1), (of_extent**2).sum(axis=1)
    return [
        of_extent @ extent**-2,
        of_extent @ extent**2,
        cells.sums(share / high),
        of_level @ level**2,
        cells.sums(share / (long * high)),
        cells.sums(share * high / long),
        cells.sums(share * long / high),
        cells.sums(share * long * high),
        level_uniformity * totals,
        level_uniformity,
        extent_uniformity * totals,
        extent_uniformity,
        totals / voxels,
        (of_level * centred(level, of_level) ** 2).sum(axis=1),
        (of_extent * centred(extent, of_extent) ** 2).sum(axis=1),
        cells.sums(entropy_terms(share, base)),
        cells.sums(share**2),
    ]


def _tone_difference_features(cells: SparseMatrices, level: Array) -> list[Array]:
    """Coarseness, contrast, busyness, complexity and strength (Amadasun and King, 1989)."""
    counts, differences = np.moveaxis(cells.dense(), 2, 0).astype(float, order="C")
    voxels, present = counts.sum(axis=1), (counts > 0).sum(axis=1)
    share = counts / voxels[:, None]
    weighted, summed = (share * differences).sum(axis=1), differences.sum(axis=1)
    variance = (share * centred(level, share) ** 2).sum(axis=1)
    _over_level_pairs(level, counts, differences, sums := np.empty((3, len(counts))))
    imbalance, complexity, strength = sums
    return [
        np.minimum(1 / weighted, _HIGHEST_COARSENESS),
        np.where(present > 1, 2 * variance / (present * (present - 1)) * summed / voxels, 0),
        np.where(present > 1, weighted * voxels / np.where(imbalance > 0, imbalance, np.nan), 0),
        complexity / voxels,
        np.where(summed > 0, strength / voxels / summed, 0),
    ]


@kernel
def _over_level_pairs(level: Array, counts: Array, differences: Array, sums: Array) -> None:
    """The three double sums, with counts for probabilities so that a sum of 0 is exactly 0."""
    for matrix in range(len(counts)):
        n, s = counts[matrix], differences[matrix]
        imbalance = complexity = strength = 0.0
        for one in range(len(level)):
            for other in range(one if n[one] else 0):
                # Each pair of levels that are present counts in both orders.
                orders = 2.0 * (n[other] > 0)
                gap, both = level[one] - level[other], n[one] + n[other]
                imbalance += orders * abs(level[one] * n[one] - level[other] * n[other])
                complexity += orders * gap * (n[one] * s[one] + n[other] * s[other]) / both
                strength += orders * both * gap * gap
        sums[0, matrix], sums[1, matrix], sums[2, matrix] = imbalance, complexity, strength
