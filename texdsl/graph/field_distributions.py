"""How an operator that gives a field states its probability distribution.

Its `law` method returns one of these, or None to have its statistics estimated:

- `SecondOrder`, for a generator that knows its mean and covariance;
- `Shaded`, for one normal value in each cell of a tessellation;
- `Translated`, for a Gaussian field that is mapped to a histogram;
- `Painted`, for normal values whose distribution is chosen by a texture's level;
- `Linear`, for a weighted sum of other fields' pixels;
- `Mapped`, for a function of other fields' values at the same pixel, or one of its special
  cases `Product`, `Quotient` and `Extremum`;
- `Selected`, for a choice between fields that a texture makes;
- `distributions.Moved`, for another field's pixels in new places.

The engine does the rest. It carries moments through sums, blurs and shifts, and derives the matrix
of a thresholded field whose values are normal. It simulates wherever two generators share an
ancestor in a way that it cannot follow, so a distribution may read its inputs' parameters freely.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product

import numpy as np

from texdsl.core.pickling import public
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import Distribution, NoClosedForm, require_table
from texdsl.graph.operator import Node
from texdsl.graph.substitutions import Substituted
from texdsl.stats.normal_translation import Translation, terms_needed

# Takes the whole steps along each axis as arrays of one shape, and gives an array of that shape.
OfLag = Callable[..., Array]
# The most terms of a translation's series, times its steps, which take a few seconds.
_LONGEST_SERIES = 2**31


@dataclass(frozen=True)
class Smooth:
    """A covariance function that can stay too close to the variance for subtraction to tell."""

    covariance: OfLag
    # The variance less the covariance at lags other than 0, to full precision however small.
    semivariogram: OfLag

    def __call__(self, *lag: Array) -> Array:
        return self.covariance(*lag)


@public("texdsl.kit")
@dataclass
class SecondOrder(Distribution):
    """The distribution of a stationary grey field, stated by its mean and covariance.

    Return this from the `Operator.law` of an operator that generates a field.

    Parameters
    ----------
    mean : float
        The mean value.
    covariance : callable
        A function of two integer arrays of one shape, `drow` and `dcol`, that returns the
        covariance at each of those offsets. In a volume it takes `dslice` before them.
    gaussian : bool, optional
        True promises that the values are jointly normal, and come only from the operator's own
        random numbers. The co-occurrence matrix of the thresholded field can then be exact.
    intrinsic : bool, optional
        True if only the differences between pixels are stationary, as in a fractal. `covariance`
        must then return minus half the variogram.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="streaks()")
    ... class Streaks(kit.Operator):
    ...     "Give each row one standard normal value."
    ...     def result(self):
    ...         return kit.Field()
    ...     def law(self):
    ...         return kit.SecondOrder(0, lambda drow, dcol: 1.0 * (drow == 0), gaussian=True)
    >>> texdsl.compile("streaks()").predict([(0, 1), (1, 0)]).variogram.tolist()
    [0.0, 2.0]
    """

    mean: float
    covariance: OfLag
    gaussian: bool = False
    intrinsic: bool = False


@dataclass(kw_only=True)
class Shaded(SecondOrder):
    """Each cell has the value `means + factor @ z`, with a standard normal `z` of its own.

    The inherited moments are those of one channel of `z`.
    """

    cells: Node
    means: Array
    factor: Array
    # The covariance in one seed's image, given the cells' randomness.
    for_seed: Callable[[Stream], OfLag]


class WhiteNoise(SecondOrder):
    """Its values at different pixels are independent."""


class Translated(SecondOrder):
    """A standard normal field with the correlation `normal`, mapped to a histogram."""

    def __init__(self, translation: Translation, normal: OfLag) -> None:
        super().__init__(translation.mean, self._covariance)
        self.translation, self.normal = translation, normal

    def _covariance(self, *lag: Array) -> Array:
        normal, translation = self.normal(*lag), self.translation
        if terms_needed(normal) * len(translation.edges) > _LONGEST_SERIES:
            raise NoClosedForm("its covariance needs too long a series")
        return translation.spread**2 * translation.correlation(normal)


@dataclass
class Painted(Distribution):
    """Normal values whose mean and spread are chosen by a texture's level.

    Where `texture` is `i`, the value is `means[i] + factors[i] @ z`, with `z` standard normal.
    `correlation` is that of `z` at two pixels of the same level, or of any levels if `continuous`.
    If `cells` is given, pixels in different cells are uncorrelated.
    """

    texture: Node
    means: Array
    factors: Array
    correlation: OfLag
    continuous: bool = False
    cells: Node | None = None


@dataclass
class Regridded(Distribution):
    """A field on another grid: pixel `s` shows `field` at `stretch @ s`, shifted and floored."""

    field: Node
    stretch: Array

    @property
    def is_mirror(self) -> bool:
        """Whether it only reverses one axis, and so shows each pixel of a canvas once."""
        reverses = np.array_equal(np.abs(self.stretch), np.eye(self.field.axes))
        return reverses and (self.stretch < 0).sum() == 1 and type(self) is Regridded


@dataclass
class Interpolated(Regridded):
    """A field on another grid, where each pixel is a weighted mean of several of its pixels."""

    # For an axis and a step along it: the steps between the pixels of `field` that two pixels so
    # far apart are made of, and the mean weight of each.
    lags: Callable[[int, int], tuple[Array, Array]]
    # For an axis and some places along it: a row for each of the places in `field` that it is made
    # of, and a row of their weights.
    taps: Callable[[int, Array], tuple[Array, Array]]

    def weights(self, steps: Sequence[Vector]) -> tuple[list[Vector], Array]:
        """The steps in `field` behind all of these, and a row of their weights for each."""
        ends, weights = [], np.ones((len(steps), 1))
        for axis, along in enumerate(zip(*steps, strict=True)):
            found = {step: self.lags(axis, step) for step in set(along)}
            ends.append(np.unique(np.concatenate([lags for lags, _ in found.values()])))
            require_table(weights.size, len(ends[-1]))
            own = np.zeros((len(steps), len(ends[-1])))
            for row, step in zip(own, along, strict=True):
                row[np.searchsorted(ends[-1], found[step][0])] = found[step][1]
            weights = (weights[:, :, None] * own[:, None, :]).reshape(len(steps), -1)
        return list(product(*(each.tolist() for each in ends))), weights


@dataclass
class BlockValues(Regridded):
    """Blocks of values in place of the levels of `field`, which is here a texture.

    Its moments are worked out on the result's own grid, so `stretch` is the identity.
    """

    blocks: Substituted


@public("texdsl.kit")
@dataclass
class Part:
    """One term of a `Linear` distribution: an input, filtered and scaled.

    At the pixel `s`, it is the sum over `(r, c)` of `taps[r, c]` times `gain` times the input at
    `s + corner + (r, c)`.

    Parameters
    ----------
    node : Node
        The input.
    gain : float or numpy.ndarray, optional
        One factor, one for each channel of the result, or a matrix that mixes the channels.
    taps : numpy.ndarray, optional
        The filter's weights, as a 2-D array, or a 3-D one in a volume. By default, a single 1.
    corner : tuple of int, optional
        The offset from the result's pixel to the input pixel that the first of `taps` weighs.

    Examples
    --------
    >>> import numpy as np
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="white() -> gradient")
    ... class Gradient(kit.Operator):
    ...     "Take central differences along the rows."
    ...     x = kit.param(kit.Input(kit.Field), "The field.")
    ...     def result(self):
    ...         return kit.Field()
    ...     def law(self):
    ...         return kit.Linear([kit.Part(self.x, 0.5, np.array([[-1, 0, 1]]), (0, -1))])
    >>> truth = texdsl.compile("white() -> gradient").predict((0, 2))
    >>> round(truth.variance, 3), round(truth.covariance, 3)
    (0.5, -0.25)
    """

    node: Node
    gain: float | Array = 1.0
    taps: Array = field(default_factory=lambda: np.ones((1, 1)))
    corner: Vector = (0, 0)


@public("texdsl.kit")
@dataclass
class Linear(Distribution):
    """The distribution of a field that is a constant plus a weighted sum of its inputs' pixels.

    Return this from the `Operator.law` of a linear filter. If an input is a texture, its levels
    count as its values.

    Parameters
    ----------
    parts : sequence of Part
        The terms of the sum, at least one.
    constant : float or numpy.ndarray, optional
        The number to add, or one for each channel.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="white() -> fahrenheit")
    ... class Fahrenheit(kit.Operator):
    ...     "Convert temperatures from Celsius."
    ...     x = kit.param(kit.Input(kit.Field), "The field.")
    ...     def result(self):
    ...         return kit.Field()
    ...     def law(self):
    ...         return kit.Linear([kit.Part(self.x, 1.8)], 32)
    >>> truth = texdsl.compile("white(mean=20) -> fahrenheit").predict()
    >>> round(truth.mean, 3), round(truth.variance, 3)
    (68.0, 3.24)
    """

    parts: Sequence[Part]
    constant: float | Array = 0.0


@dataclass
class Mapped(Distribution):
    """Each value is `function(*operands)` of the operands' values at that pixel and channel.

    The function takes arrays that broadcast together. An operand is a field, or a constant of one
    or three numbers.
    """

    function: Callable[..., Array]
    operands: Sequence[Node | Array]


@dataclass
class Product(Mapped):
    """The product of the operands, which may name one field several times."""

    def __init__(self, operands: Sequence[Node | Array]) -> None:
        super().__init__(lambda *values: reduce(np.multiply, values), operands)


class Quotient(Mapped):
    """The first operand divided by the second."""


class Extremum(Mapped):
    """A maximum or a minimum: to add a number to every operand is to add it to the result."""


@dataclass
class Selected(Distribution):
    """Where the texture `index` is `i`, the value is that of `layers[i]`, a field or a constant."""

    index: Node
    layers: Sequence[Node | Array]


@dataclass
class Thresholded(Distribution):
    """A thresholded field: each level is the number of `edges` that a grey field reaches."""

    field: Node
    edges: Array


def at_lag(function: OfLag, lag: Vector) -> float:
    return function(*np.array(lag)[:, None])[0]


def uncorrelated(*lag: Array) -> Array:
    return np.equal(sum(map(np.abs, lag)), 0).astype(float)
