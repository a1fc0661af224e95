"""Operators that move pixels and leave their values alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import ArgumentError
from texdsl.core.node_types import Field, NodeType, Texture
from texdsl.core.window import Array, Sites, Vector, Window, opposite, widened
from texdsl.graph.distributions import Distribution, Moved
from texdsl.graph.field_distributions import Linear, Part
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import (
    Argument,
    Choice,
    Either,
    Input,
    Integer,
    Number,
    Numbers,
    PerAxis,
)
from texdsl.graph.registry import operator, param
from texdsl.operators.angles import cos_sin
from texdsl.operators.pointwise.transforms import level_count

FOLLOWS = "Exact if its input is exact."
LENGTH = PerAxis(Integer(1, limits.DISTANCE), or_one=True, slices=1)


class Moving(Operator):
    """Shows at each pixel the input's pixel that `locate` names."""

    scratch = 4
    wraps = True

    x: Node = param(Input(Texture, Field), "The texture or field.")

    def locate(self, sites: Sites) -> Sites:
        raise NotImplementedError

    def result(self) -> NodeType:
        return self.x.type

    def is_random(self) -> bool:
        return False

    def needs(self, window: Window, node: Node) -> Window:
        ends = ([first, stop - 1] for first, stop in zip(window.corner, window.stop, strict=True))
        return Window.around(self.locate(np.ix_(*ends)))

    def sample(self, job: Job) -> Array:
        return job.window_of(self.x).pick(job.samples[self.x], self.locate(job.window.sites()))

    def law(self) -> Distribution | None:
        return Moved(self.locate)


@operator(
    family="spatial",
    axes=(2, 3),
    prediction=FOLLOWS,
    aliases={"translate offset roll move": "markov(MK1) -> shift((2, 3))"},
    examples="a = markov(MK1, 90deg)\ncompound(a, a -> shift((0, 3)))",
)
class Shift(Moving):
    """Move a texture down and to the right. What comes into view is more of the same picture."""

    offset: Vector = param(
        PerAxis(Integer(-limits.DISTANCE, limits.DISTANCE), slices=0),
        "How far to move it, as `(drow, dcol)` or `(dslice, drow, dcol)`.",
    )

    def locate(self, sites: Sites) -> Sites:
        return tuple(map(np.subtract, sites, self.offset))

    def sample(self, job: Job) -> Array:
        return job.samples[self.x]

    def law(self) -> Distribution | None:
        if isinstance(self.x.type, Field):
            return Linear([Part(self.x, corner=opposite(self.offset))])
        return super().law()


@operator(
    family="spatial",
    prediction="Exact at multiples of 90deg if its input is exact. Other angles are estimated.",
    aliases={"rot90 turn": "markov(MK1) -> rotate(90deg)"},
    examples=["markov(MK1) -> rotate(90deg)", "markov(MK1) -> zoom(4) -> rotate(30deg)"],
)
class Rotate(Moving):
    """Turn the plane clockwise about the top left corner of pixel (0, 0).

    Each pixel takes the level under its centre, so no new levels appear.
    """

    scratch = 48

    angle: float = param(Number(), "Any angle.", 90.0)

    def _quarters(self) -> int | None:
        quarters = self.angle % 360 / 90
        return round(quarters) % 4 if abs(quarters - round(quarters)) < 1e-12 else None

    def own_period(self) -> Vector | None:
        return None if self._quarters() is None else (1, 1)

    def stretch(self) -> Array:
        cos, sin = cos_sin(self.angle)
        return np.array([[cos, -sin], [sin, cos]])

    def locate(self, sites: Sites) -> Sites:
        rows, cols = sites
        if (quarters := self._quarters()) is not None:
            for _ in range(quarters):
                rows, cols = -1 - cols, rows
            return rows, cols
        cos, sin = cos_sin(self.angle)
        y, x = rows + 0.5, cols + 0.5
        return np.floor(y * cos - x * sin).astype(int), np.floor(x * cos + y * sin).astype(int)

    def _banding(self) -> Banding:
        return Banding.OTHER_PIXELS

    def period(self, inputs: Sequence[Vector | None]) -> Vector | None:
        if self._quarters() is None or inputs[0] is None:
            return None
        return self.input_torus(inputs[0])

    def input_torus(self, canvas: Vector) -> Vector:
        return (canvas[1], canvas[0]) if self._quarters() in (1, 3) else canvas


_AXES = {"cols": -1, "columns": -1, "horizontal": -1, "rows": -2, "vertical": -2, "slices": -3}


class AxisName(Choice):
    """An axis by its name or number. The operator receives a number, as NumPy would take it."""

    def __init__(self) -> None:
        super().__init__(*_AXES)

    def convert(self, argument: Argument) -> Any:
        if isinstance(argument.value, float) and Integer(-3, 2).allows(argument.value):
            return round(argument.value)
        return _AXES[super().convert(argument)]

    def __str__(self) -> str:
        return '"cols" (or "horizontal"), "rows" (or "vertical"), "slices", or a number from 0 to 2'


@operator(
    family="spatial",
    axes=(2, 3),
    prediction=FOLLOWS,
    aliases={
        "mirror reflect fliplr": 'markov(MK1, 45deg) -> flip("cols")',
        "flipud": 'markov(MK1, 45deg) -> flip("rows")',
    },
    examples=[
        'markov(MK1, 45deg) -> flip("cols")',
        'image("photo.png") -> flip("rows")',
        'gaussian(length=(12, 2), angle=30deg) -> flip("rows")',
        'markov(MK1, direction=(1, 0, 1)) -> flip("slices")',
    ],
)
class Flip(Moving):
    """Mirror a texture or field, by reversing the order of its columns, rows or slices.

    The mirror lies along the first edge of the canvas, so column `c` shows column `-1 - c`. An
    `image` or a seamless tile is therefore mirrored in place.
    """

    axis: int = param(
        AxisName(),
        "The axis to reverse. A number counts the axes of the result, so 0 is the rows of a plane "
        "and the slices of a volume.",
        "cols",
    )

    def needs_volume(self) -> bool:
        return self.axis in (-3, 2)

    def stretch(self) -> Array:
        signs = np.ones(self.axes)
        signs[self.axis] = -1
        return np.diag(signs)

    def locate(self, sites: Sites) -> Sites:
        return tuple(-1 - x if at == self.axis % self.axes else x for at, x in enumerate(sites))

    def sample(self, job: Job) -> Array:
        return np.flip(job.samples[self.x], self.axis % self.axes)


@operator(
    family="spatial",
    axes=(2, 3),
    prediction=f"{FOLLOWS} For a random tile, the prediction is the mean over all seeds. "
    "A repeated field is estimated.",
    aliases={
        "tile": "markov(MK1) -> repeat(16)",
        "checker chessboard": "repeat([[0, 1], [1, 0]]) -> zoom(8)",
    },
    examples=["markov(MK1) -> repeat(16)", "repeat([[0, 0, 1], [0, 2, 1]]) -> zoom(4)"],
)
class Repeat(Operator):
    """Tile the picture with the top left patch of a texture, or with a matrix of levels.

    A list of matrices gives a block's slices. In a volume, one matrix is a block one slice thick.
    """

    scratch = 4
    wraps = True

    x: Node | Array = param(
        Either(Input(Texture, Field), Numbers(Integer(0, limits.LEVELS - 1), (1, 2, 3))),
        "What to repeat.",
    )
    size: Vector | None = param(
        LENGTH, "The size of the patch. Leave it out for a matrix, which is used whole.", None
    )
    levels: int | None = param(
        Integer(1, limits.LEVELS),
        "For a matrix, the number of levels; by default, one more than its highest entry.",
        None,
        named=True,
    )

    def result(self) -> NodeType:
        if not isinstance(self.x, Node):
            if self.size is not None:
                raise ArgumentError("a matrix is repeated whole; leave size out", parameter="size")
            return Texture(level_count(self.x, self.levels))
        if self.size is None:
            raise ArgumentError("repeat needs the size of the patch", "write, say, repeat(32)")
        if self.levels is not None:
            raise ArgumentError("a texture keeps its levels; leave levels out", parameter="levels")
        return self.x.type

    def needs_volume(self) -> bool:
        return not isinstance(self.x, Node) and self.x.ndim == 3

    def _tile(self) -> Vector:
        return self.size or widened(np.shape(np.asarray(self.x)), self.axes, 1)

    def _locate(self, sites: Sites) -> Sites:
        return tuple(map(np.mod, sites, self._tile()))

    def is_random(self) -> bool:
        return False

    def own_period(self) -> Vector:
        return self._tile()

    def stretch(self) -> Array:
        return np.zeros((self.axes, self.axes))

    def needs(self, window: Window, node: Node) -> Window:
        parts = map(_part_of_tile, window.corner, window.shape, self._tile())
        corner, shape = zip(*parts, strict=True)
        return Window(*corner, *shape)

    def period(self, inputs: Sequence[Vector | None]) -> Vector:
        return self.own_period()

    def input_torus(self, canvas: Vector) -> Vector:
        return self._tile()

    def sample(self, job: Job) -> Array:
        if isinstance(self.x, Node):
            return job.window_of(self.x).pick(job.samples[self.x], self._locate(job.window.sites()))
        return job.window.tiled(self.x.reshape(self._tile()).astype(job.node.texture.dtype))

    def law(self) -> Distribution | None:
        return Moved(self._locate) if isinstance(self.x, Node) else None


def _part_of_tile(start: int, length: int, tile: int) -> tuple[int, int]:
    return (start % tile, length) if start % tile + length <= tile else (0, tile)
