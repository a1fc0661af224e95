"""`texdsl.read`: from a picture file to an array that is ready to be measured."""

from __future__ import annotations

from typing import TYPE_CHECKING

from texdsl.core.errors import UsageError
from texdsl.core.pickling import public
from texdsl.core.progress import working
from texdsl.io import masks
from texdsl.io.formats.raster import Selection
from texdsl.io.picture_files import open_picture

if TYPE_CHECKING:
    from texdsl.core.window import Array
    from texdsl.io.files import PathLike
    from texdsl.io.picture_files import PictureLike


@public("texdsl")
@working("Reading")
def read(
    path: PathLike,
    levels: int | None = None,
    *,
    binning: str | None = None,
    range: tuple[float, float] | None = None,
    color: bool = False,
    band: int | None = None,
    page: int | None = None,
    stored: bool = False,
    bin_width: float | None = None,
    within: tuple[float, float] | None = None,
    mask: PictureLike | None = None,
    label: int | None = None,
    volume: bool | None = None,
) -> Array:
    """Read a picture or a volume as an array, and optionally discretise it into grey levels.

    An ordinary picture is read as it looks. A scientific file (GeoTIFF, ImageJ, OME, DICOM, NIfTI
    or NRRD) gives its stored values, with its slope and intercept applied.

    Parameters
    ----------
    path : str or path-like
        A PNG, TIFF, JPEG, JPEG 2000, GIF, WebP, BMP, PGM, DICOM, NIfTI, NRRD or .npy file, or a
        grid of values in CSV. The format is told from the content. A folder of DICOM slices, or a
        Zarr store, is read too.
    levels : int, optional
        Discretise the values into this many levels. Whole values from 0 to `levels - 1` are kept as
        they are, unless `binning` or `range` is given.
    binning : {"probability", "width"}, optional
        Whether the levels hold equal numbers of pixels (the default) or equal ranges of values.
    range : (float, float), optional
        The values that levels of equal width span; giving it selects that binning. By default, the
        lowest and the highest value.
    color : bool, optional
        If True, keep red, green and blue along a last axis. Otherwise colour is converted to grey.
    band : int, optional
        Take this band (channel) alone, counting from 0.
    page : int, optional
        Take this page of a stack, or this slice of a volume, counting from 0.
    stored : bool, optional
        If True, give the numbers in the file itself, such as a palette's indices, with no
        inversion, slope or intercept.
    bin_width : float, optional
        Discretise into bins of this width, instead of into a number of `levels`. They start at the
        low end of `within`, or else at the lowest valid value.
    within : (float, float), optional
        Treat values outside this range as invalid, as IBSI's re-segmentation does [2]_. Both ends
        are included, and either may be infinite.
    mask : array_like, str or path-like, optional
        A region of interest (ROI). Pixels where it is 0 are invalid, and play no part in the
        discretisation. A file on the picture's physical grid in another orientation is turned to
        match, and a volume's mask on another grid is refused.
    label : int, optional
        Keep only the region of `mask` that has this label. By default, all regions are pooled.
    volume : bool, optional
        If True, take the file as a volume even where it could be something else: an array whose
        last axis has up to 4 entries, or a stack that calls its pages time points or channels. If
        False, refuse a volume. By default, the file decides.

    Returns
    -------
    numpy.ndarray
        The values or levels, as `[row, col]` or `[slice, row, col]`. If a pixel is transparent,
        marked as missing by the file, or outside `mask` or `within`, this is a masked array, which
        `measure` and `fit` respect. A file that texdsl saved gives back its levels, or its field's
        values.

    References
    ----------
    .. [1] Haralick, R. M., Shanmugam, K. and Dinstein, I. (1973). "Textural features for image
           classification." IEEE Transactions on Systems, Man, and Cybernetics SMC-3, 610–621.
    .. [2] Zwanenburg, A. et al. (2020). "The Image Biomarker Standardization Initiative."
           Radiology 295, 328–338.

    Examples
    --------
    >>> import numpy as np
    >>> import texdsl
    >>> np.save("values.npy", [[10, 20, 30, 200]])
    >>> texdsl.read("values.npy", levels=2).tolist()
    [[0, 0, 1, 1]]
    >>> texdsl.read("values.npy", levels=2, binning="width").tolist()
    [[0, 0, 0, 1]]
    >>> texdsl.read("values.npy", bin_width=25, within=(0, 100)).tolist()
    [[0, 0, 1, None]]
    >>> texdsl.compile("markov(MK1)").save("block.nii.gz", (8, 16, 32))
    >>> texdsl.read("block.nii.gz").shape, texdsl.read("block.nii.gz", page=0).shape
    ((8, 16, 32), (16, 32))
    """
    picture = open_picture(
        path, Selection(page, band, bool(stored), None if volume is None else bool(volume))
    )
    grey = picture.grey()
    keeps_color = color and grey.notes != picture.notes
    region = masks.inside(grey, mask, label, page)
    if all(each is None for each in (levels, binning, range, bin_width)):
        region = region.within(within)
        return (picture.without(region.masked) if keeps_color else region).values
    if color:
        raise UsageError("only a grey picture can be discretised into levels; leave color out")
    return region.binned(levels, binning, range, bin_width, within).pixels
