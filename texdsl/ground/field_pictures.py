"""Draws a field's values as greys or colours, and writes the formats that Pillow lacks."""

import math
import struct
import zlib
from typing import Any, BinaryIO

import numpy as np

from texdsl.ground.errors import UsageError
from texdsl.ground.types import LARGEST_VALUE, Color
from texdsl.ground.window import Array

Span = tuple[float, float]

# The depth at which a TIFF holds the values themselves.
FLOAT = 32


def as_range(value: Any, written: str = "") -> Span:
    try:
        low, high = map(float, value)
    except (TypeError, ValueError):
        low = high = math.nan
    if isinstance(value, str) or not -LARGEST_VALUE <= low < high <= LARGEST_VALUE:
        raise UsageError(f"a range is two numbers, the lower first, not {written or value!r}")
    return low, high


def chosen_depth(kind: str, depth: Any, colored: bool) -> int | None:
    """The bits for each channel in a file of this kind."""
    if depth not in (None, 8, 16, FLOAT):
        raise UsageError(f"depth must be 8, 16 or 32, not {depth!r}")
    if kind == "NPY":
        return None
    if kind == "PNG" and depth == FLOAT:
        raise UsageError("a PNG cannot hold 32-bit values", "save as .tif or .npy")
    return int(depth or (FLOAT if kind == "TIFF" and not colored else 8))


def natural_range(values: Array) -> Span:
    """RGB values are shown as given, and a grey field from its lowest value to its highest."""
    if values.ndim == 3:
        return 0.0, 255.0
    low, high = float(values.min()), float(values.max())
    return (low, high) if low < high else (low - max(1, abs(low)), high + max(1, abs(low)))


def drawn(values: Array, span: Span, palette: tuple[Color, ...] | None, depth: int) -> Array:
    """Whole numbers of 8 or 16 bits. Values beyond the span are clipped."""
    shares = (values.clip(*span) - span[0]) / (span[1] - span[0])
    if palette is not None:
        stops = np.linspace(0, 1, len(palette))
        shares = np.stack([np.interp(shares, stops, x / 255) for x in np.transpose(palette)], -1)
    shares *= 2**depth - 1
    return np.rint(shares, out=shares).astype(f"uint{depth}")


def write_tiff(file: BinaryIO, pixels: Array, text: str) -> None:
    import tifffile

    photometric = "rgb" if pixels.ndim == 3 else "minisblack"
    tifffile.imwrite(file, pixels, photometric=photometric, description=text, metadata=None)


def write_deep_rgb_png(file: BinaryIO, pixels: Array, signature: bytes, note: bytes) -> None:
    rows, cols, _ = pixels.shape
    # Each line starts with a 0, for no filter.
    lines = np.pad(pixels.astype(">u2").view(np.uint8).reshape(rows, -1), ((0, 0), (1, 0)))
    header, data = struct.pack(">IIBBBBB", cols, rows, 16, 2, 0, 0, 0), zlib.compress(lines.data)
    parts = [(b"IDAT", data[at : at + 2**24]) for at in range(0, len(data), 2**24)]
    file.write(signature)
    for name, body in (b"IHDR", header), (b"tEXt", note), *parts, (b"IEND", b""):
        file.write(struct.pack(">I", len(body)) + name + body)
        file.write(struct.pack(">I", zlib.crc32(name + body)))
