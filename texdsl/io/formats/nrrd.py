"""Reads and writes NRRD files. Their first axis runs along a row, as in ITK."""

import io
import math
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from texdsl.core import limits
from texdsl.core.window import Array, Vector
from texdsl.io.files import gzipped
from texdsl.io.formats.raster import Raster, Selection, Unsupported, chosen_part
from texdsl.io.formats.voxel_geometry import Geometry

SIGNATURE = b"NRRD000"
_SPATIAL = "domain", "space", "none", "???"
_COLORS = "rgb-color", "rgba-color", "3-color", "4-color"
# The signs that turn each space's axes towards the patient's left, back and head.
_SPACES = {"ras": (-1, -1, 1), "las": (1, -1, 1), "lps": (1, 1, 1)}
_KEY = "texdsl"
_TYPES = {"float32": "float", "float64": "double"}


def stored_text(data: bytes) -> str | None:
    import nrrd

    text = nrrd.read_header(io.BytesIO(data)).get(_KEY)
    # NRRD doubles the backslashes in a value, and pynrrd does not undo that.
    return text and text.replace("\\\\", "\\")


def read_nrrd(data: bytes, selection: Selection, name: str) -> Raster:
    import nrrd

    header = nrrd.read_header(file := io.BytesIO(data))
    if "data file" in header or "datafile" in header:
        raise Unsupported("keeps its pixels in another file", "save it as a single .nrrd file")
    sizes = header["sizes"].tolist()
    limits.require_memory(8 * math.prod(sizes), f"reading {name}")
    voxels = nrrd.read_data(header, file)
    kinds = [kind.lower() for kind in header.get("kinds", ["domain"] * len(sizes))]
    if "kinds" not in header and len(steps := header.get("space directions", ())) == len(sizes):
        kinds = ["list" if np.isnan(np.asarray(x, float)).all() else "domain" for x in steps]
    spatial = [axis for axis, kind in enumerate(kinds) if kind in _SPATIAL][:3]
    voxels = np.moveaxis(voxels, spatial, range(len(spatial)))
    space = (*voxels.shape[: len(spatial)], 1, 1, 1)[:3]
    volume = voxels.reshape(*space, -1).transpose(2, 1, 0, 3)
    return replace(
        chosen_part(volume, _geometry(header, spatial[::-1], space[::-1]), selection, name),
        colors="RGB" if any(kind in _COLORS for kind in kinds) else "",
        alpha=3 if "rgba-color" in kinds else None,
        scientific=True,
    )


def _geometry(header: dict[str, Any], axes: list[int], shape: Vector) -> Geometry:
    space = header.get("space", "").lower()
    signs = _SPACES.get("".join(word[:1] for word in space.split("-")) if "-" in space else space)
    unit = next(iter(header.get("space units", header.get("units", ()))), "") or "mm"
    with suppress(KeyError, IndexError, ValueError):
        if "space directions" not in header:
            return Geometry.spaced(shape, [header["spacings"][axis] for axis in axes], unit)
        steps = np.array([header["space directions"][axis] for axis in axes], float)
        if signs is None:
            return Geometry.spaced(shape, np.linalg.norm(steps, axis=1), unit)
        steps = np.vstack([np.full((3 - len(axes), 3), math.nan), steps * signs])
        origin = header["space origin"] * signs if "space origin" in header else None
        return Geometry.placed(shape, steps, origin, unit)
    return Geometry(shape)


def write_nrrd(file: BinaryIO, pixels: Array, spacing: Array, corner: Array, text: str) -> None:
    """`spacing` and `corner` have a number for each axis. pynrrd would write the time of day."""
    axes = len(spacing)
    colors = pixels.ndim - axes
    # Real values hardly shrink, and take long to compress.
    compressed = pixels.dtype.kind != "f"
    fields = {
        "type": _TYPES.get(pixels.dtype.name, pixels.dtype.name),
        "dimension": pixels.ndim,
        **({"space": "left-posterior-superior"} if axes == 3 else {"space dimension": 2}),
        "sizes": " ".join(map(str, pixels.shape[::-1])),
        "space directions": " ".join(["none"] * colors + [*map(_vector, np.diag(spacing[::-1]))]),
        "kinds": " ".join(["RGB-color"] * colors + ["domain"] * axes),
        "endian": "little",
        "encoding": "gzip" if compressed else "raw",
        "space origin": _vector(corner[::-1]),
    }
    lines = ["NRRD0004", *(f"{key}: {value}" for key, value in fields.items())]
    if text:
        lines.append(_KEY + ":=" + text.replace("\\", "\\\\"))
    file.write("\n".join([*lines, "", ""]).encode("ascii"))
    with gzipped(file) if compressed else nullcontext(file) as stream:
        stream.write(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<")).data.cast("B"))


def _vector(numbers: Array) -> str:
    return f"({','.join(map(repr, numbers.tolist()))})"
