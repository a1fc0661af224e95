"""A stack of texture matrices that keeps only the cells that are not 0.

A dense size-zone matrix has a column for every size up to that of the largest zone, and a dense
co-occurrence matrix of 4,096 levels has 17 million cells for each slice and direction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.window import Array

# A table is quicker than sorting while it has at most this many cells for each entry.
_CELLS_PER_ENTRY = 4
_SMALL_TABLE = 2**16
# The cells of this many entries are found together, before any is counted.
_BLOCK = 1024


class SparseMatrices(NamedTuple):
    """Each cell appears once, and the cells are in the order of their matrices."""

    # The number of matrices, of rows and of columns.
    shape: tuple[int, int, int]
    matrix: Array
    row: Array
    column: Array
    value: Array

    @classmethod
    def of(cls, dense: Array) -> SparseMatrices:
        """From one matrix, or from a stack of them."""
        count, rows, columns = math.prod(dense.shape[:-2]), *dense.shape[-2:]
        stack = dense.reshape(count, rows, columns)
        matrix, row, column = cells = np.unravel_index(np.flatnonzero(stack != 0), stack.shape)
        return cls((count, rows, columns), matrix, row, column, stack[cells])

    @classmethod
    def joined(cls, stacks: Sequence[SparseMatrices]) -> SparseMatrices:
        """One after another. They must all have the same shape."""
        count, rows, columns = stacks[0].shape
        parts = [(each.matrix + at * count, *each[2:]) for at, each in enumerate(stacks)]
        cells = map(np.concatenate, zip(*parts, strict=True))
        return cls((len(stacks) * count, rows, columns), *cells)

    def dense(self) -> Array:
        stack = np.zeros(self.shape, self.value.dtype)
        stack[self.matrix, self.row, self.column] = self.value
        return stack

    def merged(self, count: int) -> SparseMatrices:
        """Add up every `count`-th matrix, which leaves `count` of them."""
        if count == self.shape[0]:
            return self
        shape = count, *self.shape[1:]
        return gathered(shape, self.matrix % count, self.row, self.column, self.value)

    def sums(self, values: Array) -> Array:
        """For each matrix, the sum of `values`, which has an entry for each cell."""
        return np.bincount(self.matrix, values, self.shape[0]).astype(float, copy=False)

    def marginal(self, index: Array, size: int, values: Array) -> Array:
        """For each matrix, the sums of `values` over the cells that share an `index`."""
        sums = np.bincount(self.matrix * size + index, values, self.shape[0] * size)
        return sums.reshape(-1, size).astype(float, copy=False)


def gathered(
    shape: tuple[int, int, int], matrix: Array, row: Array, column: Array, values: Array | None
) -> SparseMatrices:
    """Add up the values, or count the entries, that fall in each cell."""
    keys = (np.asarray(matrix, np.int64) * shape[1] + row) * shape[2] + column
    if _fits_table(math.prod(shape), len(keys)):
        table = np.bincount(keys, values)
        cells = np.flatnonzero(table)
        sums = table[cells]
    elif values is None:
        cells, sums = np.unique(keys, return_counts=True)
    else:
        cells, cell_of_entry = np.unique(keys, return_inverse=True)
        sums = np.bincount(cell_of_entry, values)
    matrix, row, column = np.unravel_index(cells, shape)
    return SparseMatrices(shape, matrix, row, column, sums)


def tallied(
    row: Array, column: Array, rows: int, columns: int, symmetric: bool = False
) -> SparseMatrices:
    """Count how often each row meets each column. Each line of the two arrays gives a matrix.

    The arrays are unsigned, and an entry beyond the matrix is not counted.
    """
    shape = len(row), rows, columns
    if _fits_table(math.prod(shape), row.size):
        # In a smooth texture the same cell comes up again and again, and each count would wait
        # for the last. So neighbouring entries go to different copies of the table.
        copies = 4 if 64 * math.prod(shape) < row.size else 1
        # An extra row and column take the entries beyond, which saves a branch.
        tables = np.zeros((len(row), copies, rows + 1, columns + 1), np.int64)
        _tally(row, column, tables)
        table = tables[:, :, :rows, :columns].sum(axis=1)
        return SparseMatrices.of(table + table.swapaxes(1, 2) if symmetric else table)
    counted = (row < np.int64(rows)) & (column < np.int64(columns))
    matrix = np.repeat(np.arange(len(row)), counted.sum(axis=1))
    row, column = row[counted], column[counted]
    if symmetric:
        matrix, row, column = np.tile(matrix, 2), np.append(row, column), np.append(column, row)
    return gathered(shape, matrix, row, column, None)


def _fits_table(cells: int, entries: int) -> bool:
    return cells <= max(_SMALL_TABLE, min(_CELLS_PER_ENTRY * entries, 2**25))


@kernel
def _tally(row: Array, column: Array, tables: Array) -> None:
    matrices, copies, height, width = tables.shape
    last_row, last_column = np.uint32(height - 1), np.uint32(width - 1)
    codes = np.empty(_BLOCK, np.uint32)
    for matrix in range(matrices):
        cells = tables[matrix].ravel()
        for start in range(0, row.shape[1], _BLOCK):
            rows, columns = row[matrix, start : start + _BLOCK], column[matrix, start:]
            for at in range(len(rows)):
                line = (at & (copies - 1)) * height + min(rows[at], last_row)
                codes[at] = line * width + min(columns[at], last_column)
            for at in range(len(rows)):
                cells[codes[at]] += 1
