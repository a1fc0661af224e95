"""Saves pictures with their metadata."""

import struct
import warnings
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from texdsl.core import limits
from texdsl.core.arguments import Spacing
from texdsl.core.errors import TexdslWarning, UsageError
from texdsl.core.node_types import Field, NodeType, Texture
from texdsl.core.progress import working
from texdsl.core.window import Array
from texdsl.io import drawing
from texdsl.io.files import PathLike, as_path, whole_file
from texdsl.io.formats import for_sharing, nifti, nrrd, png, tiff_stacks
from texdsl.io.metadata import Metadata
from texdsl.io.volume_views import VolumeViews

if TYPE_CHECKING:
    from PIL.Image import Image

FORMATS = {
    ".png": "PNG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".npy": "NPY",
    ".nii": "NIFTI",
    ".nii.gz": "NIFTI_GZ",
    ".nrrd": "NRRD",
    **for_sharing.LOSSY_FORMATS,
}
# These hold levels and values as they are.
_MEDICAL = "NIFTI", "NIFTI_GZ", "NRRD"

# The depth at which a file holds the values themselves, in single precision.
FLOAT = 32

_TIFF_DESCRIPTION, _CENTIMETRE = 270, 3


def split_suffix(path: PathLike) -> tuple[str, str]:
    """A file's name as its stem and its ending, which for NIfTI may have two parts."""
    name = as_path(path)
    if name.name.lower().endswith(".nii.gz"):
        return name.name[:-7], name.name[-7:]
    return name.stem, name.suffix


def picture_format(path: PathLike) -> str:
    suffix = split_suffix(path)[1].lower()
    if suffix not in FORMATS:
        raise UsageError(
            f"cannot tell how to save '{path}'",
            "end its name with .png, .tif, .npy, .nii, .nii.gz, .nrrd or .zarr, "
            "or for sharing with .jpg or .webp",
        )
    return FORMATS[suffix]


def is_lossy(kind: str | None) -> bool:
    return kind in for_sharing.LOSSY_FORMATS.values()


def holds_depth(kind: str, depth: Any) -> bool:
    if is_lossy(kind):
        return depth in (None, 8)
    return depth != FLOAT if kind == "PNG" else depth in (None, FLOAT) or kind not in _MEDICAL


def chosen_depth(kind: str, depth: Any, colored: bool) -> int | None:
    """The bits for each channel in a file of this kind."""
    if depth not in (None, 8, 16, FLOAT):
        raise UsageError(f"depth must be 8, 16 or 32, not {depth!r}")
    if kind == "PNG" and depth == FLOAT:
        raise UsageError("a PNG cannot hold 32-bit values", "save as .tif or .npy")
    if is_lossy(kind) and not holds_depth(kind, depth):
        raise UsageError(f"a {kind} file cannot hold {depth}-bit values", "save as .tif or .npy")
    if not holds_depth(kind, depth):
        raise UsageError(
            f"NIfTI and NRRD keep the values themselves, so the depth cannot be {depth}",
            "leave it out for double precision, or give 32; for whole numbers, quantize the field",
        )
    if kind == "NPY" or (kind in _MEDICAL and depth is None):
        return None
    return int(depth or (FLOAT if kind == "TIFF" and not colored else 8))


def is_view(kind: str, axes: int) -> bool:
    """Whether a file shows a volume, rather than holds it."""
    return (kind == "PNG" or is_lossy(kind)) and axes == 3


def require_savable(kind: str, metadata: Metadata) -> None:
    """Refuse a picture that is too large for its format, before it is rendered."""
    if not is_view(kind, metadata.axes):
        for_sharing.require_small_enough(kind, metadata.zoomed_shape)


def save(path: PathLike, pixels: Array, metadata: Metadata) -> None:
    kind, zoom, axes = picture_format(path), metadata.zoom, metadata.axes
    if zoom > 1 and not is_view(kind, axes):
        limits.require_memory(8 * pixels.size * zoom**axes, f"zooming this picture {zoom} times")
        pixels = drawing.zoomed(pixels, zoom, axes)
    with working("Writing"), whole_file(path) as file:
        write(file, kind, pixels, metadata)
    if is_lossy(kind):
        warnings.warn(
            f"a {kind} file is for sharing, and loses the exact "
            f"{'values' if metadata.levels is None else 'levels'}; to measure them, save as "
            f"{'.png, ' * (metadata.levels is not None and axes == 2)}.tif or .npy",
            TexdslWarning,
            stacklevel=3,
        )


def write(file: BinaryIO, kind: str, pixels: Array, metadata: Metadata) -> None:
    if kind == "NPY":
        # numpy.load reads the first array of a file and leaves the rest.
        np.save(file, pixels)
        np.save(file, np.frombuffer(metadata.to_json().encode(), np.uint8))
    elif kind in _MEDICAL:
        _save_medical(file, kind, pixels, metadata)
    elif is_view(kind, metadata.axes):
        _save_view(file, kind, pixels, metadata)
    elif is_lossy(kind):
        shown = drawing.picture(pixels, _type_of(pixels, metadata), metadata.range)
        # Its 8 bits are no default for a file that is rendered from this one.
        file.write(for_sharing.encoded(kind, shown, replace(metadata, depth=None).to_json()))
    elif metadata.depth is not None:
        _save_field(file, kind, pixels, metadata)
    else:
        _save_texture(file, kind, pixels, metadata)


def _save_medical(file: BinaryIO, kind: str, pixels: Array, metadata: Metadata) -> None:
    pixels = pixels.astype(np.float32) if metadata.depth == FLOAT else pixels
    spacing = np.array(metadata.spacing or (1.0,) * metadata.axes)
    # Windows of one endless volume then lie side by side in a viewer.
    corner = spacing * metadata.origin * metadata.zoom
    if kind == "NRRD":
        nrrd.write_nrrd(file, pixels, spacing, corner, metadata.to_json())
    else:
        nifti.write_nifti(file, pixels, spacing, corner, metadata.to_json(), kind == "NIFTI_GZ")


def _type_of(pixels: Array, metadata: Metadata) -> NodeType:
    if metadata.levels is not None:
        return Texture(metadata.levels, metadata.palette)
    return Field(3 if pixels.ndim > metadata.axes else 1, palette=metadata.palette)


def _save_view(file: BinaryIO, kind: str, voxels: Array, metadata: Metadata) -> None:
    from PIL import Image

    views = VolumeViews.of(voxels, _type_of(voxels, metadata), metadata.range, metadata.spacing)
    view = views.overview(metadata.zoom)
    # The view's own zoom and depth are not for the voxels, when they are rendered from this file.
    text = replace(metadata, zoom=1, depth=None).to_json()
    if is_lossy(kind):
        file.write(for_sharing.encoded(kind, view, text))
    else:
        _save_png(file, Image.fromarray(view), text)


def _save_field(file: BinaryIO, kind: str, values: Array, metadata: Metadata) -> None:
    from PIL import Image

    depth = metadata.depth or 8
    if depth == FLOAT:
        pixels = values.astype(np.float32)
    else:
        span = (0, 2**depth - 1) if metadata.raw else metadata.range
        span = span or drawing.natural_range(values, values.ndim > len(metadata.shape))
        pixels = drawing.drawn(values, span, None if metadata.raw else metadata.palette, depth)
        metadata = replace(metadata, range=span)
    text = metadata.to_json()
    if metadata.axes == 3:
        tiff_stacks.write_stack(file, pixels, None, metadata.spacing, text)
    elif kind == "TIFF":
        _write_tiff(file, pixels, text, metadata.spacing)
    elif pixels.ndim == 3 and depth == 16:
        _write_deep_rgb_png(file, pixels, text)
    else:
        _save_png(file, Image.fromarray(pixels), text)


def _save_texture(file: BinaryIO, kind: str, levels: Array, metadata: Metadata) -> None:
    from PIL import Image

    (pixels, table), text = _drawn(levels, metadata), metadata.to_json()
    if metadata.axes == 3:
        tiff_stacks.write_stack(file, pixels, table, metadata.spacing, text)
        return
    image = Image.fromarray(pixels)
    if table is not None:
        image.putpalette(table.tobytes())
    if kind == "PNG":
        _save_png(file, image, text)
        return
    resolution: dict[str, Any] = {}
    if metadata.spacing is not None:
        across, down = _per_centimetre(metadata.spacing)
        resolution = {"x_resolution": across, "y_resolution": down, "resolution_unit": _CENTIMETRE}
    image.save(file, "TIFF", tiffinfo={_TIFF_DESCRIPTION: text}, **resolution)


def _per_centimetre(spacing: Spacing) -> tuple[float, float]:
    return 10 / spacing[1], 10 / spacing[0]


def _drawn(pixels: Array, metadata: Metadata) -> tuple[Array, Array | None]:
    """A texture's greys, colours or indices, and for indices the table of colours."""
    if metadata.raw or metadata.levels is None:
        return pixels, None
    if metadata.palette is None:
        return drawing.greys(metadata.levels)[pixels], None
    table = drawing.colors(metadata.levels, metadata.palette)
    if (table == table[:, :1]).all() and len(set(metadata.palette)) == len(table):
        return table[:, 0][pixels], None
    # Indexed colour keeps apart the levels that share a colour.
    return (table[pixels], None) if metadata.levels > 256 else (pixels, table)


def _save_png(file: BinaryIO, image: "Image", text: str) -> None:
    from PIL.PngImagePlugin import PngInfo

    info = PngInfo()
    for chunk in png.metadata_chunks(text):
        info.add(*chunk)
    image.save(file, "PNG", pnginfo=info)


def _write_tiff(file: BinaryIO, pixels: Array, text: str, spacing: Spacing | None) -> None:
    import tifffile

    options: dict[str, Any] = {"photometric": "rgb" if pixels.ndim == 3 else "minisblack"}
    if spacing is not None:
        options |= {"resolution": _per_centimetre(spacing), "resolutionunit": _CENTIMETRE}
    tifffile.imwrite(file, pixels, description=text, metadata=None, **options)


def _write_deep_rgb_png(file: BinaryIO, pixels: Array, text: str) -> None:
    rows, cols, _ = pixels.shape
    # Each line starts with a 0, for no filter.
    lines = np.pad(pixels.astype(">u2").view(np.uint8).reshape(rows, -1), ((0, 0), (1, 0)))
    header, data = struct.pack(">IIBBBBB", cols, rows, 16, 2, 0, 0, 0), zlib.compress(lines.data)
    parts = [(b"IDAT", data[at : at + 2**24]) for at in range(0, len(data), 2**24)]
    file.write(png.SIGNATURE)
    for kind, body in (b"IHDR", header), *png.metadata_chunks(text), *parts, (b"IEND", b""):
        file.write(png.packed_chunk(kind, body))
