"""Counts pairs of levels in an array."""

from typing import Any

import numpy as np

from texdsl.ground import limits
from texdsl.ground.cooccurrence import Cooccurrence, symmetrised
from texdsl.ground.errors import LimitError, UsageError
from texdsl.ground.jit import kernel
from texdsl.ground.window import Array, Pair, Window, as_integer, as_offsets, pair_starts


def measure(
    image: Any,
    offset: Any = (0, 1),
    levels: int | None = None,
    mask: Any = None,
    symmetric: bool = False,
) -> Cooccurrence:
    """Count the co-occurrence matrix of a 2-D array of levels.

    Parameters
    ----------
    image
        Whole numbers from 0 up. Nothing is rescaled.
    offset
        `(drow, dcol)`, or a list of such pairs.
    levels
        The matrix's size; by default, one more than the highest valid level.
    mask
        True where a pixel is valid. A pair counts only if both are. NaN is never valid.
    symmetric
        Count each pair in both orders.

    Examples
    --------
    >>> measure([[0, 0, 1]], (0, 1)).matrix.tolist()
    [[0.5, 0.5], [0.0, 0.0]]
    """
    offsets, single = as_offsets(offset)
    pixels, count = _checked_levels(image, levels, mask)
    limits.require_memory(32 * len(offsets) * count**2, "these matrices")
    results = [_measure_at(pixels, count, each, bool(symmetric)) for each in offsets]
    return results[0] if single else Cooccurrence.stack(results)


def count_pairs(first: Array, second: Array, levels: int) -> Array:
    """How often each level in `first` meets each level at the same place in `second`."""
    counts = np.zeros((levels, levels), np.int64)
    _count(first, second, counts)
    return counts


@kernel
def _count(first: Array, second: Array, counts: Array) -> None:
    for row in range(first.shape[0]):
        for col in range(first.shape[1]):
            counts[first[row, col], second[row, col]] += 1


def _measure_at(pixels: Array, levels: int, offset: Pair, symmetric: bool) -> Cooccurrence:
    whole, starts = Window(0, 0, *pixels.shape), pair_starts(pixels.shape, offset)
    first, second = whole.crop(pixels, starts), whole.crop(pixels, starts.moved(offset))
    counts = count_pairs(first, second, levels + 1)[:levels, :levels]
    pairs = int(counts.sum())
    if pairs == 0:
        raise UsageError(
            f"the image has no pair of valid pixels at the offset {offset}",
            f"it has {whole.rows} rows and {whole.cols} columns; check the offset and the mask",
        )
    matrix = symmetrised(counts / pairs) if symmetric else counts / pairs
    error = np.full_like(matrix, np.nan)
    return Cooccurrence(offset, matrix, "measured", error, pairs=pairs, symmetric=symmetric)


def _checked_levels(image: Any, levels: int | None, mask: Any) -> tuple[Array, int]:
    """The image with its invalid pixels at one level past the last, and the level count."""
    array = _plane(image, "the image")
    invalid = np.ma.getmask(image)
    if mask is not None:
        valid = _plane(mask, "the mask")
        if valid.shape != array.shape:
            raise UsageError(f"the mask has the shape {valid.shape}, and the image {array.shape}")
        invalid = invalid | (valid == 0) | np.isnan(valid)
    if array.dtype.kind == "f":
        invalid = invalid | np.isnan(array)
    if invalid.any():
        array = np.where(invalid, 0, array)
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.floor(array))).all():
        raise UsageError("the image holds values that are not whole", "quantise it to levels first")
    lowest, highest = int(array.min()), int(array.max())
    if lowest < 0:
        raise UsageError(f"the image holds the level {lowest}", "levels count from 0")
    count = highest + 1 if levels is None else as_integer(levels, "levels", 1)
    if highest >= count:
        raise UsageError(f"the image holds the level {highest}, too high for levels={count}")
    if count > limits.LEVELS:
        raise LimitError(
            f"{count:,} levels are over the limit of {limits.LEVELS:,}", "quantise the image first"
        )
    pixels = array.astype(np.min_scalar_type(count))
    if invalid.any():
        pixels[invalid] = count
    return pixels, count


def _plane(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise UsageError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise UsageError(f"{name} must be an array of numbers, not {type(value).__name__}")
    if array.ndim != 2 or array.size == 0:
        raise UsageError(f"{name} must have rows and columns, not the shape {array.shape}")
    return array
