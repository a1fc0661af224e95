"""A product of tables over discrete variables, contracted by variable elimination."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from texdsl.core import limits
from texdsl.core.arrays import with_repeats
from texdsl.core.window import Array
from texdsl.graph.distributions import TooLarge, Variable

# Multiplications in one elimination. A product of two matrices is far faster than the general case.
_MATRIX_WORK = limits.LEVELS**3
_GENERAL_WORK = 2**33
_MOST_AXES = 30


@dataclass(eq=False)
class _Factor:
    table: Array
    variables: tuple[Variable, ...]


class FactorGraph:
    def __init__(self) -> None:
        # Dicts serve as ordered sets, so that sums run in the same order in every process.
        self._factors: dict[Variable, dict[_Factor, None]] = defaultdict(dict)

    def add(self, table: Array, *variables: Variable) -> None:
        factor = _Factor(table, variables)
        if table.shape != tuple(variable.size for variable in variables):
            raise ValueError(f"a table of the shape {table.shape} does not fit its variables")
        if len(distinct := tuple(dict.fromkeys(variables))) < len(variables):
            factor = _Factor(_product([factor], distinct), distinct)
        for variable in distinct:
            self._factors[variable][factor] = None

    def sum_out_if_cheap(self, variables: Iterable[Variable]) -> None:
        """Eliminate those that leave no more than a matrix. It keeps a long pipeline small."""
        for variable in variables:
            if variable in self._factors and len(self._neighbours(variable)) <= 2:
                self._sum_out(variable)

    def component(
        self, variables: Sequence[Variable], is_wanted: Callable[[Variable], bool]
    ) -> list[Variable] | None:
        """All that is tied to `variables`, or None if any other of those is still wanted."""
        found, waiting = dict.fromkeys(variables), list(variables)
        while waiting:
            for neighbour in self._neighbours(waiting.pop()):
                if neighbour not in found:
                    if is_wanted(neighbour):
                        return None
                    found[neighbour] = None
                    waiting.append(neighbour)
        return list(found)

    def take(self, keep: Sequence[Variable], among: Iterable[Variable] | None = None) -> Array:
        """The joint table of `keep`. It uses up `among`: whole components, by default all."""
        dropped = {each for each in among or self._factors if each not in keep}
        ticket = itertools.count()
        queue = [(self._cost(v), next(ticket), v) for v in among or self._factors if v in dropped]
        heapq.heapify(queue)
        while queue:
            cost, _, variable = heapq.heappop(queue)
            if variable in self._factors and cost == self._cost(variable):
                for neighbour in self._sum_out(variable):
                    if neighbour in dropped:
                        heapq.heappush(queue, (self._cost(neighbour), next(ticket), neighbour))
        distinct = tuple(dict.fromkeys(keep))
        factors = {factor: None for each in distinct for factor in self._factors.pop(each)}
        table = _multiplied(list(factors), distinct).table
        return with_repeats(table, [distinct.index(each) for each in keep])

    def _neighbours(self, variable: Variable) -> tuple[Variable, ...]:
        near = {each: None for factor in self._factors[variable] for each in factor.variables}
        return tuple(each for each in near if each is not variable)

    def _cost(self, variable: Variable) -> int:
        return _entries(self._neighbours(variable))

    def _sum_out(self, variable: Variable) -> tuple[Variable, ...]:
        kept = self._neighbours(variable)
        work = _MATRIX_WORK if len(kept) <= 2 else _GENERAL_WORK
        if _entries(kept) * variable.size > work:
            raise TooLarge(each.node for each in (variable, *kept))
        _require(kept)
        factors = sorted(self._factors.pop(variable), key=lambda factor: factor.table.size)
        for factor in factors:
            for each in factor.variables:
                if each is not variable:
                    del self._factors[each][factor]
        if len(factors) > 2:
            factors = [_multiplied(factors[:-1]), factors[-1]]
        # A component that ends in a bare number sums to 1, or is undone by the final scaling.
        if kept:
            self.add(_product(factors, kept), *kept)
        return kept


def _entries(variables: Iterable[Variable]) -> int:
    return math.prod(variable.size for variable in variables)


def _require(variables: Sequence[Variable]) -> None:
    if _entries(variables) > limits.TABLE_ENTRIES or len(variables) > _MOST_AXES:
        raise TooLarge(variable.node for variable in variables)


def _multiplied(factors: Sequence[_Factor], order: tuple[Variable, ...] | None = None) -> _Factor:
    result = factors[0]
    for factor in factors[1:]:
        variables = tuple(dict.fromkeys(result.variables + factor.variables))
        _require(variables)
        result = _Factor(_product([result, factor], variables), variables)
    return result if order is None else _Factor(_product([result], order), order)


def _product(factors: Sequence[_Factor], kept: Sequence[Variable]) -> Array:
    axes: dict[Variable, int] = {}
    operands: list[Array | list[int]] = []
    for factor in factors:
        labels = [axes.setdefault(variable, len(axes)) for variable in factor.variables]
        operands += [np.asarray(factor.table, float), labels]
    worth_planning = len(factors) > 1 and _entries(axes) > 2**14
    return np.einsum(*operands, [axes[variable] for variable in kept], optimize=worth_planning)
