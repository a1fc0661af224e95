"""Ways to turn cells into a picture."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from texdsl.ground import limits
from texdsl.ground.field_laws import SecondOrder
from texdsl.ground.kinds import Argument, Either, Input, Integer, Number, Probabilities
from texdsl.ground.laws import Law, NoClosedForm, Query, only_offset, require_table
from texdsl.ground.operator import Job, Node, Operator
from texdsl.ground.randomness import cumulate, draw, unit
from texdsl.ground.registry import operator, param
from texdsl.ground.types import Field, Texture
from texdsl.ground.window import Array
from texdsl.operators.cells.tessellation import Cells, SameCell
from texdsl.operators.fields.generators import VALUE, VARIANCE

# Each is one quadrature.
_MOST_LAGS = 2**15


class _CellsInput(Input):
    def refuse(self, argument: Argument, hint: str | None = None) -> NoReturn:
        super().refuse(argument, "make cells with, say, poisson(0.01) -> voronoi or hexagons(8)")

    def __str__(self) -> str:
        return "a tessellation"


class Coloring(Operator):
    wraps = True

    cells: Node = param(_CellsInput(Cells), "The cells.")


@operator(
    family="cells",
    prediction="Exact if its cells are, for several colourings of the same cells too.",
    examples=[
        "poisson(0.005) -> voronoi -> color([0.2, 0.5, 0.3])",
        "cells = hexagons(6)\ncompound(cells -> color(2), cells -> color([0.7, 0.3]))",
        "lines(0.06) -> color(2) -> select(markov(MK1), markov(MK1, 90deg))",
    ],
)
class Color(Coloring):
    """Give each cell one level, drawn independently. A recipe that ends in cells is shown so."""

    p: Array | int = param(
        Either(Integer(1, limits.LEVELS), Probabilities(1)),
        "The chance of each level, or a number of equally likely levels.",
        64,
    )

    def _chances(self) -> Array:
        return np.full(self.p, 1 / self.p) if isinstance(self.p, int) else self.p

    def result(self) -> Texture:
        return Texture(len(self._chances()))

    def sample(self, job: Job) -> Array:
        labels = job.samples[self.cells].labels(job.window)
        chances = unit(draw(job.random.key, labels.ids))
        levels = np.searchsorted(cumulate(self._chances()), chances, side="right")
        return labels.filled(levels.astype(job.node.texture.dtype))

    def law(self) -> Law:
        return _OnePerCell(self.cells, self._chances())


@dataclass
class _OnePerCell(Law):
    cells: Node
    chances: Array

    def add_factors(self, query: Query) -> None:
        if only_offset(query.sites) == (0, 0):
            query.add(self.chances, *query.out)
            return
        require_table(2, len(self.chances), len(self.chances))
        first, second = query.input(self.cells)
        same, equal = query.hidden(2), np.eye(first.size)
        query.add(np.stack([1 - equal, equal], axis=-1), first, second, same)
        apart = np.outer(self.chances, self.chances)
        query.add(np.stack([apart, np.diag(self.chances)]), same, *query.out)


@operator(
    family="cells",
    prediction="Exact moments if its cells have an exact law that does not depend on the seed. "
    "After `quantize` it is estimated, where `color` is exact.",
    examples=[
        "poisson(0.005) -> voronoi -> shade(30, 25)",
        "dead_leaves(disc(6)) -> shade -> blur(3)",
    ],
)
class Shade(Coloring):
    """Give each cell one value, drawn independently from a normal law."""

    mean: float = param(VALUE, "The mean.", 0)
    variance: float = param(VARIANCE, "The variance.", 1)

    def result(self) -> Field:
        return Field()

    def sample(self, job: Job) -> Array:
        from scipy.special import ndtri

        labels = job.samples[self.cells].labels(job.window)
        scores = ndtri(unit(draw(job.random.key, labels.ids)))
        return labels.filled(self.mean + self.variance**0.5 * scores)

    def law(self) -> Law | None:
        cells = self.cells.operator.law()
        if not isinstance(cells, SameCell) or cells.for_seed is not None:
            return None

        def covariance(drow: Array, dcol: Array) -> Array:
            if drow.size > _MOST_LAGS:
                raise NoClosedForm("its filter spans too many pixels of a mosaic")
            lags = zip(drow.ravel().tolist(), dcol.ravel().tolist(), strict=True)
            return self.variance * np.reshape([cells.chance(lag) for lag in lags], drow.shape)

        return SecondOrder(self.mean, covariance)


@operator(
    family="cells",
    prediction="Estimated, unless nothing is random.",
    examples=[
        "poisson(0.004) -> voronoi -> borders(2)",
        "cells = johnson_mehl(0.0003)\nselect(cells -> borders, cells -> color(3), noise([1]))",
    ],
)
class Borders(Coloring):
    """Level 1 on the borders between cells, and 0 inside them.

    A pixel is on a border if its centre is closer than half of `width` to its cell's true outline.
    """

    width: float = param(Number(0.001, 1000), "The borders' whole width.", 1)

    def result(self) -> Texture:
        return Texture(2)

    def is_random(self) -> bool:
        return False

    def sample(self, job: Job) -> Array:
        return job.samples[self.cells].near_border(job.window, self.width / 2)
