"""The distribution of a shape's size."""

import math
from dataclasses import dataclass

import numpy as np

from texdsl.core.pickling import picklable
from texdsl.core.window import Array
from texdsl.stats.quadrature import gauss_legendre

PANELS, _NODES = 48, 8


@picklable("SizeDistribution")
@dataclass(frozen=True)
class SizeDistribution:
    """Sizes from `low` to `high`, with a density in proportion to size^-(exponent + 1).

    An exponent of -1 is the uniform distribution.
    """

    low: float
    high: float
    exponent: float = -1

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def _mass(self, size: float) -> float:
        """The integral of the density, which is left unscaled, up to `size`."""
        span = math.log(size / self.low)
        return (
            span if self._is_logarithmic() else -math.expm1(-self.exponent * span) / self.exponent
        )

    def _is_logarithmic(self) -> bool:
        return abs(self.exponent) < 1e-12

    def quantiles(self, probabilities: Array) -> Array:
        mass = probabilities * self._mass(self.high)
        span = mass if self._is_logarithmic() else -np.log1p(-self.exponent * mass) / self.exponent
        return np.minimum(self.low * np.exp(span), self.high)

    def probability_between(self, low: float, high: float) -> float:
        """The probability of a size between these two."""
        if self.fixed:
            return 1
        part = SizeDistribution(low, high, self.exponent)._mass(high)
        return part * (low / self.low) ** -self.exponent / self._mass(self.high)

    def quadrature(self, start: float = 0, panels: int = PANELS) -> tuple[Array, Array]:
        """Sizes and weights for the mean of a function that is 0 below `start`."""
        if self.fixed:
            return np.array([self.low]), np.ones(1)
        nodes, weights = gauss_legendre(_NODES)
        first, last = math.log(max(start, self.low) / self.low), math.log(self.high / self.low)
        width = (last - first) / panels
        spans = first + width * (np.arange(panels)[:, None] + nodes)
        masses = width * weights * np.exp(-self.exponent * spans) / self._mass(self.high)
        return self.low * np.exp(spans).ravel(), masses.ravel()

    def __str__(self) -> str:
        return f"a random size from {self.low:g} to {self.high:g}"


# The name by which pickles from version 0.1.0 ask for it.
SizeLaw = SizeDistribution
