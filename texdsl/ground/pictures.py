"""Draws levels as greys or colours, and saves them with their metadata."""

import io
import struct
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from texdsl.ground import field_pictures, limits
from texdsl.ground.errors import FileError, UsageError
from texdsl.ground.files import PathLike, as_path, whole_file
from texdsl.ground.metadata import Metadata
from texdsl.ground.types import Color, Field, NodeType, Texture
from texdsl.ground.window import Array

if TYPE_CHECKING:
    from PIL.Image import Image

FORMATS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".npy": "NPY"}

_PNG_KEYWORD = "texdsl"
_TIFF_DESCRIPTION = 270
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_TIFF_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def picture_format(path: PathLike) -> str:
    suffix = as_path(path).suffix.lower()
    if suffix not in FORMATS:
        raise UsageError(
            f"cannot tell how to save '{path}'",
            "end its name with .png, .tif, .npy or .zarr, which all keep every level",
        )
    return FORMATS[suffix]


def greys(levels: int) -> Array:
    """Each level's grey, over the full range of 8 bits, or of 16 if those are too few."""
    dtype = np.uint8 if levels <= 256 else np.uint16
    return np.rint(np.linspace(0, np.iinfo(dtype).max, levels)).astype(dtype)


def colors(levels: int, palette: tuple[Color, ...] | None) -> Array:
    """Each level's red, green and blue."""
    if palette is not None:
        return np.array(palette, np.uint8)
    return np.rint(np.linspace([0] * 3, [255] * 3, levels)).astype(np.uint8)


def picture(pixels: Array, kind: NodeType, span: field_pictures.Span | None = None) -> Array:
    """Bytes of red, green and blue."""
    if isinstance(kind, Field):
        span = span or kind.range or field_pictures.natural_range(pixels)
        shown = field_pictures.drawn(pixels, span, kind.palette, 8)
        return shown if shown.ndim == 3 else shown[..., None].repeat(3, axis=2)
    if isinstance(kind, Texture):
        return colors(kind.levels, kind.palette)[pixels]
    raise UsageError(f"{kind} cannot be drawn")


def save(path: PathLike, pixels: Array, metadata: Metadata) -> None:
    kind = picture_format(path)
    if (zoom := metadata.zoom) > 1:
        limits.require_memory(8 * pixels.size * zoom**2, f"zooming this picture {zoom} times")
        pixels = pixels.repeat(zoom, axis=0).repeat(zoom, axis=1)
    with whole_file(path) as file:
        write(file, kind, pixels, metadata)


def write(file: BinaryIO, kind: str, pixels: Array, metadata: Metadata) -> None:
    if kind == "NPY":
        # numpy.load reads the first array of a file and leaves the rest.
        np.save(file, pixels)
        np.save(file, np.frombuffer(metadata.to_json().encode(), np.uint8))
    elif metadata.depth is not None:
        _save_field(file, kind, pixels, metadata)
    elif kind == "PNG":
        _save_png(file, _drawn(pixels, metadata), metadata.to_json())
    else:
        tags = {_TIFF_DESCRIPTION: metadata.to_json()}
        _drawn(pixels, metadata).save(file, "TIFF", tiffinfo=tags)


def _save_field(file: BinaryIO, kind: str, values: Array, metadata: Metadata) -> None:
    from PIL import Image

    depth = metadata.depth or 8
    if depth == field_pictures.FLOAT:
        pixels = values.astype(np.float32)
    else:
        span = (0, 2**depth - 1) if metadata.raw else metadata.range
        span = span or field_pictures.natural_range(values)
        pixels = field_pictures.drawn(
            values, span, None if metadata.raw else metadata.palette, depth
        )
        metadata = replace(metadata, range=span)
    text = metadata.to_json()
    if kind == "TIFF":
        field_pictures.write_tiff(file, pixels, text)
    elif pixels.ndim == 3 and depth == 16:
        note = f"{_PNG_KEYWORD}\0{text}".encode()
        field_pictures.write_deep_rgb_png(file, pixels, _PNG_SIGNATURE, note)
    else:
        _save_png(file, Image.fromarray(pixels), text)


def _drawn(pixels: Array, metadata: Metadata) -> "Image":
    from PIL import Image

    if metadata.raw or metadata.levels is None:
        return Image.fromarray(pixels)
    if metadata.palette is None:
        return Image.fromarray(greys(metadata.levels)[pixels])
    table = colors(metadata.levels, metadata.palette)
    if (table == table[:, :1]).all() and len(set(metadata.palette)) == len(table):
        return Image.fromarray(table[:, 0][pixels])
    if metadata.levels > 256:
        return Image.fromarray(table[pixels])
    # Indexed colour keeps apart the levels that share a colour.
    image = Image.fromarray(pixels)
    image.putpalette(table.tobytes())
    return image


def _save_png(file: BinaryIO, image: "Image", text: str) -> None:
    from PIL.PngImagePlugin import PngInfo

    info = PngInfo()
    # Uncompressed: Pillow refuses to open a file whose compressed text is over a megabyte.
    info.add_text(_PNG_KEYWORD, text)
    image.save(file, "PNG", pnginfo=info)


def is_picture(data: bytes) -> bool:
    return data.startswith((_PNG_SIGNATURE, *_TIFF_SIGNATURES, np.lib.format.MAGIC_PREFIX))


def stored_metadata(data: bytes, name: str) -> Metadata | None:
    """The metadata in a picture file's bytes, if texdsl saved it."""
    try:
        text = _stored_text(data)
    except (
        OSError,
        ValueError,
        SyntaxError,
        EOFError,
        OverflowError,
        UserWarning,
        struct.error,
    ) as error:
        raise FileError(f"{name} is damaged or cut short ({error})") from None
    return Metadata.from_json(text, name) if isinstance(text, str) else None


def _stored_text(data: bytes) -> object:
    # The plugins are called directly: Image.open would refuse a very large picture of our own.
    from PIL.PngImagePlugin import PngImageFile
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    file = io.BytesIO(data)
    if data.startswith(_PNG_SIGNATURE):
        return PngImageFile(file).info.get(_PNG_KEYWORD)
    if data.startswith(_TIFF_SIGNATURES):
        # The tags alone, as Pillow has no mode for deep RGB.
        tags = ImageFileDirectory_v2(data[: 16 if data[2] == ord("+") else 8])
        file.seek(tags.next)
        with warnings.catch_warnings(action="error", category=UserWarning):
            tags.load(file)
        return tags.get(_TIFF_DESCRIPTION)
    np.load(file)
    return np.load(file).tobytes().decode() if file.tell() < len(data) else None
