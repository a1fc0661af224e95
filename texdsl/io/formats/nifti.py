"""Reads and writes NIfTI files, plain or gzipped. Their first axis runs along a row, as in ITK."""

import gzip
import io
import math
import zlib
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import recfunctions

from texdsl.core import limits
from texdsl.core.window import Array, Vector
from texdsl.io.files import gzipped
from texdsl.io.formats.raster import Raster, Selection, chosen_part, require_real
from texdsl.io.formats.voxel_geometry import Geometry

GZIP = b"\x1f\x8b"
# NIfTI measures towards the right and the front, where DICOM measures to the left and the back.
_TO_DICOM = np.array([-1, -1, 1])
# By the code of a unit: metres and micrometres.
_MILLIMETRES = {1: 1e3, 3: 1e-3}
_COMMENT, _VECTOR = 6, 1007
# Version 1 has 16 bits for a side, and a single-precision number for the header's length.
_LONGEST_SIDE, _LONGEST_TEXT = 2**15 - 1, 2**27


def _version(data: bytes) -> int | None:
    try:
        head = zlib.decompressobj(31).decompress(data[: 2**16], 348) if data[:2] == GZIP else data
    except zlib.error:
        return None
    return 1 if head[344:348] == b"n+1\0" else 2 if head[4:8] == b"n+2\0" else None


def is_nifti(data: bytes) -> bool:
    return _version(data) is not None


def _opened(data: bytes) -> tuple[Any, Any]:
    """The image, whose voxels are yet to be read, and its stream."""
    import nibabel

    file = gzip.GzipFile(fileobj=io.BytesIO(data)) if data[:2] == GZIP else io.BytesIO(data)
    kind = nibabel.Nifti1Image if _version(data) == 1 else nibabel.Nifti2Image
    return kind.from_stream(file), file


def stored_text(data: bytes) -> str | None:
    comments = (x.content for x in _opened(data)[0].header.extensions if x.get_code() == _COMMENT)
    return next((x.decode("latin-1") for x in comments if b"texdsl" in x[:100]), None)


def read_nifti(data: bytes, selection: Selection, name: str) -> Raster:
    image, file = _opened(data)
    stored, dtype, header = image.dataobj, image.get_data_dtype(), image.header
    limits.require_memory(2 * math.prod(image.shape) * dtype.itemsize, f"reading {name}")
    voxels = np.asarray(stored.get_unscaled())
    file.read(2**16)  # Only at its end does gzip test its checksum.
    if dtype.names:
        voxels = recfunctions.structured_to_unstructured(voxels)
    require_real(voxels.dtype)
    # Time, and any further axis, become bands.
    volume = voxels.reshape(*(*image.shape, 1, 1)[:3], -1).transpose(2, 1, 0, 3)
    is_rgb = header["intent_code"] == _VECTOR and header["intent_name"] == b"RGB"
    return replace(
        chosen_part(volume, _geometry(image, volume.shape[:3]), selection, name),
        colors="RGB" if dtype.names or (is_rgb and volume.shape[3] == 3) else "",
        alpha=3 if len(dtype.names or ()) == 4 else None,
        scientific=True,
        calibration=() if dtype.names else ((float(stored.slope), float(stored.inter)),),
    )


def _geometry(image: Any, shape: Vector) -> Geometry:
    header = image.header
    scale = _MILLIMETRES.get(int(header["xyzt_units"]) % 8, 1)
    if not (header["sform_code"] or header["qform_code"]):
        return Geometry.spaced(shape, header["pixdim"][3:0:-1] * scale)
    columns = image.affine[:3].T * _TO_DICOM * scale
    return Geometry.placed(shape, columns[2::-1], columns[3])


def write_nifti(
    file: BinaryIO, pixels: Array, spacing: Array, corner: Array, text: str, compressed: bool
) -> None:
    """`spacing` and `corner` have a number for each axis. ITK sees the axes as its own x, y, z."""
    import nibabel

    axes, affine = len(spacing), np.diag([*_TO_DICOM, 1.0])
    affine[:axes, 3] = (corner[::-1] * _TO_DICOM[:axes]) + 0.0
    affine[range(axes), range(axes)] *= spacing[::-1]
    voxels = pixels.T
    if has_color := pixels.ndim > axes:
        # The fourth axis is always time, so a vector lies along the fifth.
        voxels = np.expand_dims(np.moveaxis(voxels, 0, -1), tuple(range(axes, 4)))
    fits = max(pixels.shape) <= _LONGEST_SIDE and len(text) <= _LONGEST_TEXT
    image: Any = (nibabel.Nifti1Image if fits else nibabel.Nifti2Image)(voxels, affine)
    image.set_qform(affine, "scanner")
    image.set_sform(affine, "scanner")
    image.header.set_xyzt_units("mm")
    if has_color:
        image.header.set_intent(_VECTOR, name="RGB")
    if text:
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension(_COMMENT, text.encode()))
    if compressed:
        with gzipped(file) as stream:
            image.to_stream(stream)
    else:
        image.to_stream(file)
