"""Operators that calculate each value on its own, and so serve constants as well as fields."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from texdsl.core.errors import ArgumentError
from texdsl.core.window import Array
from texdsl.graph.operator import Banding, Node, Operator

Bounds = tuple[float, float]


class Elementwise(Operator):
    """A call in which no argument is a picture gives a constant, when the recipe is compiled."""

    _is_arithmetic = True

    # It takes arrays that broadcast together, and gives NaN or infinity outside its domain.
    function: ClassVar[Callable[..., Array]]

    def _banding(self) -> Banding:
        return Banding.SAME_PIXELS

    def operands(self) -> Sequence[Node | Array]:
        raise NotImplementedError

    def crossings(self, values: Array, span: Bounds | None) -> Array | None:
        """Every value of its one field at which the result may pass one of `values`, if known.

        Poles, jumps and the ends of the domain count too. Extra points and NaN do no harm. `span`
        bounds the field, if its bounds are known.
        """
        return None

    @staticmethod
    def require_domain(*operands: Array) -> None:
        """Raise `OutsideDomain` for values that the function does not take."""

    @classmethod
    def calculate(cls, *operands: Array) -> Array:
        cls.require_domain(*operands)
        with np.errstate(all="ignore"):
            return cls.function(*operands)


class OutsideDomain(ArgumentError):
    """`index` is the place of the first such value in its operand."""

    index: tuple[int, ...] = ()


def require(allowed: Array, values: Array, message: str, hint: str | None = None) -> None:
    """Refuse the first value that is not allowed. It takes the place of `{}` in the message."""
    if not np.all(allowed):
        index = tuple(map(int, np.unravel_index(np.argmin(allowed), np.shape(allowed))))
        error = OutsideDomain(message.format(f"{np.asarray(values)[index]:.10g}"), hint)
        error.index = index
        raise error
