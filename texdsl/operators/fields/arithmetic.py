"""Pixel-by-pixel arithmetic on fields, which the signs + - * / ^ stand for."""

from collections.abc import Sequence

import numpy as np

from texdsl.core.errors import ArgumentError, UsageError
from texdsl.core.node_types import Field, channels_of
from texdsl.core.window import Array, Window
from texdsl.graph.distributions import Distribution
from texdsl.graph.elementwise import Bounds, Elementwise, OutsideDomain, require
from texdsl.graph.field_distributions import Linear, Mapped, Part, Product, Quotient
from texdsl.graph.field_parameter_types import ANY_VALUE, Calculable, mixed_type, values_of
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import Input, Numbers
from texdsl.graph.registry import operator, param

_SUM = "Exact if its inputs are exact. Gaussian fields stay Gaussian."
_PRODUCT = (
    "The moments are exact for exact fields that are independent, jointly Gaussian, or painted and "
    "shaded on the same texture and cells."
)
OF_ONE_FIELD = (
    "The moments are exact if its arguments come from one Gaussian field at the same pixel, or "
    "from the levels of exact textures. With nothing random in them, they are always exact."
)


class Formula(Elementwise):
    """Gives a field whose value at each pixel is calculated from its operands' values there."""

    scratch = 0
    wraps = True

    def result(self) -> Field:
        return mixed_type(self.operands())

    def is_random(self) -> bool:
        return False

    def sample(self, job: Job) -> Array:
        try:
            return self.calculate(*(values_of(job, x) for x in self.operands()))
        except OutsideDomain as error:
            raise _at_pixel(error, job.window) from None

    def law(self) -> Distribution:
        return Mapped(self.function, self.operands())


def _at_pixel(error: OutsideDomain, window: Window) -> UsageError:
    site, hint = window.moved(error.index[: window.axes]).corner, error.hint
    names = ("slice", "row", "column")[-window.axes :]
    place = ", ".join(f"{name} {at}" for name, at in zip(names, site, strict=True))
    if min(site) < 0:
        beyond = "filters, shifts and rotations read pixels beyond the canvas"
        hint = f"{beyond}; {hint}" if hint else beyond
    return UsageError(f"{error.message} at {place}", hint)


class Calculating(Formula):
    a: Node | Array = param(Calculable(), "The left side.")
    b: Node | Array = param(Calculable(), "The right side.")

    def operands(self) -> Sequence[Node | Array]:
        return self.a, self.b

    @property
    def constant(self) -> Array:
        """The side that is not a field, where there is one."""
        return next(x for x in self.operands() if not isinstance(x, Node))

    def weighted_sum(self, *gains: float) -> Linear:
        sides = list(zip((self.a, self.b), gains, strict=True))
        constant = sum(gain * x for x, gain in sides if not isinstance(x, Node))
        return Linear([Part(x, gain) for x, gain in sides if isinstance(x, Node)], constant)


@operator(
    family="fields",
    axes=(2, 3),
    sign="+",
    prediction=_SUM,
    examples="add(gaussian(length=12), white(0, 0.1))",
)
class Add(Calculating):
    """`a + b`, pixel by pixel. A grey field with an RGB one, or with a triple, gives RGB."""

    function = np.add

    def crossings(self, values: Array, span: Bounds | None) -> Array:
        return values - self.constant

    def law(self) -> Distribution:
        return self.weighted_sum(1, 1)


@operator(
    family="fields",
    axes=(2, 3),
    sign="-",
    prediction=_SUM,
    examples="a = gaussian(length=8)\nsubtract(a, a -> blur(5))",
)
class Subtract(Calculating):
    """`a - b`, pixel by pixel."""

    function = np.subtract

    def crossings(self, values: Array, span: Bounds | None) -> Array:
        return values + self.b if isinstance(self.b, np.ndarray) else self.constant - values

    def law(self) -> Distribution:
        return self.weighted_sum(1, -1)


@operator(
    family="fields",
    axes=(2, 3),
    sign="*",
    prediction=_PRODUCT,
    examples=[
        "multiply(gaussian(length=8), [30, 20, 10]) + [150, 110, 70]",
        "multiply(gaussian(length=8), white())",
    ],
)
class Multiply(Calculating):
    """`a * b`, pixel by pixel."""

    function = np.multiply

    def crossings(self, values: Array, span: Bounds | None) -> Array:
        return values / self.constant

    def law(self) -> Distribution:
        for x, factor in (self.a, self.b), (self.b, self.a):
            if isinstance(x, Node) and not isinstance(factor, Node):
                return Linear([Part(x, factor)])
        return Product((self.a, self.b))


@operator(
    family="fields",
    axes=(2, 3),
    sign="/",
    prediction=(
        "The moments are exact for an exact field over a constant, or over an independent function "
        "of one Gaussian field or of exact textures that stays away from 0."
    ),
    examples="divide(gaussian(length=8), 2)",
)
class Divide(Calculating):
    """`a / b`, pixel by pixel."""

    function = np.divide

    def crossings(self, values: Array, span: Bounds | None) -> Array:
        if isinstance(self.b, np.ndarray):
            return values * self.b
        return np.append(self.constant / values, 0)

    @staticmethod
    def require_domain(*operands: Array) -> None:
        require(operands[1] != 0, operands[1], "division by zero")

    def result(self) -> Field:
        if not isinstance(self.b, Node) and np.abs(self.b).min() < 1e-300:
            raise ArgumentError("division by zero", parameter="b")
        return super().result()

    def law(self) -> Distribution:
        if isinstance(self.a, Node) and not isinstance(self.b, Node):
            return Linear([Part(self.a, 1 / self.b)])
        return Quotient(self.function, self.operands())


@operator(
    family="fields",
    axes=(2, 3),
    sign="^",
    prediction=f"The powers 2, 3 and 4 count as products. {OF_ONE_FIELD}",
    examples="power(gaussian(length=6), 2)",
)
class Power(Calculating):
    """`a ^ b`, pixel by pixel."""

    function = np.power

    def crossings(self, values: Array, span: Bounds | None) -> Array | None:
        if isinstance(self.a, np.ndarray):
            return np.log(values) / np.log(self.a) if self.a > 0 else None
        roots = np.abs(values) ** (1 / self.constant)
        return np.concatenate([-roots, [0], roots])

    def law(self) -> Distribution:
        if not isinstance(self.b, Node) and self.b.tolist() in ([1], [2], [3], [4]):
            return Product([self.a] * int(self.b[0]))
        return super().law()


@operator(
    family="fields",
    axes=(2, 3),
    prediction=_SUM,
    aliases={
        "gray grayscale greyscale rgb2gray luminance": 'noise(2) -> paint(["red", "blue"]) -> grey'
    },
    examples="markov(MK1) -> paint([[200, 40, 40], [40, 160, 60], [30, 60, 180]], 100) -> grey",
)
class Grey(Operator):
    """Mix an RGB field's channels into one."""

    wraps = True

    x: Node = param(Input(Field), "An RGB field.")
    weights: Array = param(
        Numbers(ANY_VALUE), "The weights of red, green and blue.", [0.299, 0.587, 0.114]
    )

    def result(self) -> Field:
        if channels_of(self.x.type) == 1:
            raise ArgumentError("this field is grey already", parameter="x")
        if len(self.weights) != 3:
            raise ArgumentError("weights must be [red, green, blue]", parameter="weights")
        return Field()

    def is_random(self) -> bool:
        return False

    def _banding(self) -> Banding:
        return Banding.SAME_PIXELS

    def sample(self, job: Job) -> Array:
        red, green, blue = np.moveaxis(job.pixels(self.x) * self.weights, -1, 0)
        return red + green + blue

    def law(self) -> Distribution:
        return Linear([Part(self.x, self.weights[None])])
