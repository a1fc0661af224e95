"""The correlation models, and the parameters by which operators choose one."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import ArgumentError
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector, Window
from texdsl.graph.field_distributions import Smooth
from texdsl.graph.parameter_types import Argument, Choice, Number, Numbers
from texdsl.operators.fields.anisotropy import Anisotropy
from texdsl.operators.fields.convolution import Kernel, on_torus
from texdsl.operators.fields.kernel_design import is_within_limit, root_of
from texdsl.operators.fields.pyramid import STEP, Pyramid, widths_between
from texdsl.operators.fields.spherical import BallAverage, reach_of


class _Model(Choice):
    def refuse(self, argument: Argument, hint: str | None = None) -> NoReturn:
        if not isinstance(argument.value, str):
            hint = "a length goes by its name, as in gaussian(length=10)"
        super().refuse(argument, hint)


MODEL = _Model("exponential", "gaussian", "matern", "spherical")
LENGTH = Numbers(Number(0.001, limits.DISTANCE), (0, 1))
SMOOTHNESS = Number(0.05, 10)
LENGTH_HELP = (
    "The correlation length. A pair is the length along `angle`, and then that in every direction "
    "across it. A triple makes a volume, and is in the order of the axes: from slice to slice, "
    "from row to row, and from column to column. So in a volume the pair (a, b) is the triple "
    "(b, b, a)."
)
ANGLE_HELP = (
    "The direction of a pair's first length, or of a triple's last. 0deg is along a row, and 90deg "
    "is down a column."
)
TILT_HELP = (
    "The angle by which the length along `angle` rises out of the slices, towards the later ones. "
    "Giving it makes a volume."
)
SMOOTHNESS_HELP = (
    'The smoothness of the "matern" covariance, 1.5 by default. At 0.5 it is the exponential '
    "covariance."
)

MOST_ELONGATED = 1000
_LONGEST_SPHERICAL = 200
# A Gaussian kernel narrower than this has no correlation left at one pixel.
_WHITE_WIDTH = 0.15


@dataclass(frozen=True)
class Correlation:
    """A field of variance 1. `length` is the shortest of its correlation lengths."""

    model: str
    length: float
    anisotropy: Anisotropy
    smoothness: float

    @classmethod
    def of(
        cls,
        model: str,
        length: Array,
        angle: float,
        smoothness: float | None,
        tilt: float = 0,
        axes: int = 2,
    ) -> "Correlation":
        if length.shape not in ((), (2,), (3,)):
            raise ArgumentError(
                "length must be one number, a pair (along, across) "
                "or a triple (slices, rows, columns)",
                parameter="length",
            )
        if smoothness is not None and model != "matern":
            message = f'the "{model}" covariance has no smoothness'
            raise ArgumentError(message, 'choose covariance="matern"', "smoothness")
        lengths = length.tolist()
        if length.shape != (3,):
            along, across = np.broadcast_to(length, 2).tolist()
            if axes == 2 and along < across:
                along, across, angle = across, along, angle % 180 + 90
            lengths = [across] * (axes - 1) + [along]
        shortest, longest = min(lengths), max(lengths)
        if longest > MOST_ELONGATED * shortest:
            other = "another" if length.size == 3 else "the other"
            message = f"one length may be at most {MOST_ELONGATED:,} times {other}"
            raise ArgumentError(message, parameter="length")
        ratios = tuple(each / shortest for each in lengths)
        # Half a turn changes nothing, unless it turns a tilt around.
        anisotropy = Anisotropy(ratios, angle % (360 if tilt else 180), tilt % 180)
        if model == "spherical":
            _require_short_spherical(shortest, longest, anisotropy)
        return cls(model, shortest, anisotropy, (smoothness or 1.5) if model == "matern" else 0.5)

    def _distance(self, *lag: Array) -> Array:
        return np.sqrt(self.anisotropy.squared(*lag)) / self.length

    def __call__(self, *lag: Array) -> Array:
        distance = self._distance(*lag)
        if self.model == "exponential":
            return np.exp(-distance)
        if self.model == "gaussian":
            return np.exp(-(distance**2))
        if self.model == "spherical":
            inside = np.minimum(distance, 1)
            return (1 - inside) ** 2 * (1 + inside / 2)
        from scipy.special import kv

        order = self.smoothness
        scaled = (math.sqrt(2 * order) * distance).clip(1e-20, 1000)
        value = 2 ** (1 - order) / math.gamma(order) * scaled**order * kv(order, scaled)
        return np.where(distance > 0, np.minimum(value, 1), 1)

    def _complement(self, *lag: Array) -> Array:
        """1 less the correlation at lags other than 0, without the subtraction."""
        distance = self._distance(*lag)
        if self.model == "spherical":
            inside = np.minimum(distance, 1)
            return inside * (3 - inside**2) / 2
        if self.model == "matern":
            return _matern_complement(distance, self.smoothness)
        return -np.expm1(-(distance ** (2 if self.model == "gaussian" else 1)))

    def covariance(self, variance: float = 1) -> Smooth:
        return Smooth(
            lambda *lag: variance * self(*lag),
            lambda *lag: variance * self._complement(*lag),
        )

    def sample(self, random: Stream, window: Window, torus: Vector | None) -> Array:
        if torus is not None:
            return on_torus(self.power(torus), random, torus)
        return _sampler(self).sample(random, window)

    def power(self, torus: Vector) -> Array:
        power = _sampler(self).power(torus)
        # Correlation that reaches round the torus would add to the variance.
        return power / np.fft.irfftn(power, torus, range(len(torus))).flat[0]


def asks_for_volume(length: Array | None, tilt: float | None) -> bool:
    return tilt is not None or (length is not None and length.shape == (3,))


def _require_short_spherical(shortest: float, longest: float, anisotropy: Anisotropy) -> None:
    hint = "the other covariances take any length"
    if anisotropy.axes == 3 and not is_within_limit(reach_of(shortest, anisotropy)):
        raise ArgumentError(
            'in a volume, a "spherical" length may be at most 70, '
            "and a pair or a triple must be shorter than that on average",
            hint,
            "length",
        )
    if longest > _LONGEST_SPHERICAL:
        message = f'a "spherical" length may be at most {_LONGEST_SPHERICAL}'
        raise ArgumentError(message, hint, "length")


def _matern_complement(distance: Array, order: float) -> Array:
    """The mean of `1 - exp(-order distance^2 / 2g)` over a gamma-distributed `g`.

    The trapezium rule in log g converges exponentially, and adds only positive terms.
    """
    squares, places = np.unique(order * distance**2 / 2, return_inverse=True)
    step, first = 1 / 8, math.floor(min(math.log(squares[0] / 40), -37))
    # The nodes below the first have a full kernel each, and sum as a geometric series.
    total = np.full(len(squares), math.exp(order * first) / math.expm1(order * step))
    for g in np.array_split(np.exp(np.arange(first, 5, step)), min(1 + len(squares) // 256, 256)):
        total -= np.expm1(-squares[:, None] / g) @ (g**order * np.exp(-g))
    return (total * step / math.gamma(order))[places].reshape(distance.shape)


@lru_cache(maxsize=16)
def _sampler(correlation: Correlation) -> Kernel | Pyramid | BallAverage:
    length, anisotropy = correlation.length, correlation.anisotropy
    if correlation.model == "spherical" and anisotropy.axes == 3:
        return BallAverage(correlation, length, anisotropy)
    if correlation.model == "spherical":
        return Kernel(root_of(correlation, anisotropy.extent(4 * length)))
    if correlation.model == "gaussian":
        return Pyramid(np.array([length / math.sqrt(2)]), np.ones(1), anisotropy)
    # A Matérn covariance is a mixture of Gaussian kernels, with gamma-distributed squared widths.
    order = correlation.smoothness
    scale = length / math.sqrt(order)
    widths = widths_between(white_width(anisotropy), max(8 * scale, 1))
    gamma = (widths / scale) ** 2
    weights = 2 * STEP * np.exp(order * np.log(gamma) - gamma - math.lgamma(order))
    below = (widths[0] * np.exp(-STEP * np.arange(1, 2000)) / scale) ** 2
    weights[0] += 2 * STEP * (below**order * np.exp(-below)).sum() / math.gamma(order)
    roughness = weights / np.maximum(widths, 1) ** 2
    kept = (weights > 1e-8) | (roughness > 1e-8 * roughness.sum())
    return Pyramid(widths[kept], weights[kept], anisotropy)


def white_width(anisotropy: Anisotropy) -> float:
    return _WHITE_WIDTH / max(anisotropy.ratios)
