"""Changes of level, random or fixed.

Each turns its input's GLCM P into Q' P Q (Yokoyama and Haralick 1979, equation 21).
"""

import numpy as np

from texdsl.core import limits
from texdsl.core.arrays import looked_up
from texdsl.core.errors import ArgumentError, counted
from texdsl.core.node_types import Field, Texture, channels_of
from texdsl.core.window import Array
from texdsl.graph.distributions import Distribution, Pointwise
from texdsl.graph.field_distributions import Linear, Part
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import (
    ROW_SUM_TOLERANCE,
    Either,
    Input,
    Instance,
    Integer,
    Number,
    Numbers,
    Probabilities,
)
from texdsl.graph.registry import operator, param
from texdsl.operators.matrix_functions import Keeping

_FOLLOWS = "Exact if its input is exact."


def require_one_per_level(table: Array, x: Node, name: str, hint: str | None = None) -> None:
    if len(table) != x.levels:
        size = counted(len(table), *(("row",) if table.ndim > 1 else ("entry", "entries")))
        raise ArgumentError(
            f"{name} has {size}, but the texture has {counted(x.levels, 'level')}",
            hint or "give one for each level",
            name,
        )


class Redrawing(Operator):
    """Draws each pixel anew, from the row of a matrix that its level names."""

    scratch = 2
    wraps = True

    x: Node = param(Input(), "The texture.")

    def matrix(self) -> Array:
        raise NotImplementedError

    def is_random(self) -> bool:
        return bool((np.count_nonzero(self.matrix(), axis=1) > 1).any())

    def sample(self, job: Job) -> Array:
        return job.random.pick(job.window, self.matrix(), job.pixels(self.x))

    def law(self) -> Distribution:
        return Pointwise(self.matrix, [self.x])


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_FOLLOWS,
    examples=[
        "markov(MK1) -> transform(Q_b)",
        "markov(MK1) -> transform([[1, 0], [1/2, 1/2], [0, 1]])",
    ],
)
class Transform(Redrawing):
    """Turn level `i` into level `j` with probability `Q[i, j]`, independently at each pixel.

    The result has one level for each column of `Q`. If the input has the grey-level co-occurrence
    matrix (GLCM) `P`, the result has the GLCM `Q' P Q`, where `Q'` is the transpose of `Q`
    (Yokoyama and Haralick 1979, equation 21).
    """

    Q: Array | Keeping = param(
        Either(Probabilities(2), Instance(Keeping, "keep(p)")), "One row for each level of `x`."
    )

    def result(self) -> Texture:
        if isinstance(self.Q, Keeping):
            return self.x.texture.relevelled(self.x.levels)
        require_one_per_level(self.Q, self.x, "Q", "give one row for each level, or use keep(p)")
        return self.x.texture.relevelled(self.Q.shape[1])

    def matrix(self) -> Array:
        return self.Q.matrix(self.x.levels) if isinstance(self.Q, Keeping) else self.Q


@operator(
    family="pointwise", axes=(2, 3), prediction=_FOLLOWS, examples="markov(MK1) -> composite(BETA)"
)
class Composite(Redrawing):
    """Draw each pixel from the distribution of grey levels that its level in `x` selects.

    This is the composite method of Yokoyama and Haralick (1979, equation 17), who call those
    distributions generators.
    """

    generators: Array = param(
        Probabilities(2), "A row of grey-level probabilities for each level of `x`."
    )

    def result(self) -> Texture:
        require_one_per_level(self.generators, self.x, "generators")
        return self.x.texture.relevelled(self.generators.shape[1])

    def matrix(self) -> Array:
        return self.generators


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_FOLLOWS,
    examples="markov(MK1) -> relative([[-0.1, 0.1, 0], [0.05, -0.1, 0.05], [0, 0.1, -0.1]])",
)
class Relative(Redrawing):
    """Perturb a texture's levels at random: the same as `transform` with the matrix `I + dQ`.

    Yokoyama and Haralick (1978, equations 5 to 9) call the input a mother image, and the result its
    relative.
    """

    dQ: Array = param(
        Numbers(Number(-1, 1), (2,)),
        "A square matrix whose rows sum to 0. Off the diagonal, `dQ[i, j]` is the probability "
        "that level `i` becomes `j`.",
    )

    def result(self) -> Texture:
        require_one_per_level(self.dQ, self.x, "dQ")
        rows, cols = self.dQ.shape
        if rows != cols:
            raise ArgumentError(f"dQ must be square, not {rows} x {cols}", parameter="dQ")
        for at, row in enumerate(self.dQ):
            if abs(row.sum()) > ROW_SUM_TOLERANCE:
                raise ArgumentError(
                    f"row {at + 1} of dQ sums to {row.sum():.6g}, not 0",
                    "each diagonal entry is minus the sum of the others in its row",
                    "dQ",
                )
            if (np.delete(row, at) < 0).any():
                raise ArgumentError(
                    f"row {at + 1} of dQ has a negative entry off the diagonal", parameter="dQ"
                )
        return self.x.texture.relevelled(rows)

    def matrix(self) -> Array:
        matrix = np.eye(len(self.dQ)) + self.dQ
        return matrix / matrix.sum(axis=1, keepdims=True)


class Relabelling(Operator):
    """Replaces each level by its entry in a table."""

    scratch = 8
    wraps = True

    x: Node = param(Input(), "The texture.")

    def lookup(self) -> Array:
        raise NotImplementedError

    def is_random(self) -> bool:
        return False

    def sample(self, job: Job) -> Array:
        return looked_up(self.lookup().astype(job.node.texture.dtype), job.pixels(self.x))

    def law(self) -> Distribution:
        result = self.result()
        assert isinstance(result, Texture)
        return Pointwise(lambda: self.lookup()[:, None] == np.arange(result.levels), [self.x])


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_FOLLOWS,
    aliases={"remap relabel": "markov(MK1) -> map([0, 3, 1])"},
    examples="markov(MK1) -> map([0, 3, 1])",
)
class Map(Relabelling):
    """Turn level `i` into level `table[i]`."""

    table: Array = param(Numbers(Integer(0, limits.LEVELS - 1)), "One entry for each level of `x`.")
    levels: int | None = param(
        Integer(1, limits.LEVELS),
        "The number of levels of the result; by default, one more than the highest entry.",
        None,
        named=True,
    )

    def result(self) -> Texture:
        require_one_per_level(self.table, self.x, "table")
        return self.x.texture.relevelled(level_count(self.table, self.levels))

    def lookup(self) -> Array:
        return self.table


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_FOLLOWS,
    aliases="negate negative complement",
    examples=["noise([0.7, 0.2, 0.1]) -> invert", "white(3) -> invert"],
)
class Invert(Relabelling):
    """Reverse the order of the levels. A grey field becomes `-x`, and an RGB one `255 - x`."""

    _is_arithmetic = True

    x: Node = param(Input(Texture, Field), "The texture or field.")

    def result(self) -> Texture | Field:
        if isinstance(self.x.type, Field):
            return Field(self.x.type.channels, self.x.type.palette)
        return self.x.texture.relevelled(self.x.levels)

    def _white(self) -> float:
        return 0 if channels_of(self.x.type) == 1 else 255

    def _banding(self) -> Banding:
        return Banding.SAME_PIXELS if isinstance(self.x.type, Field) else Banding.NEVER

    def sample(self, job: Job) -> Array:
        if isinstance(self.x.type, Field):
            return self._white() - job.pixels(self.x)
        return super().sample(job)

    def law(self) -> Distribution:
        if isinstance(self.x.type, Field):
            return Linear([Part(self.x, -1)], self._white())
        return super().law()

    def lookup(self) -> Array:
        return np.arange(self.x.levels)[::-1]


def level_count(table: Array, levels: int | None) -> int:
    """The `levels` argument, checked against the levels that a table uses."""
    highest = int(table.max())
    if levels is not None and highest >= levels:
        raise ArgumentError(
            f"the level {highest} does not fit in {counted(levels, 'level')}",
            "levels count from 0",
            "levels",
        )
    return levels or highest + 1
