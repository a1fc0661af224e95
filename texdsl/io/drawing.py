"""Draws a texture's levels and a field's values as greys or colours."""

import numpy as np

from texdsl.core.arguments import ValueRange
from texdsl.core.errors import UsageError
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
    stops = np.linspace(0, 1, len(palette or ()))

    def draw(start: int) -> None:
        part = slice(start, start + _TOGETHER)
        shares = (given[part].clip(*span) - span[0]) / (span[1] - span[0])
        ramps = () if palette is None else np.transpose(palette) / 255
        for channel, x in enumerate([np.interp(shares, stops, x) for x in ramps] or [shares]):
            x *= 2**depth - 1
            rows[part, channel] = np.rint(x, out=x)

    each_in_parallel(draw, range(0, values.size, _TOGETHER), values.size)
    return out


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
        return colors(kind.levels, kind.palette).take(pixels, axis=0)
    raise UsageError(f"{kind} cannot be drawn")
