"""Takes an image through counting, formulas and aggregation to IBSI's texture features."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from texdsl.core.arguments import as_integer
from texdsl.core.errors import UsageError
from texdsl.core.pickling import public
from texdsl.core.progress import working
from texdsl.core.window import Array
from texdsl.stats.counting import could_be_colors
from texdsl.stats.families.aggregation import as_aggregation, averaged
from texdsl.stats.families.family_counts import count_in_batches
from texdsl.stats.families.formulas import family_features
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tags import TAGS, as_families


class Extraction(NamedTuple):
    """A region's features, and how they were counted."""

    values: dict[str, float]
    # The tags to which IBSI gives no value here. Each has its customary value, or else NaN.
    undefined: list[str]
    aggregation: str
    distance: int
    coarseness: int
    levels: int
    pixels: int


class Extractor(NamedTuple):
    """A caller's settings, checked once for any number of regions."""

    families: tuple[str, ...]
    aggregation: str | None
    distance: int
    coarseness: int

    @classmethod
    def of(cls, families: Any, aggregation: Any, distance: Any, coarseness: Any) -> "Extractor":
        return cls(
            as_families(families),
            None if aggregation is None else as_aggregation(aggregation, 3).name,
            as_integer(distance, "the distance", 1),
            as_integer(coarseness, "the coarseness", 0),
        )

    def applied(self, roi: Roi) -> Extraction:
        method = as_aggregation(self.aggregation, roi.axes)
        settings = self.distance, self.coarseness
        batches: dict[str, list[Array]] = {family: [] for family in self.families}
        for counted in count_in_batches(roi, self.families, method, *settings):
            batches[counted.family].append(np.array([*family_features(*counted).values()]))
            del counted  # Before the next is counted.
        values: dict[str, float] = {}
        undefined: list[str] = []
        for family, parts in batches.items():
            of_each_matrix = dict(zip(TAGS[family], np.hstack(parts), strict=True))
            values |= averaged(of_each_matrix)
            strict = averaged(of_each_matrix, strict=True)
            undefined += [tag for tag, value in strict.items() if math.isnan(value)]
        pixels = int(roi.voxels(by_slice=False)[0])
        return Extraction(values, undefined, method.name, *settings, roi.levels, pixels)


@public("texdsl")
@working("Counting")
def features(
    image: npt.ArrayLike,
    mask: npt.ArrayLike | None = None,
    aggregation: str | None = None,
    *,
    families: str | Iterable[str] | None = None,
    levels: int | None = None,
    distance: int = 1,
    coarseness: int = 0,
    strict: bool = False,
) -> dict[str, float]:
    """Count the 95 texture features of the Image Biomarker Standardisation Initiative (IBSI).

    Parameters
    ----------
    image : array_like, shape (rows, cols) or (slices, rows, cols)
        Whole grey levels that count from 0. The formulas number level 0 as 1, as IBSI does, so
        subtract 1 from an image whose levels already count from 1. Nothing is rescaled; use
        `texdsl.read` to open and discretise a scan. Pixels that are NaN, or masked in a masked
        array, are left out.
    mask : array_like, in the image's shape, optional
        A region of interest (ROI), true or non-zero inside. By default, all the valid pixels. The
        distance of a zone is measured to the border of this mask, even if some pixels inside it
        are left out: it is IBSI's morphological mask.
    aggregation : {"2D_avg", "2D_comb", "2_5D_avg", "2_5D_comb", "3D_avg", "3D_comb"}, optional
        "2D" counts each slice by itself and averages the features, "2_5D" adds up the slices'
        matrices, and "3D" also counts across the slices. "avg" averages the features over the
        directions, and "comb" adds up the directions' matrices. "2D", "2_5D" and "3D" alone mean
        "avg". The default is "2D_avg" for a plane and "3D_avg" for a volume.
    families : str or list of str, optional
        Any of "cm" (co-occurrence), "rlm" (run length), "szm" (size zone), "dzm" (distance zone),
        "ngt" (grey tone difference) and "ngl" (dependence), or of their abbreviations "glcm",
        "glrlm", "glszm", "gldzm", "ngtdm" and "ngldm". By default, all six.
    levels : int, optional
        The number of grey levels, IBSI's N_g. By default, one more than the highest level in the
        region. It affects only "cm_inv_diff_norm" and "cm_inv_diff_mom_norm".
    distance : int, optional
        The number of steps between the pixels of a pair in "cm", and the reach of a neighbourhood
        along each axis in "ngt" and "ngl".
    coarseness : int, optional
        In "ngl", the most by which a dependent neighbour's level may differ: IBSI's alpha.
    strict : bool, optional
        If True, give NaN for a feature whose formula divides by 0 in any of the matrices, rather
        than the customary value in the notes below.

    Returns
    -------
    dict of str to float
        The features in IBSI's order, by its tags without the aggregation: "cm_contrast",
        "rlm_sre", "szm_sze" and so on.

    See Also
    --------
    measure : Count the co-occurrence matrix itself.

    Notes
    -----
    A slice or direction with nothing to count is left out of a mean. If no two pixels are
    neighbours, the "cm" and "ngt" features are NaN. Three formulas can divide by 0, and IBSI gives
    them no value there. In a matrix of one level, "cm_corr" is then 1 and "cm_info_corr1" is 0.
    If every level times its probability is the same, "ngt_busyness" is 0.

    References
    ----------
    .. [1] Zwanenburg, A., Leger, S., Vallières, M. and Löck, S. (2016). "Image Biomarker
           Standardisation Initiative." arXiv:1612.07003.

    Examples
    --------
    >>> import texdsl
    >>> image = [[0, 0, 1],
    ...          [0, 2, 1]]
    >>> values = texdsl.features(image)
    >>> len(values), values["szm_z_perc"], values["rlm_r_perc"]
    (95, 0.5, 0.8333333333333334)
    >>> list(texdsl.features(image, families="ngtdm"))
    ['ngt_coarseness', 'ngt_contrast', 'ngt_busyness', 'ngt_complexity', 'ngt_strength']
    """
    extractor = Extractor.of(families, aggregation, distance, coarseness)
    roi = Roi.of(image, mask, levels)
    if aggregation is None and mask is None and could_be_colors(array := np.asarray(image)):
        raise UsageError(
            f"the image must have rows and columns, and the shape {array.shape} suggests colours",
            "take one channel; or, if it is a volume, give an aggregation such as '3D_avg'",
        )
    result = extractor.applied(roi)
    return result.values | dict.fromkeys(result.undefined if strict else (), math.nan)
