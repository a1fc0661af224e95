"""A stack of texture matrices that keeps only the cells that are not 0.

A dense size-zone matrix has a column for every size up to that of the largest zone, and a dense
co-occurrence matrix of 4,096 levels has 17 million cells for each slice and direction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from texdsl.core.window import Array

# A table is quicker than sorting while it has at most this many cells for each entry.
_CELLS_PER_ENTRY = 4
_SMALL_TABLE = 2**16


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
        filled = stack != 0
        return cls.at((count, rows, columns), np.flatnonzero(filled), stack[filled])

    @classmethod
    def at(cls, shape: tuple[int, int, int], cells: Array, values: Array) -> SparseMatrices:
        """From the ascending places of the cells in the flattened stack."""
        line = cells // shape[2]
        matrix = line // shape[1]
        return cls(shape, matrix, line - matrix * shape[1], cells - line * shape[2], values)

    @classmethod
    def joined(cls, stacks: Sequence[SparseMatrices]) -> SparseMatrices:
        """One after another. They must all have the same shape."""
        if len(stacks) == 1:
            return stacks[0]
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
        return self.reduced(np.add, values)

    def reduced(self, operation: np.ufunc, values: Array) -> Array:
        """As `sums`, with any operation. An empty matrix gives 0."""
        edges = self.matrix.searchsorted(np.arange(self.shape[0] + 1))
        filled, results = edges[1:] > edges[:-1], np.zeros(self.shape[0])
        results[filled] = operation.reduceat(values, edges[:-1][filled])
        return results

    def marginal(self, index: Array, size: int, values: Array) -> Array:
        """For each matrix, the sums of `values` over the cells that share an `index`."""
        sums = np.bincount(self.matrix * size + index, values, self.shape[0] * size)
        return sums.reshape(-1, size).astype(float, copy=False)

    def maxima(self) -> Array:
        return self.reduced(np.maximum, self.value)

    def weighted_sums(self, values: Array) -> Array:
        """As `sums`, with each entry multiplied by its cell."""
        return self.sums(self.value * values)

    def product_sums(self, of_row: Array, of_column: Array) -> Array:
        """As `weighted_sums`, of `of_row[matrix, row] * of_column[matrix, column]`.

        If they have only one line, it serves every matrix.
        """
        start = self.matrix * self.shape[1] if len(of_row) > 1 else 0
        return self.weighted_sums(
            of_row.take(start + self.row) * of_column.take(start + self.column)
        )

    def marginals(self) -> list[Array]:
        """The sums of square matrices by row, by column, by their distance and by their total."""
        side, row, column = self.shape[1], self.row, self.column
        sums = [self.marginal(by, side, self.value) for by in (row, column, np.abs(row - column))]
        return [*sums, self.marginal(row + column, 2 * side - 1, self.value)]


def gathered(
    shape: tuple[int, int, int], matrix: Array, row: Array, column: Array, values: Array | None
) -> SparseMatrices:
    """Add up the values, or count the entries, that fall in each cell."""
    keys = (np.asarray(matrix, np.int64) * shape[1] + row) * shape[2] + column
    if fits_table(math.prod(shape), len(keys)):
        table = np.bincount(keys, values)
        cells = np.flatnonzero(table)
        sums = table[cells]
    elif values is None:
        cells, sums = np.unique(keys, return_counts=True)
    else:
        cells, cell_of_entry = np.unique(keys, return_inverse=True)
        sums = np.bincount(cell_of_entry, values)
    return SparseMatrices.at(shape, cells, sums)


def fits_table(cells: int, entries: int) -> bool:
    return cells <= max(_SMALL_TABLE, min(_CELLS_PER_ENTRY * entries, 2**25))
