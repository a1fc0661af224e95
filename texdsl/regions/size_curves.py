"""Features against the size of the region."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from texdsl.core import limits
from texdsl.core.arguments import as_integer
from texdsl.core.display import Displayed
from texdsl.core.errors import UsageError, did_you_mean
from texdsl.core.pickling import picklable, public
from texdsl.core.window import Array, Vector
from texdsl.regions.exact_limits import exact_limits
from texdsl.regions.region_study import RegionStudy, Summary
from texdsl.stats.families.tags import FEATURES, TAGS, as_families

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The default sizes are this far apart. They go up to the first bound even from a tiny region, and
# no further than the second unless the region itself does.
_RATIO, _SMALLEST, _LARGE, _LARGEST = 4, 12, 2**15, 2**19
# A plot shows the first few of these that it has. Together they show all the usual behaviours.
_PANELS = 6
_TYPICAL = (
    *("cm_contrast", "cm_joint_entr", "rlm_lre", "szm_lze", "ngt_coarseness", "ngl_dc_entr"),
    *("cm_corr", "rlm_glnu", "szm_sze", "dzm_sde", "ngt_busyness", "ngl_hde"),
    *("cm_energy", "rlm_sre", "szm_z_perc", "dzm_lde", "ngt_contrast", "ngl_lde"),
)


@public("texdsl")
@picklable("SizeCurves")
@dataclass(frozen=True, eq=False, repr=False)
class SizeCurves(Displayed):
    """Features in regions of one shape and many sizes. `RegionFeatures.by_size` returns one.

    Attributes
    ----------
    sizes : numpy.ndarray of int
        The number of pixels or voxels in each region, in rising order.
    shapes : list of tuple of int
        The sides of the smallest box that holds each region.
    own_size : int
        The size of the region that was scaled to give the others.
    mean, low, high, error, undefined : dict of str to numpy.ndarray
        As in `RegionFeatures`, with an entry for each size.
    limit : dict of str to float
        The value that the mean tends to as the region grows, for those features whose limit is
        known exactly. No limit is ever estimated.
    asymptote : dict of str to numpy.ndarray
        For "rlm_glnu" and "rlm_rlnu", which grow without bound, the exact limit for each pixel
        times the number of pixels, at each size. The mean divided by it tends to 1.
    exact : bool
        True if nothing in the recipe is random.
    reason : str
        Why co-occurrence or run-length features have no limit here, if any have none.
    aggregation : str
        How slices and directions were combined.

    Examples
    --------
    >>> import texdsl
    >>> recipe = texdsl.compile("noise([0.5, 0.5])")
    >>> curves = recipe.features(shape=4, families="cm").by_size([64, 256])
    >>> curves.mean["cm_joint_entr"].round(2).tolist(), curves.limit["cm_joint_entr"]
    ([1.8, 1.96, 1.99], 2.0)
    """

    sizes: Array
    shapes: list[Vector]
    own_size: int
    mean: dict[str, Array]
    low: dict[str, Array]
    high: dict[str, Array]
    error: dict[str, Array]
    undefined: dict[str, Array]
    limit: dict[str, float]
    asymptote: dict[str, Array]
    exact: bool
    reason: str
    aggregation: str

    def plot(self, features: str | Iterable[str] | None = None) -> Figure:
        """Plot each feature's mean and 95% band against the size, beside its exact limit.

        Parameters
        ----------
        features : str or list of str, optional
            Tags such as "cm_contrast", families such as "rlm", or "all". By default, up to six.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with a panel for each feature. A dotted line marks `own_size`.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("noise([0.5, 0.5])")
        >>> figure = recipe.features(shape=4, families="ngt").by_size([64]).plot("all")
        >>> [axes.get_title() for axes in figure.axes][:2]
        ['ngt_coarseness', 'ngt_contrast']
        """
        return cast("Figure", self._figure(as_plotted_tags(features, self.mean)))

    def __repr__(self) -> str:
        sizes = ", ".join(map(str, self.sizes))
        return f"<SizeCurves: {len(self.mean)} features at the sizes {sizes}>"


def size_curves(study: RegionStudy, sizes: Any, known: dict[int, Summary]) -> SizeCurves:
    """`known` has the summaries so far, by the size that was aimed for. It gains the new ones."""
    own = study.region.size
    # The region's own size comes last, so that no other shape of that size stands in for it.
    aims = [*sorted(set(_default_sizes(own) if sizes is None else as_sizes(sizes)) - {own}), own]
    by_size = {x.size: (aim, x) for aim, x in zip(aims, map(study.resized, aims), strict=True)}
    aims, regions = map(list, zip(*(by_size[size] for size in sorted(by_size)), strict=True))
    if new := {aim: x for aim, x in zip(aims, regions, strict=True) if aim not in known}:
        known.update(zip(new, study.summaries(list(new.values())), strict=True))
    mean, low, high, error, undefined = (
        {tag: np.array([each[tag] for each in column]) for tag in study.tags}
        for column in zip(*(known[aim][:-1] for aim in aims), strict=True)
    )
    found = exact_limits(study)
    return SizeCurves(
        np.array(sorted(by_size)),
        [region.box.shape for region in regions],
        own,
        mean,
        low,
        high,
        error,
        undefined,
        limit=found.values,
        asymptote=found.asymptotes(regions),
        exact=study.exact,
        reason=found.reason,
        aggregation=study.aggregation,
    )


def _default_sizes(own: int) -> list[int]:
    largest = max(_LARGE, min(_RATIO * own, _LARGEST), own)
    ladder = (round(own * float(_RATIO) ** power) for power in range(-20, 8))
    return [size for size in ladder if _SMALLEST <= size <= largest]


def as_sizes(sizes: Any) -> list[int]:
    """Whole numbers, or real ones such as `numpy.geomspace` gives."""
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise UsageError(f"sizes must be a list of numbers of pixels, not {sizes!r}")
    whole = (
        round(x) if isinstance(x, float | np.floating) and np.isfinite(x) else x for x in sizes
    )
    checked = [as_integer(each, "a region's size", 1) for each in whole]
    limits.require_memory(min(max(checked, default=0), 10**18), "a region of this size")
    return checked


def as_plotted_tags(features: Any, known: Collection[str]) -> list[str]:
    """The tags that a list of tags and families names, or a typical few."""
    if features is None:
        chosen = list(dict.fromkeys(tag for tag in (*_TYPICAL, *known) if tag in known))[:_PANELS]
        return [tag for tag in known if tag in chosen]
    listed = features.replace(",", " ").split() if isinstance(features, str) else features
    tags: list[str] = []
    for name in listed if isinstance(listed, Iterable) else [listed]:
        if not isinstance(name, str) or "_" in name:
            if str(name) not in FEATURES:
                raise UsageError(f"there is no feature {name!r}{did_you_mean(str(name), FEATURES)}")
            tags.append(name)
        elif name.lower() == "all":
            tags += known
        else:
            tags += [tag for family in as_families(name) for tag in TAGS[family]]
    if not tags:
        raise UsageError("no feature is named", "give tags, families or 'all'")
    if missing := [FEATURES[tag].family for tag in tags if tag not in known]:
        raise UsageError(
            f"the family {missing[0]} was not counted", "add it to the families of recipe.features"
        )
    return list(dict.fromkeys(tags))
