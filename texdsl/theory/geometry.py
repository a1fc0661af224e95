"""Formulas for Boolean (germ-grain) models and Poisson line mosaics.

They come from sections 3.2 and 4 of Schachter and Ahuja (1977), who call a Boolean model "bombing".
Shapes have a fixed size and a random orientation.
"""

import math
from numbers import Real
from typing import Any

from texdsl.core.arguments import as_integer
from texdsl.core.errors import UsageError
from texdsl.core.pickling import public
from texdsl.graph.parameter_types import Number
from texdsl.operators.bombing.polygons import RegularPolygon
from texdsl.operators.bombing.shapes import Shape

_POSITIVE, _NOT_NEGATIVE, _SHARE = Number(1e-100, 1e100), Number(0, 1e100), Number(0, 1)


@public("texdsl.theory")
def disc(r: float) -> Shape:
    """Describe a disc, as the grain of a Boolean model.

    Parameters
    ----------
    r : float
        The radius, in pixels.

    Returns
    -------
    Shape
        A shape with an `area` and a `perimeter`, for the other functions of `texdsl.theory`.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.disc(10).area, 2), round(theory.disc(10).perimeter, 2)
    (314.16, 62.83)
    """
    r = _number(r, "r", _POSITIVE)
    return Shape("disc", True, r, r)


@public("texdsl.theory")
def ellipse(c1: float, c2: float) -> Shape:
    """Describe an ellipse of random orientation, as the grain of a Boolean model.

    Parameters
    ----------
    c1, c2 : float
        The two half-axes, in pixels.

    Returns
    -------
    Shape
        A shape with an `area` and a `perimeter`, for the other functions of `texdsl.theory`.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.ellipse(10, 5).area, 2), round(theory.ellipse(10, 5).perimeter, 2)
    (157.08, 48.44)
    """
    return Shape("ellipse", True, _number(c1, "c1", _POSITIVE), _number(c2, "c2", _POSITIVE))


@public("texdsl.theory")
def rectangle(c1: float, c2: float) -> Shape:
    """Describe a rectangle of random orientation, as the grain of a Boolean model.

    Parameters
    ----------
    c1, c2 : float
        Half the length of each side, in pixels.

    Returns
    -------
    Shape
        A shape with an `area` and a `perimeter`, for the other functions of `texdsl.theory`.

    Examples
    --------
    >>> from texdsl import theory
    >>> theory.rectangle(10, 5).area, theory.rectangle(10, 5).perimeter
    (200.0, 60.0)
    """
    return Shape("rectangle", False, _number(c1, "c1", _POSITIVE), _number(c2, "c2", _POSITIVE))


@public("texdsl.theory")
def square(c: float) -> Shape:
    """Describe a square of random orientation, as the grain of a Boolean model.

    Parameters
    ----------
    c : float
        Half the length of a side, in pixels.

    Returns
    -------
    Shape
        A shape with an `area` and a `perimeter`, for the other functions of `texdsl.theory`.

    Examples
    --------
    >>> from texdsl import theory
    >>> theory.square(5).area
    100.0
    """
    c = _number(c, "c", _POSITIVE)
    return Shape("square", False, c, c)


@public("texdsl.theory")
def polygon(sides: int, r: float) -> Shape:
    """Describe a regular polygon of random orientation, as the grain of a Boolean model.

    Parameters
    ----------
    sides : int
        The number of sides, at least 3.
    r : float
        The circumradius, from the centre to a corner, in pixels.

    Returns
    -------
    Shape
        A shape with an `area` and a `perimeter`, for the other functions of `texdsl.theory`.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.polygon(6, 10).area, 2), round(theory.polygon(6, 10).perimeter, 2)
    (259.81, 60.0)
    """
    r = _number(r, "r", _POSITIVE)
    return RegularPolygon("polygon", False, r, r, sides=as_integer(sides, "sides", 3))


@public("texdsl.theory")
def segment(length: float, width: float = 1) -> Shape:
    """Describe a line segment of random orientation, as the grain of a Boolean model.

    Parameters
    ----------
    length : float
        The whole length, in pixels.
    width : float, optional
        The whole width. The default is one pixel, as in a recipe. Use 0 for the ideal segments of
        Schachter and Ahuja (1977).

    Returns
    -------
    Shape
        A shape with an `area` and a `perimeter`, for the other functions of `texdsl.theory`.

    Examples
    --------
    >>> from texdsl import theory
    >>> theory.segment(20).area, theory.segment(20, width=0).area
    (20.0, 0.0)
    """
    length, width = _number(length, "length", _POSITIVE), _number(width, "width", _NOT_NEGATIVE)
    return Shape("segment", False, length / 2, width / 2)


@public("texdsl.theory")
def cover(density: float, shape: Shape) -> float:
    """Give the fraction of the plane that a Boolean model covers.

    With a copy of the shape on every point of a Poisson process, it is `1 - exp(-density * area)`.

    Parameters
    ----------
    density : float
        The mean number of shapes per pixel.
    shape : Shape
        The shape, such as `disc(8)`.

    Returns
    -------
    float
        The covered fraction, from 0 to 1.

    References
    ----------
    .. [1] Schachter, B. and Ahuja, N. (1977). "A Survey of Random Pattern Generation Processes."
           Technical Report TR-549, University of Maryland. Theorem III.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.cover(0.003, theory.disc(8)), 3)
    0.453
    """
    return -math.expm1(-_number(density, "density", _NOT_NEGATIVE) * _shape(shape).area)


@public("texdsl.theory")
def density_for_cover(cover: float, shape: Shape) -> float:
    """Give the density at which a Boolean model covers a given fraction of the plane.

    This is the inverse of `cover`. It estimates the number of particles in a picture from the area
    that they cover, even where they overlap.

    Parameters
    ----------
    cover : float
        The covered fraction, at least 0 and below 1.
    shape : Shape
        The shape, such as `disc(8)`. It must have an area.

    Returns
    -------
    float
        The mean number of shapes per pixel.

    References
    ----------
    .. [1] Schachter, B. and Ahuja, N. (1977). "A Survey of Random Pattern Generation Processes."
           Technical Report TR-549, University of Maryland. Theorem III.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(256 * 256 * theory.density_for_cover(0.5, theory.disc(8)))
    226
    """
    if _number(cover, "cover", _SHARE) == 1 or _shape(shape).area == 0:
        raise UsageError(f"no density of this shape covers {cover:.0%} of the plane")
    return -math.log1p(-cover) / shape.area


@public("texdsl.theory")
def mean_hits(density: float, shape: Shape, target: Shape | None = None) -> float:
    """Give the mean number of a Boolean model's shapes that overlap a target.

    The number has a Poisson distribution. For shapes of area A and perimeter P, and a target of
    area a and perimeter p, its mean is `density * (A + a + P * p / (2 * pi))`.

    Parameters
    ----------
    density : float
        The mean number of shapes per pixel.
    shape : Shape
        The model's shape, such as `disc(8)`.
    target : Shape, optional
        The shape to be hit. By default, one of the model's own shapes.

    Returns
    -------
    float
        The mean number of shapes that overlap the target.

    References
    ----------
    .. [1] Schachter, B. and Ahuja, N. (1977). "A Survey of Random Pattern Generation Processes."
           Technical Report TR-549, University of Maryland. Theorem II.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.mean_hits(0.003, theory.disc(8), theory.segment(100, width=0)), 2)
    5.4
    """
    shape, target = _shape(shape), _shape(shape if target is None else target)
    room = shape.area + target.area + shape.perimeter * target.perimeter / (2 * math.pi)
    return _number(density, "density", _NOT_NEGATIVE) * room


@public("texdsl.theory")
def isolation(density: float, shape: Shape) -> float:
    """Give the probability that a shape in a Boolean model overlaps no other.

    It is `exp(-mean_hits(density, shape))`.

    Parameters
    ----------
    density : float
        The mean number of shapes per pixel.
    shape : Shape
        The model's shape, such as `disc(8)`.

    Returns
    -------
    float
        The probability, which is also the fraction of the shapes that are isolated.

    References
    ----------
    .. [1] Schachter, B. and Ahuja, N. (1977). "A Survey of Random Pattern Generation Processes."
           Technical Report TR-549, University of Maryland.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.isolation(0.003, theory.disc(8)), 3)
    0.09
    """
    return math.exp(-mean_hits(density, shape))


@public("texdsl.theory")
def cell_width(tau: float) -> float:
    """Give the mean distance that a straight path travels within one cell of `lines(tau)`.

    The distance is exponentially distributed, and its mean is `pi / (2 * tau)`.

    Parameters
    ----------
    tau : float
        The intensity of the Poisson lines: their mean length per unit of area.

    Returns
    -------
    float
        The mean distance, in pixels.

    References
    ----------
    .. [1] Schachter, B. and Ahuja, N. (1977). "A Survey of Random Pattern Generation Processes."
           Technical Report TR-549, University of Maryland.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.cell_width(0.1), 2)
    15.71
    """
    return math.pi / (2 * _number(tau, "tau", _POSITIVE))


@public("texdsl.theory")
def patch_width(tau: float, p: float) -> float:
    """Give the mean distance that a straight path travels within one patch of `lines(tau)`.

    When the cells are coloured independently, a patch is a run of cells of one colour. The distance
    is exponentially distributed, and its mean is `cell_width(tau) / (1 - p)`.

    Parameters
    ----------
    tau : float
        The intensity of the Poisson lines: their mean length per unit of area.
    p : float
        The probability that a cell has the patch's colour.

    Returns
    -------
    float
        The mean distance in pixels, which is infinite if `p` is 1.

    References
    ----------
    .. [1] Schachter, B. and Ahuja, N. (1977). "A Survey of Random Pattern Generation Processes."
           Technical Report TR-549, University of Maryland.

    Examples
    --------
    >>> from texdsl import theory
    >>> round(theory.patch_width(0.1, 0.5), 2)
    31.42
    """
    width, rest = cell_width(tau), 1 - _number(p, "p", _SHARE)
    return width / rest if rest else math.inf


def _number(value: Any, name: str, allowed: Number) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not allowed.low <= float(value) <= allowed.high
    ):
        raise UsageError(f"{name} must be {allowed}, not {value!r}")
    return float(value)


def _shape(value: Any) -> Shape:
    if not isinstance(value, Shape):
        raise UsageError(f"{value!r} is not a shape", "make one with, say, texdsl.theory.disc(8)")
    return value
