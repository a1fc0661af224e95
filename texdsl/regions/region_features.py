"""What `Recipe.features` gives: each feature's mean and 95% interval in one region."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from texdsl.core.display import Displayed
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import working
from texdsl.core.window import Array, Vector, pixel_noun
from texdsl.regions.region_study import RegionStudy, Summary
from texdsl.regions.size_curves import SizeCurves, as_plotted_tags, size_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@public("texdsl")
@picklable("RegionFeatures")
@dataclass(frozen=True, eq=False, repr=False)
class RegionFeatures(Displayed):
    """What to expect of IBSI's texture features in one region. `Recipe.features` returns one.

    Each dict is keyed by IBSI's tags, such as "cm_contrast", as `texdsl.features` is.

    Attributes
    ----------
    mean : dict of str to float
        Each feature's mean over the renders in which it has a value.
    low, high : dict of str to float
        The interval in which the feature falls in 95% of renders, with 2.5% beyond each end. It
        holds more where values are often equal. It is NaN if fewer than 39 replicates had a value.
    error : dict of str to float
        The standard error of the mean. It is 0 if the result is exact, and also if all the
        replicates agreed, although something too rare to show in them may still happen.
    undefined : dict of str to float
        The share of the replicates in which the feature's formula divided by 0 or had nothing to
        count. `texdsl.features` says what value it then takes.
    values : dict of str to numpy.ndarray
        The feature's value in each replicate.
    exact : bool
        True if nothing in the recipe is random, so that one render gave the answer.
    reason : str
        What was simulated, and whether the result depends on where the region lies.
    replicates : int
        The number of renders.
    aggregation : str
        How slices and directions were combined, such as "3D_avg".
    size : int
        The number of pixels or voxels in the region.
    shape : tuple of int
        The sides of the smallest box that holds the region.
    note : str
        How the mask was read.

    Examples
    --------
    >>> import texdsl
    >>> expected = texdsl.compile("markov(MK1)").features(shape=16, families="cm")
    >>> expected
    <RegionFeatures: 25 features in 256 pixels, estimated>
    >>> [round(each["cm_contrast"], 2) for each in (expected.low, expected.mean, expected.high)]
    [0.83, 1.11, 1.39]
    """

    mean: dict[str, float]
    low: dict[str, float]
    high: dict[str, float]
    error: dict[str, float]
    undefined: dict[str, float]
    values: dict[str, Array]
    exact: bool
    reason: str
    replicates: int
    aggregation: str
    size: int
    shape: Vector
    note: str
    _study: RegionStudy
    # The sizes that were simulated so far, so that a second plot costs nothing.
    _summaries: dict[int, Summary] = field(default_factory=dict)

    @working("Predicting")
    def by_size(self, sizes: Iterable[int] | None = None) -> SizeCurves:
        """Give the same features for smaller and larger regions of the same shape.

        The region is scaled about its centre, and one of a single slice stays a single slice. Each
        size takes as many renders as this result did, and is simulated only once.

        Parameters
        ----------
        sizes : list of int, optional
            The numbers of pixels or voxels to aim for; a shape cannot have every number. The
            region's own size is always included. By default, each size is four times the last.

        Returns
        -------
        SizeCurves
            The means and intervals at each size, and the exact limits that are known.

        Examples
        --------
        >>> import texdsl
        >>> expected = texdsl.compile("markov(MK1)").features(shape=8, families="cm")
        >>> curves = expected.by_size([16, 256])
        >>> curves.sizes.tolist(), round(curves.limit["cm_joint_entr"], 2)
        ([16, 64, 256], 3.04)
        """
        own = Summary(self.mean, self.low, self.high, self.error, self.undefined, self.values)
        self._summaries.setdefault(self.size, own)
        return size_curves(self._study, sizes, self._summaries)

    def plot(
        self, features: str | Iterable[str] | None = None, sizes: Iterable[int] | None = None
    ) -> Figure:
        """Plot features against the size of the region, beside their exact limits.

        This is short for `by_size(sizes).plot(features)`.

        Parameters
        ----------
        features : str or list of str, optional
            Tags such as "cm_contrast", families such as "rlm", or "all". By default, up to six.
        sizes : list of int, optional
            The numbers of pixels or voxels to aim for, as in `by_size`.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with a panel for each feature.

        Examples
        --------
        >>> import texdsl
        >>> expected = texdsl.compile("markov(MK1)").features(shape=8, families="cm")
        >>> expected.plot(["cm_contrast", "cm_joint_entr"], [16, 256]).savefig("sizes.png")
        """
        tags = as_plotted_tags(features, self.mean)
        return self.by_size(sizes).plot(tags)

    def __repr__(self) -> str:
        region = f"{self.size:,} {pixel_noun(len(self.shape))}{'s' * (self.size > 1)}"
        kind = "exact" if self.exact else "estimated"
        return f"<RegionFeatures: {len(self.mean)} features in {region}, {kind}>"


def region_features(study: RegionStudy) -> RegionFeatures:
    region = study.region
    return RegionFeatures(
        *study.summaries([region])[0],
        study.exact,
        study.reason,
        study.replicates,
        study.aggregation,
        region.size,
        region.box.shape,
        study.note,
        study,
    )
