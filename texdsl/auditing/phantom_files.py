"""Encodes a phantom's image or mask as a file that holds its numbers and nothing else.

Our usual metadata would declare that the levels count from 0, which a phantom's do not.
"""

import io
from typing import Any

import numpy as np

from texdsl.core.errors import UsageError
from texdsl.core.window import Array
from texdsl.io.formats import nifti, nrrd, tiff_stacks

# By the number of axes, with the default first.
_ENDINGS = {
    2: ("png", "tif", "tiff", "npy", "nii", "nii.gz", "nrrd", "csv"),
    3: ("nii.gz", "nii", "nrrd", "tif", "tiff", "npy"),
}
_SYNONYMS = {"nifti": "nii.gz", "numpy": "npy"}


def as_ending(value: Any, axes: int) -> str:
    allowed = _ENDINGS[axes]
    ending = allowed[0] if value is None else str(value).lower().lstrip(".")
    if (ending := _SYNONYMS.get(ending, ending)) not in allowed:
        raise UsageError(
            f"a .{ending} file cannot hold a volume"
            if ending in _ENDINGS[2]
            else f"the phantoms cannot be written as {value!r}",
            f"choose one of {', '.join(allowed)}",
        )
    return ending


def encoded(pixels: Array, ending: str) -> bytes:
    file, pixels = io.BytesIO(), pixels.astype(np.uint8)
    spacing, corner = np.ones(pixels.ndim), np.zeros(pixels.ndim)
    if ending == "npy":
        np.save(file, pixels)
    elif ending == "csv":
        np.savetxt(file, pixels, "%d", ",")
    elif ending == "nrrd":
        nrrd.write_nrrd(file, pixels, spacing, corner, "")
    elif ending.startswith("nii"):
        nifti.write_nifti(file, pixels, spacing, corner, "", ending.endswith(".gz"))
    elif pixels.ndim == 3:
        tiff_stacks.write_stack(file, pixels, None, spacing.tolist(), "")
    else:
        from PIL import Image

        Image.fromarray(pixels).save(file, "PNG" if ending == "png" else "TIFF")
    return file.getvalue()
