"""The cells type, and the law that all tessellations share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from texdsl.ground.errors import ArgumentError
from texdsl.ground.jit import kernel
from texdsl.ground.laws import Law, Query, only_offset, separations
from texdsl.ground.operator import Node, Operator
from texdsl.ground.threads import in_parallel
from texdsl.ground.window import Array, Pair, Sites, Window
from texdsl.operators.points.scatter import Points, Unbounded

_LEAST_DENSITY = 1e-12


class Labels(NamedTuple):
    """The cell under each pixel's centre is `ids[numbers]`. An id is the same in every window."""

    numbers: Array
    ids: Array

    @classmethod
    def of_one_cell(cls, window: Window) -> "Labels":
        return cls(np.zeros(window.shape, np.int32), np.zeros(1, np.uint64))

    def filled(self, values: Array) -> Array:
        """A picture with one of `values` for each of `ids`."""
        if values.ndim > 1:
            return values[self.numbers]
        out = np.empty(self.numbers.shape, values.dtype)
        in_parallel(lambda a, b: _look_up(values, self.numbers[a:b], out[a:b]), len(out), out.size)
        return out


class Tessellation:
    """One realisation of a mosaic, over the whole plane."""

    def labels(self, window: Window) -> Labels:
        raise NotImplementedError

    def near_border(self, window: Window, distance: float) -> Array:
        """Whether each pixel's centre is closer than `distance` to the outline of its cell."""
        raise NotImplementedError


@dataclass(frozen=True)
class Cells(Unbounded):
    """Its sample is a `Tessellation`."""

    noun: ClassVar[str] = "cells"
    shown_by: ClassVar[str] = "color"


class Mosaic(Operator):
    scratch = 0
    wraps = True

    def result(self) -> Cells:
        return Cells()


def nuclei_density(points: Node) -> float:
    assert isinstance(points.type, Points)
    if points.type.density < _LEAST_DENSITY:
        raise ArgumentError(
            f"cells need points with a density of at least {_LEAST_DENSITY:g}, "
            f"not {points.type.density:.3g}",
            parameter="points",
        )
    return points.type.density


@dataclass
class SameCell(Law):
    """A tessellation known by the chance that two pixels at an offset share a cell.

    Its variable at a site numbers the cell: the first site's is 0, and another cell is 1.
    """

    chance: Callable[[Pair, Query], float]

    def states(self, node: Node, sites: int) -> int:
        return sites

    def signature(self, sites: Sequence[Sites], canvas: Pair) -> Iterable[Array]:
        return separations(sites)

    def add_factors(self, query: Query) -> None:
        same = min(max(self.chance(only_offset(query.sites), query), 0), 1)
        table = np.ones(1) if len(query.sites) == 1 else np.array([[same, 1 - same], [0, 0]])
        query.add(table, *query.out)


@kernel
def _look_up(values: Array, index: Array, out: Array) -> None:
    for row in range(out.shape[0]):
        for col in range(out.shape[1]):
            out[row, col] = values[np.uint32(index[row, col])]
