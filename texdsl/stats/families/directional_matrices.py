"""Counts the two families that have a matrix for each direction: co-occurrences and runs.

With `by_slice`, each direction has a matrix for each slice, and the slices vary fastest.
"""

from collections.abc import Callable, Sequence

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.threads import each_in_parallel
from texdsl.core.window import Array, Vector, widened
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tallying import tallied
from texdsl.stats.sparse_matrices import SparseMatrices


def cooccurrence_matrices(
    roi: Roi,
    steps: Sequence[Vector],
    by_slice: bool = False,
    symmetric: bool = True,
    merged: bool = False,
) -> SparseMatrices:
    """The number of pairs, by `[first level, second level]`. `merged` adds up the directions."""
    flat = roi.flattened(steps)

    def count(*together: Vector) -> SparseMatrices:
        partners = [flat.shifted(flat.shift(step)) for step in together]
        return tallied(flat, partners, roi.levels, by_slice, symmetric)

    return count(*steps) if merged else _each_direction(count, steps, flat.size)


def run_length_matrices(
    roi: Roi, steps: Sequence[Vector], by_slice: bool = False
) -> SparseMatrices:
    """The number of runs, by `[level, length - 1]`. A step may be any but 0.

    There are as many columns as the longest run that fits into the bounding box.
    """
    flat, longest = roi.flattened(steps), 0
    for step in steps:
        along = zip(roi.pixels.shape, widened(step, 3), strict=True)
        longest = max(longest, min(-(-side // abs(move)) for side, move in along if move))
    dtype = np.promote_types(np.min_scalar_type(longest), flat.line.dtype)

    def count(step: Vector) -> SparseMatrices:
        columns = np.zeros(flat.size, dtype)
        _mark_runs(flat.shifted(0), abs(flat.shift(step)), columns, dtype.type(longest))
        return tallied(flat, [columns], longest, by_slice)

    return _each_direction(count, steps, flat.size)


def _each_direction(
    count: Callable[[Vector], SparseMatrices], steps: Sequence[Vector], voxels: int
) -> SparseMatrices:
    return SparseMatrices.joined(each_in_parallel(count, steps, len(steps) * voxels / 4))


@kernel
def _mark_runs(levels: Array, shift: int, columns: Array, unfinished: int) -> None:
    """Give the last voxel of each run its length less 1, and the others `unfinished`."""
    if shift == 1:
        # The same as below, but with the length in a register rather than in memory.
        so_far, following = 0, levels[1:]
        for at in range(len(following)):
            goes_on = levels[at] == following[at]
            columns[at] = max(so_far, goes_on * unfinished)
            so_far = (so_far + 1) * goes_on
        columns[-1] = so_far
        return
    # No voxel of a block depends on another, so the processor can take many at once.
    for start in range(shift, len(levels), shift):
        own, before = levels[start : start + shift], levels[start - shift :]
        own_columns, columns_before = columns[start:], columns[start - shift :]
        for at in range(len(own)):
            goes_on, length = own[at] == before[at], columns_before[at]
            own_columns[at] = length + 1 if goes_on else 0
            columns_before[at] = unfinished if goes_on else length
