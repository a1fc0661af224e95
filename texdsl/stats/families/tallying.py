"""Counts voxels by their level and by one more number, which gives five of the six families."""

import math
from collections.abc import Sequence

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.window import Array
from texdsl.stats.families.flattening import STRETCH, Flattened
from texdsl.stats.sparse_matrices import SparseMatrices, fits_table, gathered

# The cells of this many stretches are found together, before any is counted.
_BATCH = 32


def tallied(
    flat: Flattened,
    column_maps: Sequence[Array],
    columns: int,
    by_slice: bool,
    symmetric: bool = False,
    entries: int | None = None,
) -> SparseMatrices:
    """The number of valid voxels by `[level, column]`, in each slice or in the whole.

    Each of the maps counts every voxel once, and gives its column. They are unsigned, and a column
    beyond the last is not counted. `entries` says how many are, if that is far fewer than all.
    """
    level, levels, stretches = flat.shifted(0), int(flat.padding), flat.stretches
    shape = flat.slices if by_slice else 1, levels, columns
    entries = entries or len(column_maps) * STRETCH * len(stretches)
    matrix_size = flat.size // shape[0]
    if not fits_table(math.prod(shape), entries):
        parts = []
        for column in column_maps:
            at = np.flatnonzero((level != flat.padding) & (column < columns))
            matrix, row, own = at // matrix_size, level[at], column[at].astype(np.int64)
            parts += [(matrix, row, own), (matrix, own, row)][: 1 + symmetric]
        matrix, row, own = map(np.concatenate, zip(*parts, strict=True))
        return gathered(shape, matrix, row, own, None)
    # In a smooth texture the same cell comes up again and again, and each count would wait for the
    # last. So neighbouring voxels go to different copies of the table.
    copies = 4 if 64 * math.prod(shape) < entries else 1
    # An extra row and column take the voxels that are not counted, which saves a branch.
    tables = np.zeros((copies, shape[0], levels + 1, columns + 1), np.int64)
    for column in column_maps:
        _tally(level, column, stretches, matrix_size, tables)
    table = sum(tables[1:], tables[0])[:, :levels, :columns]
    return SparseMatrices.of(table + table.swapaxes(1, 2) if symmetric else table)


@kernel
def _tally(level: Array, column: Array, stretches: Array, matrix_size: int, tables: Array) -> None:
    copies, _, height, width = tables.shape
    cells, codes = tables.ravel(), np.empty(_BATCH * STRETCH, np.uint32)
    last_column, copy_size, matrix = np.uint32(width - 1), tables[0].size, 0
    for first in range(0, len(stretches), _BATCH):
        batch = stretches[first : first + _BATCH]
        for index, start in enumerate(batch):
            while start >= (matrix + 1) * matrix_size:
                matrix += 1
            for step in range(STRETCH):
                # Unsigned indices spare Numba's test for negative ones.
                at, place = np.uint64(start + step), np.uint64(index * STRETCH + step)
                cell = (matrix * height + level[at]) * width + min(column[at], last_column)
                codes[place] = (step & (copies - 1)) * copy_size + cell
        for filled in range(len(batch) * STRETCH):
            cells[codes[filled]] += 1
