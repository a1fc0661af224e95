"""The parameter types. Each checks and converts an argument, and can say what it accepts."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import ArgumentError, did_you_mean
from texdsl.core.node_types import NodeType, Texture
from texdsl.core.pickling import public
from texdsl.core.window import Array, widened
from texdsl.graph.constants import Ragged, describe, frozen, require_entries
from texdsl.graph.operator import Node
from texdsl.io import matrix_files
from texdsl.io.files import Files, Text

_PLACES = {1: "entry {} of ", 2: "row {}, column {} of ", 3: "matrix {}, row {}, column {} of "}
# Wide enough for entries rounded to three decimals, too narrow for a slip of 0.01.
ROW_SUM_TOLERANCE = 0.005
# In floating point, 1 - 0.9 - 0.1 is just below 0.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Argument:
    """A value on its way into a parameter. `label` is the user's name for it."""

    value: Any
    label: str
    files: Files


class ParameterType:
    # False if a node that it takes is read while compiling, and so is never rendered. The name is
    # private so that it cannot clash with an attribute of a user's parameter type.
    _makes_input: ClassVar[bool] = True

    def convert(self, argument: Argument) -> Any:
        """Check an argument, and convert it to the value that the operator receives.

        Parameters
        ----------
        argument : Argument
            The `value` that the recipe gives, with the `label` by which an error should name it.

        Returns
        -------
        object
            The converted value. A value that is not acceptable raises an `ArgumentError`.
        """
        raise NotImplementedError

    def fits(self, value: Any) -> bool:
        """Say whether a value is of the right sort, even if it is out of bounds.

        Parameters
        ----------
        value : object
            The value that the recipe gives.

        Returns
        -------
        bool
            True if this type should handle it, where a parameter accepts several types.
        """
        return True

    def refuse(self, argument: Argument, hint: str | None = None) -> NoReturn:
        """Raise an `ArgumentError` that says what the parameter accepts.

        Parameters
        ----------
        argument : Argument
            The argument that is not acceptable.
        hint : str, optional
            How to put it right.
        """
        raise ArgumentError(
            f"{argument.label} must be {self}, not {describe(argument.value)}", hint
        )


@public("texdsl.kit")
class Input(ParameterType):
    """The type of a parameter that takes a picture. The operator receives a `Node`.

    Parameters
    ----------
    *types : type
        The types to accept, such as `Texture` and `Field`. By default, only textures.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Input())
    a texture
    >>> print(kit.Input(kit.Texture, kit.Field))
    a texture or a field
    """

    def __init__(self, *types: type[NodeType]) -> None:
        self.types = types or (Texture,)

    def fits(self, value: Any) -> bool:
        return isinstance(value, Node)

    def convert(self, argument: Argument) -> Node:
        value = argument.value
        if not (isinstance(value, Node) and isinstance(value.type, self.types)):
            hint = value.type.to_texture if isinstance(value, Node) else None
            if isinstance(value, np.ndarray) and value.ndim == 2:
                hint = "markov(M) makes a texture of a chain, and repeat(M) of a matrix of levels"
            self.refuse(argument, hint if Texture in self.types else None)
        return value

    def __str__(self) -> str:
        nouns = [each.noun for each in self.types]
        return " or ".join(noun if noun.endswith("s") else f"a {noun}" for noun in nouns)


class PlaneInput(Input):
    """An input that keeps its two axes, although the operator gives a volume."""

    def convert(self, argument: Argument) -> Node:
        node = super().convert(argument)
        if node.axes == 3:
            raise ArgumentError(f"{argument.label} is a volume already", "give a 2-D picture")
        return node


@public("texdsl.kit")
@dataclass(frozen=True)
class Number(ParameterType):
    """The type of a parameter that takes a real number. The operator receives a float.

    Parameters
    ----------
    low, high : float, optional
        The least and the greatest value to accept. By default there are no bounds.
    above : bool, optional
        If True, `low` itself is refused.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Number(0, 1))
    a number from 0 to 1
    >>> print(kit.Number(0, above=True))
    a number above 0
    """

    low: float = -math.inf
    high: float = math.inf
    above: bool = False

    def fits(self, value: Any) -> bool:
        return isinstance(value, float)

    def allows(self, values: Any) -> Any:
        """Say which values are acceptable, allowing for rounding error.

        Parameters
        ----------
        values : float or numpy.ndarray
            The values to test.

        Returns
        -------
        bool or numpy.ndarray of bool
            True for each acceptable value.
        """
        high_enough = values > self.low if self.above else values >= self.low - _ROUNDING
        return high_enough & (values <= self.high + _ROUNDING)

    def cast(self, values: Array) -> Array:
        """Convert acceptable values to the form that the operator receives.

        Parameters
        ----------
        values : numpy.ndarray
            Values that `allows` has accepted.

        Returns
        -------
        numpy.ndarray
            The values, without the rounding error that `allows` tolerates.
        """
        return np.asarray(np.clip(values, self.low, self.high))

    def convert(self, argument: Argument) -> Any:
        if not (self.fits(argument.value) and self.allows(argument.value)):
            self.refuse(argument)
        return self.cast(np.asarray(argument.value)).item()

    def phrase(self, plural: bool = False, noun: str = "number") -> str:
        """Describe the acceptable values, for help and for error messages.

        Parameters
        ----------
        plural : bool, optional
            If True, describe several values.
        noun : str, optional
            The word for one value.

        Returns
        -------
        str
            A phrase such as "a number from 0 to 1".
        """
        words = f"{noun}s" if plural else f"a {noun}"
        low, high = f"{self.low:,.12g}", f"{self.high:,.12g}"
        if self.high == math.inf:
            bound = f" above {low}" if self.above else f" of at least {low}"
            return words + (bound if self.low > -math.inf else "")
        if self.low == -math.inf:
            return f"{words} up to {high}"
        return words + (
            f" above {low} and up to {high}" if self.above else f" from {low} to {high}"
        )

    def __str__(self) -> str:
        return self.phrase()


@public("texdsl.kit")
class Integer(Number):
    """The type of a parameter that takes a whole number. The operator receives an int.

    Parameters
    ----------
    low, high : int, optional
        The least and the greatest value to accept. By default there are no bounds.
    above : bool, optional
        If True, `low` itself is refused.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Integer(2, 256))
    a whole number from 2 to 256
    """

    def allows(self, values: Any) -> Any:
        whole = (np.abs(values - np.round(values)) < 1e-9) & (np.abs(values) < 2**53)
        return whole & super().allows(np.round(values))

    def cast(self, values: Array) -> Array:
        return np.round(values).astype(np.int64)

    def phrase(self, plural: bool = False, noun: str = "whole number") -> str:
        return super().phrase(plural, noun)


class Direction(Number):
    """One of the eight compass directions, as its number: 0 is right and 2 is down."""

    STEPS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))

    def allows(self, values: Any) -> Any:
        return Integer().allows(values / 45)

    def cast(self, values: Array) -> Array:
        return np.round(values / 45).astype(np.int64) % 8

    def phrase(self, plural: bool = False, noun: str = "") -> str:
        return "multiples of 45deg" if plural else "a multiple of 45deg"


@public("texdsl.kit")
@dataclass(frozen=True)
class Numbers(ParameterType):
    """The type of a parameter that takes a list or a matrix. The operator receives an array.

    A recipe may also give the path of a matrix file.

    Parameters
    ----------
    entry : Number or Integer
        The type of each entry.
    dimensions : tuple of int, optional
        The numbers of dimensions to accept: 0 for one number, 1 for a list and 2 for a matrix. By
        default, only a list.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Numbers(kit.Integer(0, 9), (1, 2)))
    a list or matrix of whole numbers from 0 to 9
    """

    entry: Number
    dimensions: tuple[int, ...] = (1,)

    def fits(self, value: Any) -> bool:
        return isinstance(value, np.ndarray | Ragged | str) or (
            isinstance(value, float) and 0 in self.dimensions
        )

    def convert(self, argument: Argument) -> Array:
        value, label = argument.value, argument.label
        if isinstance(value, Text) and value.lower().endswith(matrix_files.SUFFIXES):
            value = read_matrix_file(value, argument.files)
        if isinstance(value, Ragged) and all(isinstance(row, np.ndarray) for row in value):
            odd = next(at for at, row in enumerate(value) if row.shape != value[0].shape)
            raise ArgumentError(
                f"row {odd + 1} of {label} is {describe(value[odd])}, "
                f"but row 1 is {describe(value[0])}"
            )
        if not isinstance(value, float | np.ndarray):
            self.refuse(argument)
        array = np.asarray(value)
        if array.ndim == 2 and 2 not in self.dimensions and 1 in array.shape:
            array = array.ravel()  # A file holds a list as one row or one column.
        if array.ndim not in self.dimensions or array.size == 0:
            self.refuse(Argument(value, label, argument.files))
        allowed = self.entry.allows(array)
        if not allowed.all():
            at = np.unravel_index(np.argmin(allowed), array.shape)
            place = _PLACES.get(array.ndim, "")
            raise ArgumentError(
                f"{place.format(*(index + 1 for index in at))}{label} "
                f"must be {self.entry}, not {array[at]:.10g}"
            )
        return self.entry.cast(array)

    def __str__(self) -> str:
        nouns = [
            ("", "list", "matrix", "list of matrices")[count] for count in self.dimensions if count
        ]
        several = f"a {' or '.join(nouns)} of {self.entry.phrase(plural=True)}"
        if 0 in self.dimensions:
            return f"{self.entry}, or a {' or '.join(nouns)} of them"
        return several


@public("texdsl.kit")
class Probabilities(Numbers):
    """The type of a parameter that takes probabilities. The operator receives an array.

    Each row must sum to 1 within 0.005, which allows for rounded entries. It is then rescaled to
    sum to 1.

    Parameters
    ----------
    *dimensions : int
        The numbers of dimensions to accept: 1 for a list, 2 for a matrix, or both.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Probabilities(1, 2))
    a list of probabilities or a matrix with rows of probabilities
    """

    def __init__(self, *dimensions: int) -> None:
        super().__init__(Number(0, 1), dimensions)

    def convert(self, argument: Argument) -> Array:
        array = super().convert(argument)
        sums = array.sum(axis=-1, keepdims=True)
        wrong = np.flatnonzero(np.abs(sums - 1) > ROW_SUM_TOLERANCE)
        if wrong.size:
            row = np.atleast_2d(array)[wrong[0]]
            place = f"row {wrong[0] + 1} of " if array.ndim == 2 else ""
            entries = ", ".join(f"{entry:.4g}" for entry in row[:12]) + ", ..." * (len(row) > 12)
            raise ArgumentError(
                f"{place}{argument.label} sums to {row.sum():.6g}, not 1",
                f"[{entries}] are the probabilities of all outcomes; make them add up to 1",
            )
        return array / sums

    def __str__(self) -> str:
        phrases = {1: "a list of probabilities", 2: "a matrix with rows of probabilities"}
        return " or ".join(phrases[count] for count in self.dimensions)


@dataclass(frozen=True)
class AxisValues:
    """One number for every axis, a pair or a triple, until the node's axes are known."""

    numbers: tuple[Any, ...]
    # What a pair stands for along the slices.
    fill: Any

    @property
    def axes(self) -> int:
        return max(2, len(self.numbers))

    def along(self, axes: int) -> tuple[Any, ...]:
        if len(self.numbers) == 1:
            return self.numbers * axes
        return widened(self.numbers, axes, self.fill)


@dataclass(frozen=True)
class PerAxis(ParameterType):
    """The operator receives a tuple with a number for each of its axes.

    With `or_one`, one number serves for all. With `slices`, a triple is taken too, and in a volume
    a pair has that value along the slices.
    """

    entry: Number
    or_one: bool = False
    slices: float | None = None

    def convert(self, argument: Argument) -> AxisValues:
        value = argument.value
        if self.or_one and isinstance(value, float):
            return AxisValues((self.entry.convert(argument),), self.slices)
        shapes = [(2,)] if self.slices is None else [(2,), (3,)]
        if not (isinstance(value, np.ndarray) and value.shape in shapes):
            self.refuse(argument)
        return AxisValues(tuple(Numbers(self.entry).convert(argument).tolist()), self.slices)

    def __str__(self) -> str:
        forms = "a pair (rows, columns)"
        if self.slices is not None:
            forms += " or a triple (slices, rows, columns)"
        if self.or_one:
            return f"{self.entry}, or {forms}"
        return f"{forms} of {self.entry.phrase(plural=True)}"


@public("texdsl.kit")
class Flag(ParameterType):
    """The type of a parameter that takes `true` or `false`. The operator receives a bool.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Flag())
    true or false
    """

    def convert(self, argument: Argument) -> bool:
        if not isinstance(argument.value, bool):
            self.refuse(argument)
        return argument.value

    def __str__(self) -> str:
        return "true or false"


@public("texdsl.kit")
class Choice(ParameterType):
    """The type of a parameter that takes one of several strings. The operator receives a str.

    Parameters
    ----------
    *options : str
        The strings to accept.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Choice("rows", "columns"))
    "rows" or "columns"
    """

    def __init__(self, *options: str) -> None:
        self.options = options

    def fits(self, value: Any) -> bool:
        return isinstance(value, str)

    def convert(self, argument: Argument) -> str:
        value = argument.value
        if not isinstance(value, str):
            self.refuse(argument)
        if value not in self.options:
            self.refuse(argument, did_you_mean(value, self.options).removeprefix("; "))
        return str(value)

    def __str__(self) -> str:
        return " or ".join(f'"{option}"' for option in self.options)


@dataclass(frozen=True)
class Instance(ParameterType):
    """The value of a `Function`, such as `keep(p)`."""

    of: type
    phrase: str

    def fits(self, value: Any) -> bool:
        return isinstance(value, self.of)

    def convert(self, argument: Argument) -> Any:
        if not self.fits(argument.value):
            self.refuse(argument)
        return argument.value

    def __str__(self) -> str:
        return self.phrase


class Either(ParameterType):
    """Accepts several parameter types, and uses the first that fits the value."""

    def __init__(self, *kinds: ParameterType) -> None:
        self.kinds = kinds

    def convert(self, argument: Argument) -> Any:
        for alternative in self.kinds:
            if alternative.fits(argument.value):
                return alternative.convert(argument)
        self.refuse(argument)

    def __str__(self) -> str:
        return ", or ".join(map(str, self.kinds))


class Shares(Either):
    """The probability of each level, as an array. A whole number gives that many equal shares."""

    def __init__(self) -> None:
        super().__init__(Integer(1, limits.LEVELS), Probabilities(1))

    def convert(self, argument: Argument) -> Array:
        value = argument.value
        if isinstance(value, float) and 0 < value < 1 and not Integer(1).allows(value):
            self.refuse(argument, f"for that share of level 1, write [{1 - value:g}, {value:g}]")
        shares = super().convert(argument)
        return np.full(shares, 1 / shares) if isinstance(shares, int) else shares


def read_matrix_file(path: Text, files: Files) -> Array:
    matrix = matrix_files.read_matrix(files.read(path), str(path))
    require_entries(matrix.size)
    return frozen(matrix)
