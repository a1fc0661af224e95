"""The values that features tend to as a region grows, wherever they can be derived.

A feature of a large region tends to the same feature of the exact matrix only if one picture shows
all that the model can do, which is to say that the model is ergodic. Otherwise that holds only for
the features that are linear in the matrix, whose means do not depend on how it varies.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import sub

import numpy as np

from texdsl.core.errors import LimitError
from texdsl.core.node_types import Texture
from texdsl.core.progress import track
from texdsl.core.window import Array, Vector, Window, widened
from texdsl.engines.predict.dependencies import Unanswered, follow_stencil
from texdsl.engines.predict.engine import exact_matrices
from texdsl.engines.predict.thresholded_fields import plan_thresholds
from texdsl.engines.replicates import on_canvas
from texdsl.engines.run_lengths import runs_per_pixel
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.operator import Node
from texdsl.regions.region import Region
from texdsl.regions.region_study import RegionStudy
from texdsl.stats.cooccurrence import symmetrised
from texdsl.stats.families.aggregation import AGGREGATIONS, averaged
from texdsl.stats.families.formulas import family_features
from texdsl.stats.families.tags import FAMILIES
from texdsl.stats.sparse_matrices import SparseMatrices

LINEAR = (
    *("cm_joint_avg", "cm_diff_avg", "cm_sum_avg", "cm_contrast", "cm_dissimilarity"),
    *("cm_inv_diff", "cm_inv_diff_norm", "cm_inv_diff_mom", "cm_inv_diff_mom_norm"),
    *("cm_inv_var", "cm_auto_corr"),
)
_GROWING = "rlm_glnu", "rlm_rlnu"
# Pixels this far apart are independent in any model whose correlations die away. The steps have no
# common factor, so that they follow no row, column or diagonal.
_FAR = 5_000_011, 7_000_003, 11_000_027
_PLACES_TRIED = 8
_ROUNDING = 1e-9


@dataclass
class Limits:
    by_slice: bool
    values: dict[str, float] = field(default_factory=dict)
    # For the features that grow in proportion to the region, the limit for each pixel.
    slopes: dict[str, float] = field(default_factory=dict)
    reason: str = ""

    def asymptotes(self, regions: Sequence[Region]) -> dict[str, Array]:
        sizes = np.array([each.size / (each.slices if self.by_slice else 1) for each in regions])
        return {tag: slope * sizes for tag, slope in self.slopes.items()}


def exact_limits(study: RegionStudy) -> Limits:
    model, found = _LimitingMatrices(study), Limits(AGGREGATIONS[study.aggregation].by_slice)
    derivations = {"cm": model.cooccurrence_limits, "rlm": model.run_limits}
    lacking: dict[str, list[str]] = defaultdict(list)
    for family in filter(derivations.__contains__, study.families):
        values: dict[str, float] = {}
        try:
            model.require_one_distribution()
            values = derivations[family]()
            model.require_ergodic()
        except (NoClosedForm, LimitError) as error:
            values = {tag: values[tag] for tag in LINEAR if tag in values}
            why = error.message if isinstance(error, LimitError) else str(error)
            lacking[why].append(f"{'nonlinear ' * bool(values)}{FAMILIES[family].abbreviation}")
        for tag, value in values.items():
            (found.slopes if tag in _GROWING else found.values)[tag] = value
    found.reason = "; ".join(
        f"{' and '.join(names)} features have no exact limit: {why}"
        for why, names in lacking.items()
    )
    return found


class _LimitingMatrices:
    def __init__(self, study: RegionStudy) -> None:
        self.study, self.method = study, AGGREGATIONS[study.aggregation]
        self.graph, self.node = study.recipe.graph, study.recipe.node
        self.period = self.graph.periods[self.node]
        axes = range(self.node.axes)
        self.thin = [axis for axis in axes if axis not in study.region.growing_axes]
        # The axes that one matrix does not extend along.
        self.short = {*self.thin, *[0] * (self.method.by_slice and self.node.axes == 3)}
        self.steps = [widened(step, self.node.axes) for step in self.method.directions]

    def _fits(self, step: Vector) -> bool:
        return not any(step[axis] for axis in self.thin)

    def _matrices(
        self,
        offsets: Sequence[Vector],
        node: Node | None = None,
        seed: int | None = None,
        starts: Window | None = None,
    ) -> Array:
        node = node or self.node
        canvas = self.study.region.canvas[-node.axes :]
        return np.array(exact_matrices(self.graph, node, offsets, canvas, seed, starts))

    def _offsets(self) -> list[Vector]:
        steps = filter(self._fits, self.steps)
        return [tuple(self.study.distance * move for move in step) for step in steps]

    def require_one_distribution(self) -> None:
        if on_canvas(self.graph, self.node):
            raise NoClosedForm("the recipe depends on the canvas")
        if self.period is None:
            raise NoClosedForm("the recipe depends on the position, and has no period")
        if any(self.period[axis] > 1 for axis in self.thin):
            raise NoClosedForm("so thin a region sees only part of the recipe's period")

    def require_ergodic(self) -> None:
        period = self.period or ()
        if any(period[axis] > 1 for axis in self.short):
            raise NoClosedForm("the slices may differ from each other")
        if len(self.short) == len(period):
            raise NoClosedForm("each slice holds a single pixel of the region")
        if self.study.exact:
            return
        far = tuple(
            0 if axis in self.short else side * -(-step // side)
            for axis, (step, side) in enumerate(zip(_FAR, period, strict=False))
        )
        places = np.random.default_rng(0).integers(period, size=(_PLACES_TRIED, len(period)))
        distant = [x for at in np.unique(places, axis=0).tolist() for x in self._behind(at, far)]
        for node, first, offset in dict.fromkeys(distant):
            (pair,) = self._matrices([offset], node, starts=Window(*first, *[1] * node.axes))
            if np.abs(pair - np.outer(pair.sum(axis=1), pair.sum(axis=0))).max() > _ROUNDING:
                raise NoClosedForm(
                    f"distant pixels share the randomness of {node.name} at {node.span}, so that "
                    "even large pictures differ"
                )
        # A seed may also choose something for the whole picture, such as the angle of a mosaic.
        steps = list(filter(self._fits, self.steps)) + self._offsets()
        for node in dict.fromkeys(node for node, _, _ in distant):
            own = list(dict.fromkeys(step[-node.axes :] for step in steps))
            if np.abs(self._matrices(own, node, 0) - self._matrices(own, node)).max() > _ROUNDING:
                raise NoClosedForm("each seed's picture has a matrix of its own")

    def _behind(self, place: Vector, far: Vector) -> Iterator[tuple[Node, Vector, Vector]]:
        """The random textures behind two distant pixels, each with a pixel and an offset from it.

        The output's own pair is not enough. One coin may choose for the whole picture between two
        textures with one histogram, and no pair of distant pixels would show it.
        """
        thresholds = plan_thresholds(self.graph, self.node)
        start, alone = Window(*place, *[1] * len(place)), ((0,) * len(place),)
        try:
            here, there = (
                follow_stencil(self.graph, self.node, x, alone, {}, thresholds).sites
                for x in (start, start.moved(far))
            )
        except Unanswered as failure:
            raise failure.cause from None
        for node in here:
            if node in self.graph.random and isinstance(node.type, Texture):
                for pair in zip(here[node], there[node], strict=False):
                    first, last = (tuple(axis.item() for axis in sites) for sites in pair)
                    # A plane's pictures on different slices are independent.
                    if first[: -node.axes] == last[: -node.axes]:
                        offset = tuple(map(sub, last, first))
                        yield node, first[-node.axes :], offset[-node.axes :]

    def cooccurrence_limits(self) -> dict[str, float]:
        if not (offsets := self._offsets()):
            raise NoClosedForm("the region has no pairs")
        return self._features("cm", symmetrised(self._matrices(offsets)))

    def run_limits(self) -> dict[str, float]:
        matrices = list(map(self._runs, track(self.steps, "Deriving runs")))
        width = max(each.shape[1] for each in matrices)
        padded = [np.pad(each, [(0, 0), (0, width - each.shape[1])]) for each in matrices]
        return self._features("rlm", np.array(padded))

    def _runs(self, step: Vector) -> Array:
        if self._fits(step):
            return runs_per_pixel(self.graph, self.node, step)
        # Across a thin region, each pixel is a run by itself.
        return np.diag(self._matrices([(0,) * len(step)])[0])[:, None]

    def _features(self, family: str, matrices: Array) -> dict[str, float]:
        """From each direction's expected counts for each pixel."""
        pixels = 1
        if self.method.merges_directions:
            matrices, pixels = matrices.sum(axis=0), len(matrices)
        each = family_features(family, SparseMatrices.of(matrices.clip(0)), pixels)
        values = averaged(each, self.study.strict)
        return {tag: value for tag, value in values.items() if not np.isnan(value)}
