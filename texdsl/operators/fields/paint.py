"""Operators that give values to a texture's levels."""

from dataclasses import replace
from typing import Any

import numpy as np

from texdsl.core.errors import ArgumentError, counted
from texdsl.core.node_types import Field, Texture, channels_of
from texdsl.core.window import Array
from texdsl.graph.colors import NamedMap, color_rows, is_name, named_map
from texdsl.graph.constants import describe
from texdsl.graph.distributions import Distribution
from texdsl.graph.elementwise import Elementwise
from texdsl.graph.field_distributions import Linear, Painted, Part, uncorrelated
from texdsl.graph.field_parameter_types import ANY_VALUE, VALUE, ColorValues
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import Argument, Flag, Input, Number, Numbers
from texdsl.graph.registry import operator, param
from texdsl.operators.cells.tessellation import CellsInput
from texdsl.operators.color_distributions import square_roots
from texdsl.operators.fields import covariances
from texdsl.operators.fields.covariances import Correlation
from texdsl.operators.fields.normal_variates import normals
from texdsl.operators.fields.separate_fields import MOST_LEVELS, separate_fields
from texdsl.operators.pointwise.transforms import require_one_per_level

_FOLLOWS = "Exact if its input is exact, and so is its GLCM after `threshold` or `quantize`."


@operator(
    family="fields",
    axes=(2, 3),
    name="field",
    prediction=_FOLLOWS,
    examples="field(markov(MK1)) + white(0, 0.1)",
)
class AsField(Elementwise):
    """A texture's levels as real values, for arithmetic.

    Numbers and fields keep their values, so a `def` can take any of the three. Any palette is
    dropped.
    """

    _is_arithmetic = False

    scratch = 0
    wraps = True

    x: Node = param(Input(Texture, Field), "The texture, or a field or number to pass on.")

    @staticmethod
    def function(x: Array) -> Array:
        return np.asarray(x, float)

    def operands(self) -> list[Node]:
        return [self.x]

    def result(self) -> Field:
        return Field(channels_of(self.x.type))

    def is_random(self) -> bool:
        return False

    def _banding(self) -> Banding:
        return Banding.PASSES_ON if isinstance(self.x.type, Field) else Banding.SAME_PIXELS

    def sample(self, job: Job) -> Array:
        return job.pixels(self.x)

    def law(self) -> Distribution:
        return Linear([Part(self.x)])


class Means(ColorValues):
    def __init__(self) -> None:
        super().__init__(VALUE, (1, 2))

    def convert(self, argument: Argument) -> Any:
        value = argument.value
        if is_name(value):
            return named_map(value)
        if isinstance(value, tuple) and not all(isinstance(x, np.ndarray) for x in value):
            argument = replace(argument, value=color_rows(value))
        return super().convert(argument)

    def __str__(self) -> str:
        return f"{super().__str__()}, or the name of a colour map"


class Variances(Numbers):
    def __init__(self) -> None:
        super().__init__(ANY_VALUE, (0, 1, 2, 3))

    def convert(self, argument: Argument) -> Array:
        if isinstance(argument.value, tuple):
            self.refuse(argument, "give every level's entry in the same form")
        return super().convert(argument)

    def __str__(self) -> str:
        return "a number, a list, a 3 x 3 matrix or a list of such matrices"


@operator(
    family="fields",
    axes=(2, 3),
    prediction=f"{_FOLLOWS} Quantising it into levels of equal probability is estimated.",
    aliases={"rgb": 'noise(2) -> paint([[255, 128, 0], "navy"])'},
    examples=[
        "markov(MK1) -> zoom(4) -> paint([15, 30, 45], [25, 25, 25])",
        "markov(MK1) -> paint([15, 30, 45], 25, length=3) -> quantize(8, range=(0, 64))",
        "noise([0.6, 0.4]) -> zoom(8) -> paint([[190, 150, 90], [60, 110, 50]],\n"
        "    [[300, 250, 200], [250, 300, 200], [200, 200, 300]], length=2)",
        "c = lines(0.04)\n"
        'c -> color(2) -> paint([20, 40], 25, length=3, covariance="gaussian", cells=c)',
        "noise([0.7, 0.3]) -> zoom((2, 4, 4)) -> paint([-50, 40], 100)",
        'markov(MK1) -> zoom(4) -> paint(["navy", "gold", [200, 60, 40]], 100)',
    ],
)
class Paint(Operator):
    """Give each level a normal distribution of grey or RGB values, and draw its pixels from it.

    With a `length`, pixels of the same level are correlated as in `gaussian`, and pixels of
    different levels are not. With `cells` as well, each cell has an independent field of its own
    (Schachter and Ahuja 1977).
    """

    scratch = 112
    wraps = True

    x: Node = param(Input(), "The texture.")
    means: Array | NamedMap = param(Means(), "For each level, a grey or a colour.")
    variances: Array = param(
        Variances(),
        "One for all levels, or one for each. For RGB, a number is the variance of each channel on "
        "its own, and a 3 x 3 matrix is the covariance between the channels.",
        0.0,
    )
    length: Array | None = param(covariances.LENGTH, covariances.LENGTH_HELP, None, named=True)
    covariance: str | None = param(
        covariances.MODEL,
        'The covariance model, as in `gaussian`; "exponential" by default.',
        None,
        named=True,
    )
    angle: float | None = param(Number(), covariances.ANGLE_HELP, None, named=True)
    smoothness: float | None = param(
        covariances.SMOOTHNESS, covariances.SMOOTHNESS_HELP, None, named=True
    )
    continuous: bool = param(
        Flag(), "Let the correlation run on across changes of level.", False, named=True
    )
    cells: Node | None = param(
        CellsInput(), "End the correlation at the borders of these cells.", None, named=True
    )
    tilt: float | None = param(Number(), covariances.TILT_HELP, None, named=True)

    def needs_volume(self) -> bool:
        return covariances.asks_for_volume(self.length, self.tilt)

    def result(self) -> Field:
        if isinstance(self.means, NamedMap):
            self.means = self.means.for_levels(self.x.levels)
        if self.means.ndim == 2 and 1 in self.means.shape and self.means.size == self.x.levels:
            self.means = self.means.ravel()  # A file holds a list as one row or one column.
        require_one_per_level(self.means, self.x, "means")
        if self.means.shape[1:] not in ((), (3,)):
            raise ArgumentError("each row of means must be [red, green, blue]", parameter="means")
        self._means = self.means.reshape(self.x.levels, -1)
        self._factors = square_roots(self._matrices(), "variances")
        self._model = self._correlation()
        if self.means.ndim == 1 and self.cells is None:
            self.scratch = 24 if self._model is None else 64
        return Field(self._means.shape[1])

    def _matrices(self) -> Array:
        (levels, channels), given = self._means.shape, self.variances
        if channels == 1 and given.ndim == 2 and 1 in given.shape:
            given = given.ravel()
        if given.shape in ((), (levels,)):
            return np.broadcast_to(given, levels)[:, None, None] * np.eye(channels)
        if channels == 3 and given.shape in ((3, 3), (levels, 3, 3)):
            return np.broadcast_to(given, (levels, 3, 3))
        raise ArgumentError(
            f"variances is {describe(given)}, but the texture has {counted(levels, 'level')}",
            f"give one number{' or 3 x 3 matrix' * (channels == 3)}, or one for each level",
            "variances",
        )

    def _correlation(self) -> Correlation | None:
        if self.length is None:
            for name in "covariance", "angle", "tilt", "smoothness", "cells":
                if getattr(self, name) is not None:
                    raise ArgumentError(f"{name} needs a length", "add, say, length=4", name)
            return None
        if not self.continuous and self.cells is None and self.x.levels > MOST_LEVELS:
            raise ArgumentError(
                f"at most {MOST_LEVELS} levels can each have a correlated field",
                "add continuous=true to give them one between them",
                "length",
            )
        model = self.covariance or "exponential"
        return Correlation.of(
            model, self.length, self.angle or 0, self.smoothness, self.tilt or 0, self.axes
        )

    def is_random(self) -> bool:
        return bool(self._factors.any())

    def _banding(self) -> Banding:
        return Banding.SAME_PIXELS if self._model is None else Banding.NEVER

    def sample(self, job: Job) -> Array:
        levels, channels = job.pixels(self.x), self._means.shape[1]
        out = self._means.take(levels, axis=0)
        for channel in range(channels if self.is_random() else 0):
            spread = self._factors[:, :, channel].take(levels, axis=0)
            spread *= self._noise(job, channel)[..., None]
            out += spread
        return out[..., 0] if channels == 1 else out

    def _noise(self, job: Job, channel: int) -> Array:
        random, levels = job.random.child(channel), job.pixels(self.x)
        if self._model is None:
            return normals(random, job.window)
        if self.continuous and self.cells is None:
            return self._model.sample(random, job.window, job.torus)
        if self.cells is None:
            varies = self._factors.any(axis=(1, 2))
            pieces: Array = (varies * np.arange(1, self.x.levels + 1, dtype=np.uint8))[levels]
            return separate_fields(job, self._model, pieces, random, lambda number: number - 1)
        numbers, ids = job.samples[self.cells].labels(job.window)
        ids, ranks = np.unique(ids, return_inverse=True)
        keys = ranks[numbers] * self.x.levels + (0 if self.continuous else levels)
        keys, pieces = np.unique(keys, return_inverse=True)

        def name(number: int) -> str:
            rank, level = divmod(int(keys[number - 1]), self.x.levels)
            return f"{ids[rank]} {level}"

        return separate_fields(job, self._model, pieces.reshape(levels.shape) + 1, random, name)

    def law(self) -> Distribution:
        correlation = self._model.covariance() if self._model else uncorrelated
        return Painted(self.x, self._means, self._factors, correlation, self.continuous, self.cells)
