"""Operators whose pixel depends on the values around it."""

import math

import numpy as np

from texdsl.core.errors import ArgumentError
from texdsl.core.jit import kernel
from texdsl.core.node_types import Field, Texture, channels_of
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Window, widened
from texdsl.graph.distributions import Distribution
from texdsl.graph.field_distributions import Linear, Part
from texdsl.graph.field_parameter_types import GreyField
from texdsl.graph.linear_forms import SMALLEST
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import Argument, Choice, Input, Integer, Number, Numbers, PerAxis
from texdsl.graph.registry import operator, param

WEIGHTS = Numbers(Number(-1e6, 1e6), (1, 2))
_WIDEST = 1001
_MOST_WEIGHTS = 255**2
_TALLEST_IN_BANDS = 65
# A blur in a volume can have far more weights than could be written out for a prediction.
_MOST_STATED = 2**22
_FOLLOWS = "Exact if its input is exact. A Gaussian field stays Gaussian."


def centred(weights: Array) -> Array:
    weights = np.atleast_2d(weights)
    if not all(side % 2 for side in weights.shape):
        raise ArgumentError(
            f"weights is {' x '.join(map(str, weights.shape))}, so it has no middle entry",
            f"add a {'matrix, ' * (weights.ndim == 3)}row or column of zeros",
            "weights",
        )
    if weights.size > _MOST_WEIGHTS:
        raise ArgumentError(f"weights may have at most {_MOST_WEIGHTS:,} entries", None, "weights")
    if 0 < np.abs(weights).max() < SMALLEST:
        raise ArgumentError(f"the weights are all below {SMALLEST:g}", "scale them up", "weights")
    return weights


class Filter(Operator):
    """Applies one array of weights after another to each pixel's neighbourhood."""

    wraps = True

    x: Node = param(Input(Field, Texture), "A field, or a texture whose levels serve as values.")

    def passes(self) -> list[Array]:
        """Each has the operator's number of axes."""
        raise NotImplementedError

    def divisor(self) -> float:
        return 1.0

    def result(self) -> Field:
        self._passes, self._divisor = self.passes(), self.divisor()
        self._shape = np.sum([each.shape for each in self._passes], 0) - len(self._passes) + 1
        self.scratch = 24 if channels_of(self.x.type) == 1 else 48
        return self.x.type if isinstance(self.x.type, Field) else Field()

    def is_random(self) -> bool:
        return False

    def needs(self, window: Window, node: Node) -> Window:
        sides = self._shape.tolist()
        corner = (first - side // 2 for first, side in zip(window.corner, sides, strict=True))
        return Window(*corner, *(a + b - 1 for a, b in zip(window.shape, sides, strict=True)))

    def reach(self) -> int:
        return int(self._shape.max()) // 2

    def _banding(self) -> Banding:
        # Every band would read its margin again, and that of a volume's slice is many slices.
        is_narrow = self.axes == 2 and self._shape[0] <= _TALLEST_IN_BANDS
        return Banding.OTHER_PIXELS if is_narrow else Banding.NEVER

    def sample(self, job: Job) -> Array:
        values = job.pixels(self.x)
        for taps in self._passes:
            values = _weighted_sums(values, taps)
        # Whole sums are divided once, so that a flat region keeps exactly its value.
        values /= self._divisor
        return values

    def law(self) -> Distribution | None:
        if self._shape.prod() > _MOST_STATED:
            return None
        taps = math.prod(self._passes, start=np.ones((1, 1))) / self._divisor
        return Linear([Part(self.x, taps=taps, corner=tuple((-(self._shape // 2)).tolist()))])


def _weighted_sums(values: Array, taps: Array) -> Array:
    """A plane is treated as a volume of one slice, and a pixel's channels lie along its row."""
    box, colours = values.shape[: taps.ndim], values.shape[taps.ndim :]
    shape = [side - width + 1 for side, width in zip(box, taps.shape, strict=True)]
    channels = math.prod(colours)
    flat = np.require(values, float, ["C", "W"]).reshape(*widened(box, 3, 1)[:2], -1)
    weights = np.array(taps, float, order="C", ndmin=3)
    places = np.nonzero(weights)
    offsets = np.ravel_multi_index((*places[:2], places[2] * channels), flat.shape)
    out = np.empty((math.prod(shape[:-1]), shape[-1] * channels))

    def work(start: int, stop: int) -> None:
        slices, rows = np.divmod(np.arange(start, stop), shape[-2])
        firsts = np.ravel_multi_index((slices, rows, 0), flat.shape)
        _accumulate(flat.ravel(), firsts, offsets, weights[places], out[start:stop])

    in_parallel(work, len(out), out.size * taps.size / 4)
    return out.reshape(*shape, *colours)


@kernel
def _accumulate(values: Array, firsts: Array, offsets: Array, weights: Array, out: Array) -> None:
    """Each row of `out` has its place in the flat `values`, and each weight an offset from that."""
    for row in range(out.shape[0]):
        sums, first, fours = out[row], firsts[row], len(weights) // 4 * 4
        for at in range(len(sums)):
            sums[at] = 0
        # Four weights at a time save passes over the sums, and are still added in order.
        for tap in range(0, fours, 4):
            p, a = weights[tap], values[first + offsets[tap] :]
            q, b = weights[tap + 1], values[first + offsets[tap + 1] :]
            r, c = weights[tap + 2], values[first + offsets[tap + 2] :]
            s, d = weights[tap + 3], values[first + offsets[tap + 3] :]
            for at in range(len(sums)):
                sums[at] = sums[at] + p * a[at] + q * b[at] + r * c[at] + s * d[at]
        for tap in range(fours, len(weights)):
            p, a = weights[tap], values[first + offsets[tap] :]
            for at in range(len(sums)):
                sums[at] += p * a[at]


@operator(
    family="spatial",
    axes=(2, 3),
    prediction=_FOLLOWS,
    aliases={
        "smooth gaussian_blur gaussian_filter": "white() -> blur(sigma=2)",
        "box_blur uniform_filter": "white() -> blur(5)",
    },
    examples=[
        "markov(MK1) -> paint([15, 30, 45], 25) -> blur(3)",
        "markov(MK1) -> blur((5, 1))",
        "white() -> blur(sigma=2) -> threshold(0)",
        "white() -> blur(sigma=(0.5, 1.5, 1.5))",
    ],
)
class Blur(Filter):
    """The mean over a box around each pixel, or a Gaussian blur. The result is a field.

    A box with an even side reaches one pixel further up or left than down or right, and likewise
    further into the earlier slices. In a volume, one number blurs along all three axes, and a pair
    blurs each slice on its own.
    """

    size: tuple[int, ...] | None = param(
        PerAxis(Integer(1, _WIDEST), or_one=True, slices=1), "The box's side; 3 by default.", None
    )
    sigma: tuple[float, ...] | None = param(
        PerAxis(Number(0, _WIDEST // 8), or_one=True, slices=0),
        "In place of a box, the standard deviation of a Gaussian kernel. The kernel is truncated "
        "at four standard deviations.",
        None,
        named=True,
    )

    def passes(self) -> list[Array]:
        if self.sigma is None:
            lines = [np.ones(side) for side in self.size or (3,) * self.axes]
        elif self.size is None:
            lines = [_gaussian_kernel(sigma) for sigma in self.sigma]
        else:
            raise ArgumentError("give size or sigma, not both", parameter="sigma")
        passes = np.meshgrid(*lines, indexing="ij", sparse=True)
        return [each for each in passes if each.size > 1] or [passes[0]]

    def divisor(self) -> float:
        return math.prod(each.sum() for each in self.passes())


def _gaussian_kernel(sigma: float) -> Array:
    radius = int(4 * sigma + 0.5)
    return np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 0.01)) ** 2)


@operator(
    family="spatial",
    axes=(2, 3),
    prediction=_FOLLOWS,
    aliases={
        "convolve correlate laplacian": "gaussian() -> filter([[0, 1, 0], [1, -4, 1], [0, 1, 0]])",
        "sobel": "gaussian() -> filter([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])",
    },
    examples=[
        "gaussian(length=6) -> filter([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])",
        "white() -> filter([[[0, -1, 0]], [[-1, 4, -1]], [[0, -1, 0]]])",
    ],
    name="filter",
)
class Weigh(Filter):
    """The weighted sum of each pixel's neighbourhood.

    The weights are applied as they are written, without the flip of a convolution. In a volume, a
    matrix filters each slice on its own, and a list of matrices has one for each slice in turn.
    """

    weights: Array = param(
        Numbers(WEIGHTS.entry, (1, 2, 3)),
        "A matrix of weights, or for a volume a list of matrices. It is centred on the pixel, so "
        "its sides must be odd.",
    )

    def needs_volume(self) -> bool:
        return self.weights.ndim == 3

    def passes(self) -> list[Array]:
        weights = centred(self.weights)
        return [weights.reshape(widened(weights.shape, self.axes, 1))]


class Heights(GreyField):
    """A grey field or a texture."""

    def convert(self, argument: Argument) -> Node:
        node = Input(Field, Texture).convert(argument)
        return node if isinstance(node.type, Texture) else super().convert(argument)

    def __str__(self) -> str:
        return "a grey field or a texture"


def _slopes(heights: Array, around: Window, window: Window) -> tuple[Array, Array]:
    """Down and to the right, by central differences. The heights cover `around`."""
    below, above, right, left = (
        around.crop(heights, window.moved(step)) for step in [(1, 0), (-1, 0), (0, 1), (0, -1)]
    )
    return (below - above) / 2, (right - left) / 2


@operator(
    family="fields",
    prediction="Estimated.",
    aliases="bump emboss hillshade",
    examples=[
        'gaussian("matern", length=12) -> relief(height=8)',
        "fractal(0.7) -> relief(elevation=30deg, shadows=16)",
    ],
)
class Relief(Operator):
    """Light a field as a matt landscape seen from above. The brightness runs from 0 to 1."""

    scratch = 48
    wraps = True

    x: Node = param(GreyField(), "The heights.")
    angle: float = param(
        Number(), "The direction towards the light; by default, the top left.", 225.0
    )
    elevation: float = param(
        Number(0, 90, above=True), "The light's angle above the horizon.", 60.0
    )
    height: float = param(
        Number(-1e9, 1e9), "The height, in pixels, of one unit of the field.", 1.0, named=True
    )
    shadows: int = param(
        Integer(0, 256), "The length of the longest cast shadow, in pixels.", 0, named=True
    )

    def result(self) -> Field:
        return Field()

    def is_random(self) -> bool:
        return False

    def reach(self) -> int:
        return max(1, self.shadows)

    def _banding(self) -> Banding:
        return Banding.OTHER_PIXELS

    def sample(self, job: Job) -> Array:
        heights, around = job.pixels(self.x) * self.height, job.window_of(self.x)

        def at(drow: int, dcol: int) -> Array:
            return around.crop(heights, job.window.moved((drow, dcol)))

        angle, elevation = math.radians(self.angle % 360), math.radians(self.elevation)
        sin, cos = math.sin(angle), math.cos(angle)
        sun = sin, cos, math.sin(elevation), math.cos(elevation)
        light = np.empty(job.window.shape)
        _illuminate(np.ascontiguousarray(heights), self.reach(), sun, light)
        for step in {(round(far * sin), round(far * cos)) for far in range(1, self.shadows + 1)}:
            light[at(*step) - at(0, 0) > math.hypot(*step) * math.tan(elevation)] = 0
        return light


@kernel
def _illuminate(heights: Array, margin: int, sun: tuple[float, ...], out: Array) -> None:
    """Lambert's law. `sun` has the sine and cosine of the light's angle, then of its elevation."""
    sin, cos, high, low = sun
    for row in range(out.shape[0]):
        above, below = heights[margin + row - 1, margin:], heights[margin + row + 1, margin:]
        before, after = heights[margin + row, margin - 1 :], heights[margin + row, margin + 1 :]
        for col in range(out.shape[1]):
            down, right = (below[col] - above[col]) / 2, (after[col] - before[col]) / 2
            facing = high - low * (down * sin + right * cos)
            out[row, col] = min(max(facing / math.sqrt(1 + down * down + right * right), 0.0), 1.0)


@operator(
    family="fields",
    prediction="Estimated.",
    aliases="normal_map",
    examples=[
        'gaussian("matern", length=12) -> normals(8)',
        'hexagons(8) -> borders -> blur(sigma=1.5) -> normals(-6, convention="directx")',
    ],
)
class Normals(Operator):
    """The normal map of a landscape: an RGB field that gives the direction its surface faces.

    Red, green and blue are the parts of the unit normal to the right, up the picture and towards
    the viewer, with -1 to 1 stored as 0 to 255. Level ground is `[127.5, 127.5, 255]`. The slopes
    are central differences, as in `relief`.
    """

    scratch = 64
    wraps = True

    heights: Node = param(Heights(), "A grey field, or a texture whose levels serve as heights.")
    height: float = param(
        Number(-1e9, 1e9), "The height, in pixels, of one unit of the input.", 1.0
    )
    convention: str = param(
        Choice("opengl", "directx"),
        "Whether green points up the picture (OpenGL, Y+) or down it (DirectX, Y-).",
        "opengl",
        named=True,
    )

    def result(self) -> Field:
        return Field(3)

    def is_random(self) -> bool:
        return False

    def reach(self) -> int:
        return 1

    def _banding(self) -> Banding:
        return Banding.OTHER_PIXELS

    def sample(self, job: Job) -> Array:
        heights = np.multiply(job.pixels(self.heights), self.height, dtype=float)
        down, right = _slopes(heights, job.window_of(self.heights), job.window)
        # A surface faces away from the side on which it rises.
        green = down if self.convention == "opengl" else -down
        normal = np.stack([-right, green, np.ones_like(down)], axis=-1)
        normal *= (127.5 / np.sqrt(1 + down**2 + right**2))[..., None]
        return np.add(normal, 127.5, out=normal)
