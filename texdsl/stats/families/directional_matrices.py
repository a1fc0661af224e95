"""Counts the two families that have a matrix for each direction: co-occurrences and runs.

With `by_slice`, each direction has a matrix for each slice, and the slices vary fastest.
"""

from collections.abc import Callable, Sequence

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Vector
from texdsl.stats.families.roi import Flattened, Roi, independent_block
from texdsl.stats.sparse_matrices import SparseMatrices, tallied


def cooccurrence_matrices(
    roi: Roi, steps: Sequence[Vector], by_slice: bool = False, symmetric: bool = True
) -> SparseMatrices:
    """The number of pairs, by `[first level, second level]`."""
    flat = roi.flattened(steps)
    lines = flat.matrices(by_slice), -1
    first = flat.shifted(0).reshape(lines)

    def count(at: int) -> SparseMatrices:
        second = flat.shifted(flat.shifts[at]).reshape(lines)
        return tallied(first, second, roi.levels, roi.levels, symmetric)

    return _each_direction(count, flat)


def run_length_matrices(
    roi: Roi, steps: Sequence[Vector], by_slice: bool = False
) -> SparseMatrices:
    """The number of runs, by `[level, length - 1]`. A step may be any but 0.

    There are as many columns as the longest run that fits into the bounding box.
    """
    flat = roi.flattened(steps)
    lines = flat.matrices(by_slice), -1
    longest = max(
        min(
            -(-side // abs(move)) for side, move in zip(roi.pixels.shape, step, strict=True) if move
        )
        for step in flat.steps.tolist()
    )
    dtype = np.promote_types(np.min_scalar_type(longest), flat.line.dtype)

    def count(at: int) -> SparseMatrices:
        levels, columns = flat.shifted(0), np.zeros(flat.size, dtype)
        _mark_runs(levels, abs(flat.shifts[at]), columns, dtype.type(longest))
        return tallied(levels.reshape(lines), columns.reshape(lines), roi.levels, longest)

    return _each_direction(count, flat)


def _each_direction(count: Callable[[int], SparseMatrices], flat: Flattened) -> SparseMatrices:
    stacks: dict[int, SparseMatrices] = {}
    directions = len(flat.shifts)
    in_parallel(
        lambda start, stop: stacks.update({at: count(at) for at in range(start, stop)}),
        directions,
        directions * flat.size // 4,
    )
    return SparseMatrices.joined([stacks[at] for at in range(directions)])


@kernel
def _mark_runs(levels: Array, shift: int, columns: Array, unfinished: int) -> None:
    """Give the last voxel of each run its length less 1, and the others `unfinished`."""
    block = independent_block(shift, len(levels))
    for start in range(shift, len(levels), block):
        own, before = levels[start : start + block], levels[start - shift :]
        own_columns, columns_before = columns[start:], columns[start - shift :]
        for at in range(len(own)):
            goes_on, so_far = own[at] == before[at], columns_before[at]
            own_columns[at] = so_far + 1 if goes_on else 0
            columns_before[at] = unfinished if goes_on else so_far
