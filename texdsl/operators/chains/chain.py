"""One stationary Markov chain: its check, its stationary vector and its powers."""

from functools import cached_property

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import ArgumentError, LimitError
from texdsl.core.randomness import cumulate
from texdsl.core.window import Array
from texdsl.graph.parameter_types import Argument, ParameterType, Probabilities
from texdsl.operators.matrix_functions import Keeping

# The chain is defined on 2**DEPTH steps, more than any window can reach.
DEPTH = 52


class Chain:
    def __init__(self, matrix: Array, recurrent: list[int]) -> None:
        self.matrix = matrix
        self.states = len(matrix)
        self._recurrent = recurrent

    @cached_property
    def stationary(self) -> Array:
        """The stationary vector, by state reduction (Grassmann, Taksar and Heyman 1985).

        It subtracts nothing, so it stays accurate even for a chain that almost never changes state.
        """
        reduced = self.matrix[np.ix_(self._recurrent, self._recurrent)]
        for last in range(len(reduced) - 1, 0, -1):
            reduced[:last, last] /= reduced[last, :last].sum()
            reduced[:last, :last] += np.outer(reduced[:last, last], reduced[last, :last])
        weights = np.ones(len(reduced))
        for state in range(1, len(reduced)):
            weights[state] = weights[:state] @ reduced[:state, state]
            weights[: state + 1] /= weights[: state + 1].sum()
        vector = np.zeros(self.states)
        vector[self._recurrent] = weights
        return vector

    @cached_property
    def doublings(self) -> Array:
        """The transitions over 1, 2, 4... steps, until the chain has forgotten its start."""
        powers = [self.matrix]
        while len(powers) <= DEPTH:
            if np.abs(powers[-1] - self.stationary).max() < 1e-14:
                powers[-1] = np.broadcast_to(self.stationary, self.matrix.shape)
                break
            square = powers[-1] @ powers[-1]
            powers.append(square / square.sum(axis=1, keepdims=True))
        return np.array(powers)

    @cached_property
    def cumulated(self) -> tuple[Array, Array]:
        """The running sums of the stationary vector, and of the longest of the `doublings`."""
        return cumulate(self.stationary), cumulate(self.doublings[-1])

    def power(self, steps: int) -> Array:
        if steps >= 2 ** (len(self.doublings) - 1):
            return self.doublings[-1]
        result = np.eye(self.states)
        for bit, doubling in enumerate(self.doublings):
            if steps >> bit & 1:
                result = result @ doubling
        return result


class TransitionMatrix(ParameterType):
    """A square matrix of probabilities with one stationary vector, as a `Chain`."""

    def fits(self, value: object) -> bool:
        return isinstance(value, Keeping) or Probabilities(2).fits(value)

    def convert(self, argument: Argument) -> Chain:
        label = argument.label
        if isinstance(argument.value, Keeping):
            self.refuse(argument, f"give it a size: keep({argument.value.probability:g}, levels=3)")
        if not self.fits(argument.value):
            self.refuse(argument)
        matrix = Probabilities(2).convert(argument)
        rows, cols = matrix.shape
        if rows != cols:
            raise ArgumentError(f"{label} must be square, not {rows} x {cols}")
        if rows > limits.CHAIN_STATES:
            raise LimitError(f"{label} has {rows:,} states; the limit is {limits.CHAIN_STATES}")
        matrix[matrix < 1e-100] = 0  # Products of such probabilities would underflow.
        closed = _closed_classes(matrix)
        if len(closed) > 1:
            raise ArgumentError(
                f"{label} has more than one stationary vector: the chain can never pass "
                f"between level {closed[0][0]} and level {closed[1][0]}",
                "give it a small probability of moving between them",
            )
        return Chain(matrix, closed[0])

    def __str__(self) -> str:
        return "a square matrix with rows of probabilities"


def _closed_classes(matrix: Array) -> list[list[int]]:
    reaches = (matrix > 0) | np.eye(len(matrix), dtype=bool)
    # Each squaring doubles the number of steps.
    while not np.array_equal(further := reaches @ reaches.astype(np.float32) > 0, reaches):
        reaches = further
    # A state is in a closed class if it can be reached again from wherever it leads.
    recurrent = (reaches <= reaches.T).all(axis=1)
    return [
        list(each)
        for each in sorted({tuple(np.flatnonzero(row).tolist()) for row in reaches[recurrent]})
    ]
