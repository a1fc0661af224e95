"""Makes a `Picture` of a file, a folder of DICOM slices, a Zarr store or an array."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import numpy.typing as npt

from texdsl.core import limits
from texdsl.core.errors import FileError, TexdslError, UsageError
from texdsl.core.progress import working
from texdsl.core.window import Window
from texdsl.io import formats
from texdsl.io.dicom_folders import read_folder
from texdsl.io.files import PathLike, as_path, read_bytes
from texdsl.io.formats import npy, zarr_arrays
from texdsl.io.formats.raster import Raster, Selection, choose_page, require_room
from texdsl.io.interpretation import interpreted
from texdsl.io.metadata import Metadata
from texdsl.io.own_pictures import Decoded, needs_every_slice, own_picture
from texdsl.io.picture import Picture
from texdsl.io.saving import is_lossy, is_view
from texdsl.stats.counting import could_be_colors, refuse_palette_image

# A picture as callers give it: an array, or the path of a file.
PictureLike = npt.ArrayLike | PathLike

_WHOLE_FILE = Selection()
_ARRAY_FORMATS = ".npy", "NIfTI", "NRRD"
# A recipe's file is asked for again by `imitate`, by a volume, and with each new binding.
_in_use: WeakValueDictionary[tuple[bytes, str, Selection], Picture] = WeakValueDictionary()


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


# Decodes one file, folder or store, as often as is needed.
Decoder = Callable[[Selection], Decoded]


def decoder_of(path: PathLike) -> Decoder:
    file, name = as_path(path), os.fspath(path)
    if zarr_arrays.is_zarr_folder(path):
        return partial(_decoded_store, name)
    if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises on a long name)
        return lambda selection: Decoded(name, read_folder(path, selection))
    return decoder_in(read_bytes(file, limits.PICTURE_BYTES), name)


def decoder_in(data: bytes, name: str) -> Decoder:
    return partial(_decoded, data, name)


@working("Reading")
def open_picture(path: PathLike, selection: Selection = _WHOLE_FILE) -> Picture:
    return _picture(decoder_of(path), selection)


def as_picture(image: Any, name: str = "the picture", volume: bool | None = None) -> Picture:
    """From a path, or an array of greys or of red, green and blue.

    Three axes are a volume, unless the last is short enough to be colours. `volume` settles that.
    """
    if isinstance(image, Picture):
        return image
    if is_path(image):
        return open_picture(image, Selection(volume=volume))
    refuse_palette_image(image, name)
    try:
        array = np.asanyarray(image)
    except ValueError:
        raise UsageError(f"{name} has rows of different lengths") from None
    is_volume = not could_be_colors(array) if volume is None else volume
    axes = 3 if array.ndim > 2 and is_volume else 2
    if array.dtype.kind not in "biuf" or array.ndim < 2 or array.shape[axes:] not in ((), (3,)):
        raise UsageError(f"{name} must be a path, or an array of numbers with rows and columns")
    return Picture(array.astype(np.uint8) if array.dtype == bool else array, axes=axes)


@working("Reading")
def picture_in(data: bytes, name: str, selection: Selection = _WHOLE_FILE) -> Picture:
    if (picture := _in_use.get(key := (data, name, selection))) is None:
        picture = _in_use[key] = _picture(decoder_in(data, name), selection)
    return picture


def stored_metadata(data: bytes, name: str) -> Metadata | None:
    """The metadata in a picture file's bytes, if texdsl saved it."""
    text = formats.stored_text(data, name)
    return Metadata.from_json(text, name) if text else None


def _decoded(data: bytes, name: str, selection: Selection) -> Decoded:
    kind, fault = formats.format_name(data), None
    try:
        stored = stored_metadata(data, name)
    except TexdslError as error:
        stored, fault = None, error.message
    raster = None
    if stored is not None and stored.axes == 3:
        if kind is not None and is_view(kind, stored.axes):
            raise FileError(
                f"{name} is a view of a volume, and does not hold its voxels",
                f"it carries the recipe that gives them: texdsl render {name} -o volume.nii.gz",
            )
        if selection.volume is not False and min(stored.shape) <= npy.MOST_BANDS:
            # So thin a volume would pass for a plane, and may have become one if it was edited.
            raster = formats.read_raster(data, replace(selection, volume=True), name)
            if (raster.page.count, *raster.samples.shape[-3:-1]) != stored.zoomed_shape:
                raster = None
    if stored is not None and is_lossy(kind):
        lost = "values" if stored.levels is None else "levels"
        stored, fault = None, f"{kind} lost its exact {lost}; render the file to get them back"
    raster = raster or formats.read_raster(data, selection, name)
    return Decoded(name, raster, stored, kind in _ARRAY_FORMATS, fault)


def _decoded_store(name: str, selection: Selection) -> Decoded:
    array = zarr_arrays.open_store(name, selection.volume)
    slices, rows, cols = array.geometry.shape
    page, window = choose_page({"Z": slices}, selection, name), Window.of(array.shape)
    is_whole = page.slices or (selection.page is None and selection.volume is not False)
    if window.axes == 3 and not is_whole:
        window = Window(page.index, 0, 0, 1, rows, cols)
    require_room(window.shape, window.area * array.bands * array.dtype.itemsize, name)
    samples = array.read(window).reshape(*array.shape[0 if is_whole else -2 :], array.bands)
    is_rgb = array.bands == 3 and array.metadata is not None
    raster = Raster(samples, page, "RGB" * is_rgb, geometry=array.geometry, notes=array.notes)
    return Decoded(name, raster, array.metadata, is_array=True)


def _picture(decode: Decoder, selection: Selection) -> Picture:
    decoded = decode(selection)
    if needs_every_slice(decoded) and not selection.stored:
        volume = _picture(decode, replace(selection, page=None, volume=True))
        return volume.page_of(selection.page or 0, decoded.name)
    picture = interpreted(decoded.raster, selection, decoded.name)
    if not selection.stored:
        # A band of our own colour field has the field's values, but one of a palette has no levels.
        picture = own_picture(decoded, picture, fields_only=selection.band is not None)
    return picture
