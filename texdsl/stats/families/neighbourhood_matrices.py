"""Counts the two families that compare each voxel with all its neighbours.

The neighbours are the valid voxels within `distance` steps along each of the last `axes` axes.
"""

from itertools import product

import numpy as np

from texdsl.core.window import Array
from texdsl.stats.families.roi import Flattened, Roi
from texdsl.stats.sparse_matrices import SparseMatrices, tallied


def tone_difference_matrices(
    roi: Roi, axes: int, by_slice: bool = False, distance: int = 1
) -> SparseMatrices:
    """For each level, column 0 has IBSI's n and column 1 its s.

    These are the number of voxels that have a neighbour, and the sum of their absolute differences
    from the mean of their neighbours.
    """
    flat = _neighbourhood(roi, axes, distance)
    own = flat.shifted(0)
    count, total = np.zeros((2, flat.size), np.int64)
    for shift in filter(None, flat.shifts):
        valid = flat.shifted(shift) != roi.levels
        count += valid
        total += flat.shifted(shift) * valid
    kept = np.flatnonzero((own != roi.levels) & (count > 0))
    matrices = flat.matrices(by_slice)
    cell = kept // (flat.size // matrices) * roi.levels + own[kept]
    differences = np.abs(own[kept] - total[kept] / count[kept])
    columns = [np.bincount(cell, each, matrices * roi.levels) for each in (None, differences)]
    return SparseMatrices.of(np.stack(columns, axis=1).reshape(matrices, -1, 2))


def dependence_matrices(
    roi: Roi, axes: int, by_slice: bool = False, distance: int = 1, coarseness: int = 0
) -> SparseMatrices:
    """The number of voxels, by `[level, neighbours whose level is within coarseness of it]`."""
    flat = _neighbourhood(roi, axes, distance)
    own: Array = flat.shifted(0).astype(np.int16)
    count = np.zeros(flat.size, np.uint32)
    for shift in filter(None, flat.shifts):
        other = flat.shifted(shift)
        count += (other != roi.levels) & (np.abs(own - other) <= coarseness)
    lines = flat.matrices(by_slice), -1
    levels = flat.shifted(0).reshape(lines)
    return tallied(levels, count.reshape(lines), roi.levels, len(flat.shifts))


def _neighbourhood(roi: Roi, axes: int, distance: int) -> Flattened:
    reach = [min(distance, side - 1) for side in roi.pixels.shape[-axes:]]
    return roi.flattened(list(product(*(range(-each, each + 1) for each in reach))))
