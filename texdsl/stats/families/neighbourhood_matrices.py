"""Counts the two families that compare each voxel with all its neighbours.

The neighbours are the valid voxels within `distance` steps along each of the last `axes` axes.
"""

import math

import numpy as np

from texdsl.core import limits
from texdsl.core.jit import kernel
from texdsl.core.window import Array
from texdsl.stats.families.flattening import BLOCK, Flattened
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tallying import tallied
from texdsl.stats.sparse_matrices import SparseMatrices


def tone_difference_matrices(
    roi: Roi, axes: int, by_slice: bool = False, distance: int = 1
) -> SparseMatrices:
    """For each level, column 0 has IBSI's n and column 1 its s.

    These are the number of voxels that have a neighbour, and the sum of their absolute differences
    from the mean of their neighbours.
    """
    flat, shifts = _neighbourhood(roi, axes, distance)
    dtype = np.min_scalar_type(max(len(shifts) * roi.levels, 2**8))
    count, total = np.zeros((2, flat.size), dtype)
    flat.in_blocks(_sum_neighbours, [count, total], shifts, flat.padding)
    table = np.zeros((flat.slices if by_slice else 1, roi.levels, 2))
    lines = (each.reshape(len(table), -1) for each in (flat.shifted(0), count, total))
    for parts in zip(*lines, table, strict=True):
        _sum_differences(*parts)
    return SparseMatrices.of(table)


def dependence_matrices(
    roi: Roi, axes: int, by_slice: bool = False, distance: int = 1, coarseness: int = 0
) -> SparseMatrices:
    """The number of voxels, by `[level, neighbours whose level is within coarseness of it]`."""
    flat, shifts = _neighbourhood(roi, axes, distance)
    count = np.zeros(flat.size, np.min_scalar_type(len(shifts)))
    alpha = flat.line.dtype.type(min(coarseness, roi.levels))
    flat.in_blocks(_count_dependent, [count], shifts, flat.padding, alpha)
    return tallied(flat, [count], len(shifts) + 1, by_slice)


def _neighbourhood(roi: Roi, axes: int, distance: int) -> tuple[Flattened, Array]:
    """The flattened region, and the shifts to a voxel's neighbours."""
    reach = [min(distance, side - 1) for side in roi.pixels.shape[-axes:]]
    sides = [2 * each + 1 for each in reach]
    limits.require_memory(64 * math.prod(sides), "a neighbourhood of this distance")
    flat = roi.flattened([tuple(reach)])
    shifts = (np.indices(sides).reshape(axes, -1).T - reach) @ flat.strides[-axes:]
    return flat, shifts[shifts != 0]


@kernel
def _sum_neighbours(
    line: Array, start: int, shifts: Array, outside: int, count: Array, total: Array
) -> None:
    for first in range(0, len(count), BLOCK):
        counts, totals = count[first : first + BLOCK], total[first : first + BLOCK]
        for shift in shifts:
            other = line[start + first + shift :]
            for at in range(len(counts)):
                level = other[at]
                counts[at] += level != outside
                totals[at] += level * (level != outside)


@kernel
def _sum_differences(levels: Array, count: Array, total: Array, table: Array) -> None:
    for at, level in enumerate(levels):
        if level < len(table) and count[at]:
            table[level, 0] += 1
            table[level, 1] += abs(level - total[at] / count[at])


@kernel
def _count_dependent(
    line: Array, start: int, shifts: Array, outside: int, alpha: int, count: Array
) -> None:
    for first in range(0, len(count), BLOCK):
        own, counts = line[start + first :], count[first : first + BLOCK]
        for shift in shifts:
            other = line[start + first + shift :]
            for at in range(len(counts)):
                gap = np.uint16(max(own[at], other[at]) - min(own[at], other[at]))
                counts[at] += (gap <= alpha) & (other[at] != outside)
