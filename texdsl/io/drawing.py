"""Draws a texture's levels and a field's values as greys or colours."""

from collections.abc import Callable

import numpy as np

from texdsl.core.arguments import ValueRange
from texdsl.core.errors import UsageError
from texdsl.core.jit import kernel
from texdsl.core.node_types import Field, NodeType, Rgb, Texture
from texdsl.core.threads import each_in_parallel
from texdsl.core.window import Array

# So many values are drawn at a time, which keeps them in the cache.
_TOGETHER = 2**16


def natural_range(values: Array, rgb: bool) -> ValueRange:
    """RGB values are shown as given, and a grey field from its lowest value to its highest."""
    if rgb:
        return 0.0, 255.0
    low, high = float(values.min()), float(values.max())
    return (low, high) if low < high else (low - max(1, abs(low)), high + max(1, abs(low)))


def drawn(values: Array, span: ValueRange, palette: tuple[Rgb, ...] | None, depth: int) -> Array:
    """Whole numbers of 8 or 16 bits. Values beyond the span are clipped."""
    out = np.empty(values.shape if palette is None else (*values.shape, 3), f"uint{depth}")
    given, rows = values.reshape(-1), out.reshape(values.size, -1)
    white, ramp = 2.0**depth - 1, np.array(palette or ()) / 255
    stops = np.linspace(0, 1, len(ramp))

    def draw(part: slice) -> None:
        shares = (given[part].clip(*span) - span[0]) / (span[1] - span[0])
        if palette is None:
            shares *= white
            rows[part, 0] = np.rint(shares, out=shares)
        else:
            _along_ramp(np.asarray(shares, float), stops, ramp, white, rows[part])

    _in_parts(draw, values.size)
    return out


@kernel
def _along_ramp(shares: Array, stops: Array, ramp: Array, white: float, out: Array) -> None:
    """As `np.interp` for each channel, but the stops are even and so need no search."""
    last = len(stops) - 1
    slopes = np.zeros((last + 1, 3))
    for stop in range(last):
        for channel in range(3):
            rise = ramp[stop + 1, channel] - ramp[stop, channel]
            slopes[stop, channel] = rise / (stops[stop + 1] - stops[stop])
    for at in range(len(shares)):
        share = shares[at]
        stop = min(max(int(share * last), 0), last)
        # Rounding can put a share on the wrong side of a stop.
        stop += int(stop < last and stops[stop + 1] <= share) - int(stops[stop] > share)
        for channel in range(3):
            value = slopes[stop, channel] * (share - stops[stop]) + ramp[stop, channel]
            out[at, channel] = np.rint(value * white)


def _in_parts(work: Callable[[slice], object], count: int) -> None:
    parts = [slice(start, start + _TOGETHER) for start in range(0, count, _TOGETHER)]
    each_in_parallel(work, parts, count)


def zoomed(pixels: Array, factor: int, axes: int) -> Array:
    """With each pixel as a square, or each voxel as a cube."""
    for axis in reversed(range(axes)):
        pixels = pixels.repeat(factor, axis)
    return pixels


def greys(levels: int) -> Array:
    """Each level's grey, over the full range of 8 bits, or of 16 if those are too few."""
    dtype = np.uint8 if levels <= 256 else np.uint16
    return np.rint(np.linspace(0, np.iinfo(dtype).max, levels)).astype(dtype)


def colors(levels: int, palette: tuple[Rgb, ...] | None) -> Array:
    """Each level's red, green and blue."""
    if palette is not None:
        return np.array(palette, np.uint8)
    return np.rint(np.linspace([0] * 3, [255] * 3, levels)).astype(np.uint8)


def picture(pixels: Array, kind: NodeType, span: ValueRange | None = None) -> Array:
    """Bytes of red, green and blue."""
    if isinstance(kind, Field):
        span = span or kind.range or natural_range(pixels, kind.channels == 3)
        shown = drawn(pixels, span, kind.palette, 8)
        return shown if kind.palette or kind.channels == 3 else shown[..., None].repeat(3, axis=-1)
    if isinstance(kind, Texture):
        table, levels = colors(kind.levels, kind.palette), pixels.reshape(-1)
        out = np.empty((*pixels.shape, 3), np.uint8)
        rows = out.reshape(-1, 3)
        _in_parts(lambda part: np.copyto(rows[part], table.take(levels[part], 0)), pixels.size)
        return out
    raise UsageError(f"{kind} cannot be drawn")
