"""The operator that imitates an example's spectrum and histogram."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from texdsl.core import limits
from texdsl.core.arrays import looked_up
from texdsl.core.errors import ArgumentError, TexdslWarning
from texdsl.core.node_types import Field, Texture, channels_of
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import Distribution, Pairwise, offsets_among
from texdsl.graph.field_distributions import Translated, at_lag
from texdsl.graph.operator import Job, Operator
from texdsl.graph.parameter_types import Integer, PerAxis
from texdsl.graph.registry import operator, param
from texdsl.operators.exemplars.exemplar import Exemplar, ExemplarType
from texdsl.operators.exemplars.spectral.color_map import ColorMap
from texdsl.operators.exemplars.spectral.component import Component
from texdsl.operators.fields.quantizing import levels_at
from texdsl.stats.normal_translation import Translation
from texdsl.stats.trivariate_normal import boxes

# A near correlation that is further than this from the example's gets a warning.
_PROMISED = 0.05


@operator(
    family="exemplars",
    axes=(2, 3),
    prediction="Exact for a texture. A grey field's moments are exact too, and so is its GLCM "
    "after `threshold` or `quantize`. An RGB field is estimated.",
    aliases={"rpn spot_noise adsn": 'random_phase(image("scan.npy"))'},
    examples=[
        'random_phase(image("photo.png", levels=4))',
        'random_phase(image("photo.png", color=true), radius=12)',
        'random_phase(image("scan.npy"), radius=4)',
    ],
)
class RandomPhase(Operator):
    """A Gaussian random field with an example's spectrum, mapped to the example's histogram.

    It keeps the example's grain and its levels, values or colours, but not the shapes in it
    (Galerne, Gousseau and Morel 2011). Its correlation at offsets of up to 3 pixels is within 0.05
    of the example's, or else it warns. Masked, transparent and NaN pixels do not count. A volume's
    example gives a volume.
    """

    scratch = 64
    wraps = True

    x: Exemplar = param(ExemplarType(), "The example.")
    radius: Vector | None = param(
        PerAxis(Integer(0, 512), or_one=True, slices=0),
        "The longest offset at which the example's correlation is used. By default it is chosen "
        "from the example, up to 256 in a plane and 32 in a volume.",
        None,
        named=True,
    )

    def result(self) -> Texture | Field:
        example = self.x
        if self.axes > example.axes:
            raise ArgumentError(
                f"{example.name} gives a 2-D picture, and a volume is needed here",
                "take a volume as the example, or pass the finished 2-D picture to stack(x)",
                "x",
            )
        limits.require_memory(3 * example.pixels.nbytes, "the histogram of this example")
        self._colors = ColorMap(example, self.radius) if channels_of(example.type) > 1 else None
        if self._colors is not None:
            self._main = self._colors.components[0]
        else:
            histogram = Translation.of(example.pixels[example.valid], limits.LEVELS)
            self._main = Component(
                histogram, example.pixels.__getitem__, example.valid, self.radius
            )
        if self._main.translation.spread > 0:
            for doubt in self._doubts():
                warnings.warn(f"random_phase {doubt}", TexdslWarning, stacklevel=1)
        return example.type

    def _doubts(self) -> Iterator[str]:
        for axis, name in enumerate(("slices", "rows", "columns")[-self.axes :]):
            valid = np.moveaxis(self.x.valid, axis, 0)
            if not (valid[1:] & valid[:-1]).any():
                yield (
                    f"cannot tell how neighbouring {name} are correlated, because no valid pixel "
                    f"of {self.x.name} has a valid neighbour that way"
                )
        if self._main.miss > _PROMISED:
            yield (
                f"misses the correlation of {self.x.name} by {self._main.miss:.3f} at a near "
                "offset, as the example is too small or too regular for a Gaussian field"
                + (", or the radius is too short" if self.radius else "")
            )

    def sample(self, job: Job) -> Array:
        if self._colors is not None:
            return self._colors.sample(job)
        translation = self._main.translation
        steps = levels_at(self._main.sample(job.random, job), translation.edges)
        dtype = self.x.type.dtype if isinstance(self.x.type, Texture) else float
        return looked_up(translation.values.astype(dtype), steps)

    def law(self) -> Distribution | None:
        if isinstance(self.x.type, Texture):
            return Pairwise(self._matrix, joint=self._triple)
        return None if self._colors else Translated(self._main.translation, self._main.correlation)

    def _triple(self, sites: Sequence[Vector]) -> Array | None:
        assert isinstance(self.x.type, Texture)
        if len(sites) > 3:
            return None
        translation, table = self._main.translation, np.zeros((self.x.type.levels,) * 3)
        normal = [at_lag(self._main.correlation, offset) for offset in offsets_among(sites)]
        if (found := boxes(translation.edges, normal)) is None:
            return None
        table[np.ix_(*[translation.values.astype(int)] * 3)] = found
        return table

    def _matrix(self, offset: Vector) -> Array:
        assert isinstance(self.x.type, Texture)
        matrix, translation = np.zeros((self.x.type.levels,) * 2), self._main.translation
        present = translation.values.astype(int)
        matrix[np.ix_(present, present)] = translation.pairs(at_lag(self._main.correlation, offset))
        return matrix
