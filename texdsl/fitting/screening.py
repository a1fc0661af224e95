"""Rules out a hopeless model with a few small renders, before 99 large ones are spent on it."""

import math
from dataclasses import dataclass

import numpy as np

from texdsl.core.window import Array, Vector, size_text
from texdsl.fitting.result import GoodnessOfFit, ObservedPicture
from texdsl.recipe import Recipe, compiled_form
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.significance import AGAINST_ALPHA
from texdsl.validation.against import replicates_like

_RENDERS = 12
_SIDES = {2: 96, 3: 32}
# A picture that is not this many times as large as a small render gets the full test at once.
_WORTHWHILE = 4
# Noise falls with the area only once a render holds many cells. It then has most of the variety of
# levels that the picture has, so renders with less than this share of it are made larger.
_REPRESENTATIVE = 0.6
# A model is hopeless if its squared misfit is this many times what chance would give.
_HOPELESS = 16


@dataclass(frozen=True)
class Screening:
    """Small renders of a fitted model.

    At each offset, `scales` shrinks their chance deviations to those of a render of the picture's
    size.
    """

    replicates: list[Cooccurrence]
    scales: Array
    shape: Vector

    @classmethod
    def of(
        cls, sample: ObservedPicture, recipe: Recipe, endless: bool = False
    ) -> "Screening | None":
        """`endless` is for lines and planes, whose noise falls only with the picture's side."""
        side, own = _SIDES[sample.axes], compiled_form(recipe)
        while True:
            shape = tuple(min(side, each) for each in sample.region.shape)
            if np.ma.count(sample.region) < _WORTHWHILE * math.prod(shape):
                return None
            blank = np.zeros(shape, np.uint8)
            replicates = [*replicates_like(own.graph, own.node, blank, sample.offsets, _RENDERS)]
            variety = np.median([_variety(each.histogram[0]) for each in replicates])
            if variety >= _REPRESENTATIVE * _variety(sample.histogram):
                break
            side *= 2
        variances = replicates[0].pairs / sample.measured.pairs
        if endless:
            variances = np.maximum(variances, min(np.divide(shape, sample.region.shape)))
        return cls(replicates, np.sqrt(variances), shape)

    def scaled(self, noise: Array) -> Array:
        """`noise` has a row for each render, which runs through the offsets in order."""
        by_offset = noise.reshape(len(noise), len(self.scales), -1)
        return (by_offset * self.scales[:, None]).reshape(len(noise), -1)

    def rejection(self, misfit: Array, noise: Array) -> GoodnessOfFit | None:
        """None unless the picture's residuals dwarf the renders' scaled ones."""
        if np.sum(misfit**2) <= _HOPELESS * np.sum(noise**2) / len(noise):
            return None
        name = f"screening against {len(noise)} renders of {size_text(self.shape)}"
        # No Monte Carlo test with 99 renders gives less.
        return GoodnessOfFit(name, AGAINST_ALPHA, AGAINST_ALPHA)


def _variety(histogram: Array) -> float:
    """The odds that two pixels, drawn at random, differ in level."""
    return 1 / float(histogram @ histogram) - 1
