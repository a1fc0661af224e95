"""Discretises a picture's values into grey levels, and reports how it did so."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from texdsl.core import limits
from texdsl.core.arguments import as_integer, as_range
from texdsl.core.errors import UsageError, counted
from texdsl.core.window import Array

BINNINGS = "probability", "width"
# How a note ends if the values were levels already.
AS_THEY_ARE = "taken as they are"


class Binned(NamedTuple):
    # Masked where a pixel is invalid, if any is.
    pixels: Array
    levels: int
    note: str


def binned(
    values: Array, levels: int | None, binning: str | None = None, span: Any = None
) -> Binned:
    """Discretise the values. Without `levels`, they must be levels already.

    Values that are masked, NaN or infinite are invalid, and are masked in the result.
    """
    data, invalid, valid = _sorted_out(values)
    low, high = valid.min().item(), valid.max().item()
    whole = low >= 0 and (data.dtype.kind != "f" or bool((valid % 1 == 0).all()))
    count, binning = _checked(levels, binning, span)
    if count is None and not (whole and high < limits.LEVELS):
        what = f"values up to {high:,.0f}" if whole else "values that are not levels"
        raise UsageError(
            f"the picture holds {what}; a texture has whole levels from 0 to {limits.LEVELS - 1:,}",
            "say how many levels to discretise it into, such as --levels 8, or levels=8 in Python",
        )
    if count is None or (binning is None and whole and high < count):
        count = count or int(high) + 1
        pixels = np.where(invalid, 0, data) if invalid.any() else data
        note = f"{counted(count, 'level')}, {AS_THEY_ARE}"
    else:
        edges, how = _edges(valid, count, binning, (low, high) if span is None else as_range(span))
        pixels, note = np.searchsorted(edges, data, "right"), f"{counted(count, 'level')} {how}"
    return _as_levels(pixels, invalid, count, note)


def binned_by_width(values: Array, width: Any, start: float | None) -> Binned:
    """IBSI's fixed bin size. Bins begin at `start` if it is finite, else at the lowest value."""
    if isinstance(width, bool) or not (isinstance(width, Real) and 0 < float(width) < math.inf):
        raise UsageError(f"the bin width must be a number above 0, not {width!r}")
    data, invalid, valid = _sorted_out(values)
    low = start if start is not None and math.isfinite(start) else float(valid.min())
    if not (last := (float(valid.max()) - low) / float(width)) < limits.LEVELS:
        raise UsageError(
            f"bins of width {width:g} from {low:g} to {valid.max():g} would be over the limit of "
            f"{limits.LEVELS:,} levels",
            "use wider bins, or narrow the values with --within",
        )
    pixels = np.floor((np.where(invalid, np.float64(low), data) - low) / float(width))
    count = int(last) + 1
    note = f"{counted(count, 'level')} of width {width:g} from {low:g}"
    return _as_levels(pixels, invalid, count, note)


def _sorted_out(values: Array) -> tuple[Array, Any, Array]:
    """All the values, where they are invalid, and the valid ones."""
    data, invalid = np.ma.getdata(values), np.ma.getmask(values)
    if data.dtype.kind == "f":
        invalid = invalid | ~np.isfinite(data)
    valid = data[~invalid] if invalid.any() else data
    if valid.size == 0:
        raise UsageError("the picture has no valid pixel", "check its mask and its transparency")
    return data, invalid, valid


def _as_levels(pixels: Array, invalid: Any, count: int, note: str) -> Binned:
    pixels = pixels.astype(np.min_scalar_type(count - 1), copy=False)
    if invalid.any():
        pixels = np.ma.masked_array(np.where(invalid, 0, pixels), invalid)
    return Binned(pixels, count, note)


def _checked(levels: Any, binning: str | None, span: Any) -> tuple[int | None, str | None]:
    if binning not in (None, *BINNINGS):
        raise UsageError(f"binning must be 'probability' or 'width', not {binning!r}")
    if span is not None and binning == "probability":
        raise UsageError("a range applies only to levels of equal width")
    if levels is None:
        if binning is not None or span is not None:
            raise UsageError("a binning or a range needs a number of levels too")
        return None, None
    if (count := as_integer(levels, "levels", 1)) > limits.LEVELS:
        raise UsageError(f"{count:,} levels are over the limit of {limits.LEVELS:,}", "use fewer")
    return count, binning if span is None else "width"


def _edges(
    valid: Array, count: int, binning: str | None, span: tuple[float, float]
) -> tuple[Array, str]:
    """The values at which the levels 1, 2... begin."""
    if binning == "width":
        low, high = map(float, span)
        edges = low + (high - low) * np.arange(1, count) / count
        how = f"of equal width from {low:g} to {high:g}"
        if beyond := np.count_nonzero((valid < np.float64(low)) | (valid > np.float64(high))):
            how += f", the end ones taking {counted(int(beyond), 'pixel')} beyond that"
        return edges if low < high else edges[:0], how
    edges, how = _equal_probability(valid, count), "of equal probability"
    if (used := len(edges) + 1) < count:
        how += f", of which the picture's values fill only the first {used}"
    return edges, how


def _equal_probability(valid: Array, count: int) -> Array:
    """The edges of levels of equal probability, as in Haralick, Shanmugam and Dinstein (1973).

    Each level in turn takes an equal share of the pixels that remain. Equal values stay together,
    and no level is left empty while there are values to fill it.
    """
    if valid.dtype in (np.uint8, np.uint16):
        tally = np.bincount(valid.ravel())
        values, tally = np.flatnonzero(tally), tally[tally > 0]
    else:
        values, tally = np.unique(valid, return_counts=True)
    below = np.concatenate([[0], np.cumsum(tally)])
    count, starts = min(count, len(values)), [0]
    for remaining in range(count, 1, -1):
        target = below[starts[-1]] + (below[-1] - below[starts[-1]]) / remaining
        # To search for a float would convert the whole array, once for each level.
        above = int(np.searchsorted(below, math.ceil(target)))
        nearest = above - bool(target - below[above - 1] <= below[above] - target)
        starts.append(min(max(nearest, starts[-1] + 1), len(values) - remaining + 1))
    return values[starts[1:]]
