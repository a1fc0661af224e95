"""Counts pairs of levels in an array."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import numpy.typing as npt

from texdsl.core import limits
from texdsl.core.arguments import Offsets, as_integer, as_offsets
from texdsl.core.directions import MEASURED_OFFSETS, offsets_in
from texdsl.core.errors import LimitError, UsageError
from texdsl.core.jit import kernel
from texdsl.core.pickling import public
from texdsl.core.progress import working
from texdsl.core.window import Array, Vector, Window, pair_starts
from texdsl.stats.cooccurrence import Cooccurrence, symmetrised
from texdsl.stats.pair_counts import count_offsets


@public("texdsl")
@working("Counting")
def measure(
    image: npt.ArrayLike,
    offset: Offsets = MEASURED_OFFSETS,
    levels: int | None = None,
    mask: npt.ArrayLike | None = None,
    symmetric: bool = False,
) -> Cooccurrence:
    """Count the grey-level co-occurrence matrix (GLCM) of a picture.

    Parameters
    ----------
    image : array_like, shape (rows, cols) or (slices, rows, cols)
        Whole grey levels that count from 0. Nothing is rescaled; use `texdsl.read` to open and
        discretise a photograph. Pixels that are NaN, or masked in a masked array, are left out.
    offset : tuple of int, or a list of them, optional
        The step `(drow, dcol)` from the first pixel of a pair to the second, or a list of steps. By
        default, one pixel to the right. In a volume, a step is `(dslice, drow, dcol)`, a pair stays
        within the slices, and the default is the list of all 13 directions, less any in which the
        region has no pair.
    levels : int, optional
        The side of the matrix. By default, one more than the highest level that is counted.
    mask : array_like, in the image's shape, optional
        A region of interest (ROI), true or non-zero inside. A pair counts only if both of its
        pixels are inside.
    symmetric : bool, optional
        If True, count each pair in both orders, as Haralick et al. and IBSI do.

    Returns
    -------
    Cooccurrence
        The matrix, normalised to sum to 1. Its `features` method gives the Haralick features.

    See Also
    --------
    Recipe.predict : Derive the same matrix from a model.

    References
    ----------
    .. [1] Haralick, R. M., Shanmugam, K. and Dinstein, I. (1973). "Textural features for image
           classification." IEEE Transactions on Systems, Man, and Cybernetics SMC-3, 610–621.
    .. [2] Zwanenburg, A., Leger, S., Vallières, M. and Löck, S. (2016). "Image Biomarker
           Standardisation Initiative." arXiv:1612.07003.

    Examples
    --------
    >>> import texdsl
    >>> image = [[0, 0, 1],
    ...          [0, 1, 1]]
    >>> result = texdsl.measure(image, (0, 1))
    >>> result.matrix.tolist(), result.pairs
    ([[0.25, 0.5], [0.0, 0.25]], 4)
    >>> result.features()["contrast"]
    0.5
    >>> texdsl.measure(image, (0, 1), mask=[[1, 1, 1], [0, 0, 0]]).matrix.tolist()
    [[0.5, 0.5], [0.0, 0.0]]
    """
    pixels, count = checked_levels(image, levels, mask)
    offsets, single = offsets_for(pixels, offset, lambda: pixels < count)
    limits.require_memory(32 * len(offsets) * count**2, "these matrices")
    counts = count_offsets(pixels, pixels, count, offsets)
    results = [from_counts(*each, bool(symmetric)) for each in zip(counts, offsets, strict=True)]
    return results[0] if single else Cooccurrence.stack(results)


def could_be_colors(array: Array) -> bool:
    """Whether three axes may be a picture with colours or opacity, rather than a volume."""
    return array.ndim == 3 and 2 <= array.shape[2] <= 4


def offsets_for(
    array: Array, offset: Offsets, valid: Callable[[], Array]
) -> tuple[list[Vector], bool]:
    """As `offsets_in`. What could be a colour picture is a volume only if its offsets say so."""
    if could_be_colors(array) and len(as_offsets(offset)[0][0]) == 2:
        raise UsageError(
            f"the image must have rows and columns, and the shape {array.shape} suggests colours",
            "take one channel; or, if it is a volume, give offsets such as (1, 0, 0)",
        )
    valid = cache(valid)
    return offsets_in(offset, array.ndim, lambda step: has_pairs(valid(), step))


def count_pairs(first: Array, second: Array, levels: int) -> Array:
    """How often each level in `first` meets each level at the same place in `second`."""
    counts = np.zeros((levels, levels), np.int64)
    as_volume = (None,) * (3 - first.ndim)
    _count(first[as_volume], second[as_volume], counts)
    return counts


@kernel
def _count(first: Array, second: Array, counts: Array) -> None:
    for index in range(first.shape[0]):
        for row in range(first.shape[1]):
            for col in range(first.shape[2]):
                counts[first[index, row, col], second[index, row, col]] += 1


def pair_ends(image: Array, offset: Vector) -> tuple[Array, Array]:
    """Views of the first and of the second pixel of every pair at the offset."""
    whole = Window.of(image.shape[: len(offset)])
    starts = pair_starts(whole.shape, offset)
    if starts.area == 0:
        return image[:0], image[:0]
    return whole.crop(image, starts), whole.crop(image, starts.moved(offset))


def has_pairs(valid: Array, offset: Vector) -> bool:
    first, second = pair_ends(valid, offset)
    # A volume goes slice by slice, because the first usually settles it.
    parts = zip(first, second, strict=True) if valid.ndim == 3 else [(first, second)]
    return any(np.logical_and(*part).any() for part in parts)


def no_pairs(offset: Any) -> UsageError:
    return UsageError(
        f"the image has no pair of valid pixels at the offset {offset}",
        "the offset must be shorter than the image, and the mask must hold both pixels",
    )


def from_counts(counts: Array, offset: Vector, symmetric: bool) -> Cooccurrence:
    pairs = int(counts.sum())
    if pairs == 0:
        raise no_pairs(offset)
    matrix = symmetrised(counts / pairs) if symmetric else counts / pairs
    error = np.full_like(matrix, np.nan)
    return Cooccurrence(offset, matrix, "measured", error, pairs=pairs, symmetric=symmetric)


def with_invalid(image: Any, mask: Any) -> tuple[Array, Any]:
    """The image as a plain array, and where it is masked, NaN or outside the mask."""
    array = _numbers(image, "the image")
    invalid = np.ma.getmask(image)
    if mask is not None:
        outside = outside_mask(mask, array.shape)
        invalid = outside if invalid is np.ma.nomask else invalid | outside
    if array.dtype.kind == "f":
        invalid = invalid | np.isnan(array)
    return array, invalid


def outside_mask(mask: Any, shape: Vector) -> Array:
    """Where the mask is 0, NaN or itself masked."""
    values = _numbers(mask, "the mask")
    if values.shape != shape:
        raise UsageError(f"the mask has the shape {values.shape}, and the image {shape}")
    outside: Array = np.logical_not(values)
    if values.dtype.kind == "f":
        outside |= np.isnan(values)
    if np.ma.is_masked(mask):
        outside |= np.ma.getmask(mask)
    return outside


def checked_levels(image: Any, levels: int | None, mask: Any) -> tuple[Array, int]:
    """The image and its number of levels. Invalid pixels are set to one past the last level."""
    array, invalid = with_invalid(image, mask)
    if invalid.any():
        array = np.where(invalid, 0, array) if array.dtype.kind == "f" else array * ~invalid
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.floor(array))).all():
        raise UsageError(
            "the image holds values that are not whole", "discretise it into levels first"
        )
    lowest, highest = int(array.min()), int(array.max())
    if lowest < 0:
        raise UsageError(f"the image holds the level {lowest}", "levels count from 0")
    count = highest + 1 if levels is None else as_integer(levels, "levels", 1)
    if highest >= count:
        raise UsageError(f"the image holds the level {highest}, too high for levels={count}")
    if count > limits.LEVELS:
        raise LimitError(
            f"{count:,} levels are over the limit of {limits.LEVELS:,}",
            "discretise the image first",
        )
    if not invalid.any():
        return np.require(array, np.min_scalar_type(count - 1), ["C", "W"]), count
    pixels = array.astype(np.min_scalar_type(count), order="C")
    pixels += invalid * pixels.dtype.type(count)
    return pixels, count


def refuse_palette_image(value: Any, name: str) -> None:
    """Refuse a Pillow image with a palette, whose indices NumPy would mistake for greys."""
    if hasattr(value, "getpalette") and value.mode in ("P", "PA"):
        raise UsageError(f"{name} is a Pillow image with a palette", "open it with texdsl.read")


def _numbers(value: Any, name: str) -> Array:
    refuse_palette_image(value, name)
    if isinstance(value, str | os.PathLike):
        raise UsageError(
            f"{name} must be an array of numbers, not a path", "open it with texdsl.read"
        )
    if not isinstance(value, np.ndarray) and isinstance(size := getattr(value, "nbytes", 0), int):
        # A Dask or Zarr array is about to be read whole.
        limits.require_memory(size, f"holding {name}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise UsageError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        kind = f"an array of {array.dtype.name}" if array is value else type(value).__name__
        raise UsageError(f"{name} must be an array of numbers, not {kind}")
    if array.ndim not in (2, 3) or array.size == 0:
        raise UsageError(
            f"{name} must have rows and columns, not the shape {array.shape}",
            "a volume has slices, rows and columns",
        )
    return array
