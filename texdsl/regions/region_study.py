"""Counts features in many renders of one region, and summarises them."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from texdsl.core import limits
from texdsl.core.arguments import as_integer
from texdsl.core.errors import TexdslWarning, UsageError
from texdsl.core.pickling import picklable
from texdsl.core.randomness import stable_hash
from texdsl.core.window import Array, is_stationary, size_text
from texdsl.engines.render import Plan
from texdsl.engines.replicates import each_replicate, on_canvas
from texdsl.language.compiled_recipe import CompiledRecipe
from texdsl.regions.placing import Placed
from texdsl.regions.region import Region
from texdsl.stats.families.extraction import Extractor
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tags import TAGS
from texdsl.stats.significance import FEWEST_FOR_INTERVAL

_TAILS = 0.025, 0.975
# A canvas that must be drawn whole gets a warning if it has this many pixels, and is this many
# times as large as the region.
_LARGE_CANVAS, _WASTEFUL = 2**22, 8


class Summary(NamedTuple):
    """The statistics of the replicates, each as a dict by tag."""

    mean: dict[str, float]
    low: dict[str, float]
    high: dict[str, float]
    error: dict[str, float]
    undefined: dict[str, float]
    values: dict[str, Array]


@picklable("RegionStudy")
@dataclass(frozen=True, eq=False)
class RegionStudy:
    """All that was asked for, so that it can be asked again at other sizes."""

    recipe: CompiledRecipe
    region: Region
    note: str
    families: tuple[str, ...]
    aggregation: str
    distance: int
    coarseness: int
    strict: bool
    replicates: int

    @classmethod
    def of(cls, placed: Placed, strict: Any, replicates: Any) -> "RegionStudy":
        recipe, region, note, extractor = placed
        if (count := as_integer(replicates, "replicates")) < FEWEST_FOR_INTERVAL:
            raise UsageError(
                f"a 95% interval needs at least {FEWEST_FOR_INTERVAL} replicates, not {count}"
            )
        count = count if recipe.node in recipe.graph.random else 1
        families, method, distance, coarseness = extractor
        settings = families, str(method), distance, coarseness, bool(strict)
        return cls(recipe, region, note, *settings, count)

    @property
    def exact(self) -> bool:
        return self.recipe.node not in self.recipe.graph.random

    @property
    def tags(self) -> list[str]:
        return [tag for family in self.families for tag in TAGS[family]]

    @property
    def reason(self) -> str:
        graph, node = self.recipe.graph, self.recipe.node
        reasons = [f"simulated in {self.replicates:,} renders of the region"] * (not self.exact)
        place = "it holds where the region lies on its canvas"
        if culprit := graph.first_global(node):
            canvas = size_text(self.region.canvas)
            reasons.append(f"{place} of {canvas}, all of which {culprit.name} depends on")
        elif on_canvas(graph, node) or not is_stationary(graph.periods[node]):
            reasons.append(f"{place}, because the recipe depends on the position")
        return "; ".join(reasons)

    def resized(self, size: int) -> Region:
        # A global operator can be drawn only within its canvas.
        return self.region.resized(size, bool(self.recipe.graph.first_global(self.recipe.node)))

    def summaries(self, regions: Sequence[Region]) -> list[Summary]:
        tags = self.tags
        table = len(regions), len(tags), self.replicates
        limits.require_memory(16 * math.prod(table), f"{self.replicates:,} replicates")
        extractor = Extractor(self.families, self.aggregation, self.distance, self.coarseness)
        values, undefined = np.empty(table), np.empty(table, bool)
        plans = self._plans(regions)

        def count(replicate: int) -> None:
            seed = stable_hash("region", self.recipe.defaults.seed, replicate)
            parts = itertools.chain.from_iterable(plan.run(seed) for plan in plans)
            for at, region in enumerate(regions):
                roi = Roi.of(region.assembled(parts), region.inside, self.recipe.node.levels)
                found = extractor.applied(roi)
                values[at, :, replicate] = list(found.values.values())
                undefined[at, :, replicate] = [tag in found.undefined for tag in tags]

        pixels = sum(region.inside.size for region in regions)
        list(each_replicate(self.recipe.graph, count, self.replicates, pixels))
        if self.strict:
            values[undefined] = np.nan
        return [self._summary(*each) for each in zip(values, undefined, strict=True)]

    def _plans(self, regions: Sequence[Region]) -> list[Plan]:
        """The plans that render the pixels of all the regions' blocks, in order.

        Regions of several sizes overlap, so one render serves them all unless their canvases count.
        """
        graph, node, origin = self.recipe.graph, self.recipe.node, self.recipe.origin
        groups = [[each] for each in regions] if graph.first_global(node) else [list(regions)]
        plans = [
            Plan(
                graph,
                [(node, window.moved(origin)) for each in group for window, _ in each.blocks],
                group[-1].canvas if graph.first_global(node) else group[-1].inside.shape,
                is_replicate=True,
            )
            for group in groups
        ]
        self._warn_of_waste()
        return plans

    def _summary(self, values: Array, undefined: Array) -> Summary:
        tags = self.tags
        columns = *np.transpose([_summed_up(x, self.exact) for x in values]), undefined.mean(axis=1)
        mean, low, high, error, shares = (dict(zip(tags, x.tolist(), strict=True)) for x in columns)
        return Summary(mean, low, high, error, shares, dict(zip(tags, values, strict=True)))

    def _warn_of_waste(self) -> None:
        culprit, canvas = self.recipe.graph.first_global(self.recipe.node), self.region.canvas
        is_large = math.prod(canvas) > max(_LARGE_CANVAS, _WASTEFUL * self.region.inside.size)
        if culprit and is_large and not self.exact:
            warnings.warn(
                f"all {size_text(canvas)} must be drawn {self.replicates:,} times, because "
                f"{culprit.name} is global: {culprit.operator.global_reason()}. A mask that is "
                "cropped to the region is quicker too, but that changes the model",
                TexdslWarning,
                stacklevel=6,
            )


def _summed_up(values: Array, exact: bool) -> tuple[float, float, float, float]:
    """The mean, the ends of the interval and the standard error, of the values that are defined."""
    known = values[~np.isnan(values)]
    if not known.size:
        return (math.nan,) * 4
    if exact:
        return known[0], known[0], known[0], 0
    # Values that are all equal keep their mean and their error of 0 free of rounding.
    gaps = known - known[0]
    error = gaps.std(ddof=1) / math.sqrt(known.size) if known.size > 1 else math.nan
    low = high = math.nan
    if known.size >= FEWEST_FOR_INTERVAL:
        low, high = np.quantile(known, _TAILS, method="weibull")
    return known[0] + gaps.mean(), low, high, error
