"""The sums that the co-occurrence features need, from matrices that are small or mostly filled."""

import numpy as np

from texdsl.core.window import Array


class DenseMatrices:
    """A stack of square matrices. Each method gives what that of `SparseMatrices` would."""

    def __init__(self, stack: Array) -> None:
        self._stack = np.ascontiguousarray(stack, float)
        self.shape, self.value = stack.shape, self._stack.reshape(len(stack), -1)

    def maxima(self) -> Array:
        return np.asarray(self.value.max(axis=1))

    def weighted_sums(self, values: Array) -> Array:
        return np.asarray((self.value * values).sum(axis=1))

    def product_sums(self, of_row: Array, of_column: Array) -> Array:
        return np.asarray(np.vecdot(of_row, np.vecdot(self._stack, of_column[:, None])))

    def marginals(self) -> list[Array]:
        count, side, _ = self.shape
        padded = np.zeros((count, side, 2 * side))
        # Read in shorter rows, each starts one place further right: antidiagonals become columns.
        sheared = padded.reshape(count, -1)[:, :-side].reshape(count, side, -1)
        padded[:, :, :side] = self._stack
        totals = sheared.sum(axis=1)
        padded[:, :, :side] = self._stack[:, ::-1]
        diagonals = sheared.sum(axis=1)
        gaps = diagonals[:, side - 1 :]
        gaps[:, 1:] += diagonals[:, : side - 1][:, ::-1]
        return [self._stack.sum(axis=2), self._stack.sum(axis=1), gaps, totals]
