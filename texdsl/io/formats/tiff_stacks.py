"""A TIFF stack's spacing, and ImageJ's layout, in which texdsl saves a volume."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from texdsl.core.window import Array, Vector
from texdsl.io.formats.tiff_pages import is_ome
from texdsl.io.formats.voxel_geometry import Geometry

# ImageJ needs the description for itself, so our metadata is its "Info".
_OUR_INFO = '{"format": "texdsl-picture"'
_MICRONS = "micron", "microns", "um", "\\u00B5m", "μm"


def own_info(file: Any) -> str | None:
    info = (file.imagej_metadata or {}).get("Info")
    return info if isinstance(info, str) and info.startswith(_OUR_INFO) else None


def stack_geometry(file: Any, shape: Vector) -> Geometry:
    first, imagej = file.pages.first, file.imagej_metadata or {}
    with suppress(ElementTree.ParseError, KeyError, ValueError, TypeError, ZeroDivisionError):
        if is_ome(first):
            for pixels in ElementTree.fromstring(first.description).iterfind(".//{*}Pixels"):
                steps = [pixels.get(f"PhysicalSize{axis}", math.nan) for axis in "ZYX"]
                units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"]
                return _in_one_unit(shape, steps, units)
        elif "unit" in imagej or "spacing" in imagej:
            fractions = (first.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "YX")
            steps = [imagej.get("spacing", 1), *(length / count for count, length in fractions)]
            units = [imagej.get(f"{axis}unit", imagej.get("unit", "")) for axis in ("z", "y", "")]
            return _in_one_unit(shape, steps, units)
    return Geometry(shape)


def _in_one_unit(shape: Vector, steps: Sequence[Any], units: Sequence[Any]) -> Geometry:
    names = ["µm" if unit in _MICRONS else str(unit) for unit in units]
    if len(set(names)) > 1:
        metres = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1}
        scales = (metres[name] / metres[names[-1]] for name in names)
        steps = [float(step) * scale for step, scale in zip(steps, scales, strict=True)]
    return Geometry.spaced(shape, steps, names[-1])


def write_stack(
    file: BinaryIO, voxels: Array, table: Array | None, spacing: Sequence[float] | None, text: str
) -> None:
    """`table` has the bytes of red, green and blue for each value, if the colour is indexed."""
    import tifffile

    about: dict[str, Any] = {"axes": "ZCYXS", **({"Info": text} if text else {})}
    options: dict[str, Any] = {"photometric": "rgb" if voxels.ndim == 4 else "minisblack"}
    if voxels.ndim == 4 and voxels.itemsize > 1:
        # ImageJ's RGB has 8 bits. It keeps deeper colour as three channels.
        voxels, options = np.moveaxis(voxels, 3, 1), {"photometric": "minisblack"}
        about["mode"] = "composite"
    else:
        voxels = voxels[:, None]
    # With every axis given, tifffile cannot take a single column for a pixel's samples.
    voxels = voxels if voxels.ndim == 5 else voxels[..., None]
    if table is not None:
        colors = np.pad(table.astype(np.uint16) * 257, ((0, 256 - len(table)), (0, 0)))
        options = {"photometric": "palette", "colormap": colors.T}
    if spacing is not None:
        about |= {"spacing": spacing[0], "unit": "mm"}
        options["resolution"] = 1 / spacing[2], 1 / spacing[1]
    tifffile.imwrite(file, voxels, imagej=True, metadata=about, **options)
