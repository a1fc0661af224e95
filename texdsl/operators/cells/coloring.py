"""Ways to turn cells into a picture."""

from functools import partial

import numpy as np

from texdsl.core.errors import ArgumentError
from texdsl.core.node_types import Field, Texture
from texdsl.core.randomness import Stream, cumulate, draw, unit
from texdsl.core.window import Array
from texdsl.graph.distributions import Distribution, NoClosedForm
from texdsl.graph.field_distributions import OfLag, Shaded, Smooth
from texdsl.graph.field_parameter_types import ANY_VALUE, VALUE, ColorValues
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import Number, Numbers, Shares
from texdsl.graph.partitions import NearBorder, OnePerCell
from texdsl.graph.registry import operator, param
from texdsl.operators.cells.tessellation import CellsInput, MosaicOfKnownDepths, SameCell
from texdsl.operators.color_distributions import square_roots


class Coloring(Operator):
    wraps = True

    cells: Node = param(CellsInput(), "The cells.")


@operator(
    family="cells",
    axes=(2, 3),
    prediction="Exact if its cells are exact, even when the same cells are coloured several times.",
    aliases={"colour": "poisson(0.005) -> voronoi -> color(3)"},
    examples=[
        "poisson(0.005) -> voronoi -> color([0.2, 0.5, 0.3])",
        "cells = hexagons(6)\ncompound(cells -> color(2), cells -> color([0.7, 0.3]))",
        "lines(0.06) -> color(2) -> select(markov(MK1), markov(MK1, 90deg))",
    ],
)
class Color(Coloring):
    """Give each cell one level, drawn independently of the other cells.

    A recipe that ends in cells is shown this way.
    """

    p: Array = param(
        Shares(), "The probability of each level, or a number of equally likely levels.", 64
    )

    def result(self) -> Texture:
        return Texture(len(self.p))

    def sample(self, job: Job) -> Array:
        labels = job.samples[self.cells].shared_labels(job.window)
        uniforms = unit(draw(job.random.key, labels.ids))
        levels = np.searchsorted(cumulate(self.p), uniforms, side="right")
        return labels.filled(levels.astype(job.node.texture.dtype))

    def law(self) -> Distribution:
        return OnePerCell(self.cells, self.p)


@operator(
    family="cells",
    axes=(2, 3),
    prediction="Exact if its cells are exact, and so is its GLCM after `threshold` or `quantize`.",
    examples=[
        "poisson(0.005) -> voronoi -> shade(30, 25)",
        "dead_leaves(disc(6)) -> shade -> blur(3)",
        "hexagons(6) -> shade([170, 110, 70], [[600, 450, 300], [450, 400, 280], [300, 280, 300]])",
    ],
)
class Shade(Coloring):
    """Give each cell one grey or RGB value, drawn independently from a normal distribution."""

    mean: Array = param(ColorValues(VALUE, (0, 1)), "A grey or a colour.", 0.0)
    variance: Array = param(
        Numbers(ANY_VALUE, (0, 2)),
        "For RGB, a number is the variance of each channel on its own, and a 3 x 3 matrix is the "
        "covariance between the channels.",
        1.0,
    )

    def result(self) -> Field:
        if self.mean.shape not in ((), (3,)):
            raise ArgumentError("mean must be a number or [red, green, blue]", parameter="mean")
        channels = self.mean.size
        if self.variance.ndim and (channels, *self.variance.shape) != (3, 3, 3):
            message = "variance must be a number, or a 3 x 3 matrix if mean is [red, green, blue]"
            raise ArgumentError(message, parameter="variance")
        matrix = self.variance if self.variance.ndim else self.variance * np.eye(channels)
        (self._factor,) = square_roots(matrix[None], "variance")
        return Field(channels)

    def sample(self, job: Job) -> Array:
        from scipy.special import ndtri

        labels = job.samples[self.cells].shared_labels(job.window)
        streams = [job.random, *map(job.random.child, range(1, self.mean.size))]
        scores = [ndtri(unit(draw(stream.key, labels.ids))) for stream in streams]
        channels = [
            labels.filled(mean + sum(map(np.multiply, row, scores)))
            for mean, row in zip(self.mean.ravel(), self._factor, strict=True)
        ]
        return np.stack(channels, axis=-1) if self.mean.ndim else channels[0]

    def law(self) -> Distribution:
        return Shaded(
            0.0,
            self._in_image(None),
            cells=self.cells,
            means=self.mean.ravel(),
            factor=self._factor,
            for_seed=self._in_image,
        )

    def _in_image(self, random: Stream | None) -> OfLag:
        covariance, cells = partial(self._covariance, random=random), self.cells.operator.law()
        if isinstance(cells, SameCell) and cells.apart is not None:
            return Smooth(covariance, cells.apart)
        return covariance

    def _covariance(self, *lag: Array, random: Stream | None = None) -> Array:
        if not any(steps.any() for steps in lag):
            return np.ones(lag[0].shape)
        if not isinstance(distribution := self.cells.operator.law(), SameCell):
            raise NoClosedForm(f"{self.cells.name} at {self.cells.span} has no closed form here")
        return distribution.probabilities(lag, random)


@operator(
    family="cells",
    axes=(2, 3),
    prediction=(
        "Estimated in general. It is exact for `lines`, `planes`, `checkerboard` and `hexagons`, "
        "even beside colourings and other borders of the same cells, and if nothing is random. "
        "A `joint` of more than two pixels of random cells is estimated."
    ),
    aliases={"cracks crackle": "poisson(0.005) -> voronoi -> borders(2)"},
    examples=[
        "poisson(0.004) -> voronoi -> borders(2)",
        "cells = johnson_mehl(0.0003)\nselect(cells -> borders, cells -> color(3), noise([1]))",
    ],
)
class Borders(Coloring):
    """Level 1 on the borders between cells, and 0 inside them.

    A pixel is on a border if its centre is closer than half of `width` to its cell's true outline.
    In a volume the outline is the cell's surface, and the borders are walls.
    """

    width: float = param(Number(0.001, 1000), "The borders' whole width.", 1)

    def result(self) -> Texture:
        return Texture(2)

    def is_random(self) -> bool:
        return False

    def sample(self, job: Job) -> Array:
        return job.samples[self.cells].near_border(job.window, self.width / 2)

    def law(self) -> Distribution | None:
        if not isinstance(mosaic := self.cells.operator, MosaicOfKnownDepths):
            return None
        return NearBorder(self.cells, self.width / 2, mosaic.depths)
