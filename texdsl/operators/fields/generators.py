"""Gaussian random fields that are known by their covariance or their variogram."""

import math
from functools import lru_cache

import numpy as np

from texdsl.core.node_types import Field
from texdsl.core.window import Array, Window
from texdsl.graph.distributions import Distribution
from texdsl.graph.field_distributions import SecondOrder, WhiteNoise, uncorrelated
from texdsl.graph.field_parameter_types import VALUE
from texdsl.graph.operator import Job, Operator
from texdsl.graph.parameter_types import Number
from texdsl.graph.registry import operator, param
from texdsl.operators.fields import covariances
from texdsl.operators.fields.anisotropy import Anisotropy
from texdsl.operators.fields.convolution import on_torus
from texdsl.operators.fields.covariances import Correlation
from texdsl.operators.fields.normal_variates import normals
from texdsl.operators.fields.pyramid import STEP, Pyramid, widths_between

VARIANCE = Number(0, 1e30)
EXACT = "Exact, and so is its GLCM after `threshold` or `quantize`."

# Over the longest offset, a Gaussian kernel wider than this adds only a tilted plane.
_WIDEST = 4.9e10


class Normal(Operator):
    """Scales and shifts a Gaussian field of mean 0."""

    scratch = 40
    wraps = True

    mean: float
    variance: float

    def standard(self, job: Job) -> Array:
        raise NotImplementedError

    def standard_covariance(self, *lag: Array) -> Array:
        raise NotImplementedError

    def result(self) -> Field:
        return Field()

    def sample(self, job: Job) -> Array:
        values = self.standard(job)
        if self.variance != 1:
            values *= math.sqrt(self.variance)
        if self.mean != 0:
            values += self.mean
        return values

    def law(self) -> Distribution | None:
        def covariance(*lag: Array) -> Array:
            return self.variance * self.standard_covariance(*lag)

        return SecondOrder(self.mean, covariance, gaussian=True)


@operator(
    family="fields",
    axes=(2, 3),
    prediction=EXACT,
    aliases="white_noise gaussian_noise randn normal",
    examples=["white()", "white(128, 400) -> blur(3)"],
)
class White(Normal):
    """Gaussian white noise: an independent normal value at each pixel."""

    scratch = 0

    mean: float = param(VALUE, "The mean.", 0.0)
    variance: float = param(VARIANCE, "The variance.", 1.0)

    def standard(self, job: Job) -> Array:
        return normals(job.random, job.window)

    def standard_covariance(self, *lag: Array) -> Array:
        return uncorrelated(*lag)

    def law(self) -> Distribution:
        return WhiteNoise(self.mean, lambda *lag: self.variance * uncorrelated(*lag), gaussian=True)


@operator(
    family="fields",
    axes=(2, 3),
    prediction=EXACT,
    aliases={
        "perlin simplex opensimplex snoise pnoise": 'gaussian("gaussian", length=16)',
        "turbulence billow ridged": 'abs(gaussian("matern", length=16))',
        "value_noise gradient_noise": 'gaussian("gaussian", length=16)',
        "grf matern": 'gaussian("matern", length=16)',
    },
    examples=[
        "gaussian(length=10)",
        'gaussian("gaussian", length=6) -> threshold(0.5)',
        'gaussian("matern", length=(12, 3), angle=30deg, smoothness=2.5)',
        'gaussian("spherical", length=12)',
        "gaussian(length=(2, 6, 6), tilt=20deg)",
    ],
)
class Gaussian(Normal):
    """A stationary Gaussian random field with a chosen covariance.

    Let r be the distance between two pixels, divided by `length`. Their correlation is `exp(-r)`
    for "exponential" and `exp(-r^2)` for "gaussian". For "spherical" it is `1 - 3r/2 + r^3/2` up to
    r = 1, and 0 beyond. For "matern" it is `2 (x/2)^v K_v(x) / gamma(v)`, where v is the
    smoothness, `x = r sqrt(2v)`, and `K_v` is the modified Bessel function of the second kind.
    """

    covariance: str = param(covariances.MODEL, "The covariance model.", "exponential")
    length: Array = param(covariances.LENGTH, covariances.LENGTH_HELP, 10.0)
    angle: float = param(Number(), covariances.ANGLE_HELP, 0.0, named=True)
    smoothness: float | None = param(
        covariances.SMOOTHNESS, covariances.SMOOTHNESS_HELP, None, named=True
    )
    mean: float = param(VALUE, "The mean.", 0.0, named=True)
    variance: float = param(VARIANCE, "The variance.", 1.0, named=True)
    tilt: float | None = param(Number(), covariances.TILT_HELP, None, named=True)

    def needs_volume(self) -> bool:
        return covariances.asks_for_volume(self.length, self.tilt)

    def result(self) -> Field:
        self._model = Correlation.of(
            self.covariance, self.length, self.angle, self.smoothness, self.tilt or 0, self.axes
        )
        return Field()

    def standard(self, job: Job) -> Array:
        return self._model.sample(job.random, job.window, job.torus)

    def law(self) -> Distribution:
        return SecondOrder(self.mean, self._model.covariance(self.variance), gaussian=True)


@operator(
    family="fields",
    prediction="Exact for its variogram. The surface is not stationary, so only the differences "
    "between its pixels have a fixed mean and variance.",
    aliases={
        "fbm brownian musgrave octaves plasma diamond_square pink_noise": "fractal(hurst=0.8)",
    },
    examples=["fractal()", "fractal(0.8) -> relief"],
)
class Fractal(Operator):
    """A fractional Brownian surface, which is 0 at the origin and has detail at every scale.

    Its variogram is `variance * distance^(2 hurst)`, and its fractal dimension `3 - hurst`.
    """

    scratch = 40
    wraps = True

    hurst: float = param(
        Number(0.01, 0.99),
        "The Hurst exponent. A lower one gives a rougher surface, and 0.5 is Brownian.",
        0.5,
    )
    variance: float = param(
        VARIANCE, "The variance of the difference between neighbouring pixels.", 1.0, named=True
    )

    def result(self) -> Field:
        return Field()

    def sample(self, job: Job) -> Array:
        pyramid, slope = _brownian(self.hurst)
        if job.torus is not None:
            power = pyramid.power(job.torus)
            power[0, 0] = 0
            values = on_torus(power, job.random, job.torus)
            values -= values[0, 0]
        else:
            values = pyramid.sample(job.random, job.window)
            if job.window.contains(origin := Window(0, 0, 1, 1)):
                values -= job.window.crop(values, origin).item()
            else:
                values -= pyramid.sample(job.random, origin)
            tilts = slope * normals(job.random.child("tilt"), Window(0, 0, 1, 2))[0]
            for tilt, axis in zip(tilts, job.window.sites(), strict=True):
                values += tilt * axis
        values *= math.sqrt(self.variance)
        return values

    def law(self) -> Distribution:
        def covariance(drow: Array, dcol: Array) -> Array:
            return -self.variance / 2 * np.hypot(drow, dcol) ** (2 * self.hurst)

        return SecondOrder(0.0, covariance, gaussian=True, intrinsic=True)


@lru_cache(maxsize=16)
def _brownian(hurst: float) -> tuple[Pyramid, float]:
    """Gaussian kernels weighted by a power of their width, and a slope for the wider ones.

    The slope is random, and this gives its standard deviation.
    """
    widths = widths_between(covariances.white_width(Anisotropy()), _WIDEST)
    weights = STEP * hurst * (2 * widths**2) ** hurst / math.gamma(1 - hurst)
    # The weights of the kernels beyond either end sum as geometric series.
    weights[0] /= -math.expm1(-2 * hurst * STEP)
    slope = weights[-1] / widths[-1] ** 2 / math.expm1((2 - 2 * hurst) * STEP)
    return Pyramid(widths, weights, Anisotropy()), math.sqrt(slope)
