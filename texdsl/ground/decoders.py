"""A picture file's bytes as the values that it shows, whichever way they were packed."""

import io
import re
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from texdsl.ground import limits
from texdsl.ground.errors import FileError, TexdslError
from texdsl.ground.window import Array

if TYPE_CHECKING:
    from PIL.Image import Image

_FORMATS = "PNG", "TIFF", "JPEG", "BMP", "PPM"
_ORIENTATION = 274
_PNG_DEPTH, _PNG_COLOR_TYPE = 24, 25
_NETPBM_HEADER = re.compile(rb"P([2356])(?:(?:\s|#[^\r\n]*+)++(\d+)){3}")


class Decoded(NamedTuple):
    # Rows and columns, and perhaps red, green and blue.
    values: Array
    # True where a pixel is wholly transparent.
    hidden: Array | None = None
    # The palette indices, which mean something only in our own files.
    indices: Array | None = None


def decode_picture(data: bytes, name: str) -> Decoded:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _decode(data, name)
    except (TexdslError, MemoryError):
        raise
    except Exception as error:  # Each decoder fails in its own ways.
        raise FileError(
            f"{name} is damaged or cut short ({error})", "copy or export it again"
        ) from None


def _decode(data: bytes, name: str) -> Decoded:
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return _from_npy(data, name)
    if data.startswith((b"II", b"MM")):
        return _from_tiff(data, name)
    image = _opened(data, name)
    if image.format == "PNG" and data[_PNG_DEPTH] == 16 and data[_PNG_COLOR_TYPE] != 0:
        return _oriented(_from_deep_png(data), image.getexif().get(_ORIENTATION))
    decoded = _from_pillow(image)
    if header := _NETPBM_HEADER.match(data):
        return _unscaled_netpbm(decoded, int(header[2]), name)
    return decoded


def _opened(data: bytes, name: str) -> "Image":
    from PIL import Image, UnidentifiedImageError

    try:
        image = Image.open(io.BytesIO(data), formats=_FORMATS)
    except UnidentifiedImageError:
        raise FileError(
            f"{name} is not a picture that texdsl reads, or is damaged",
            "save it as PNG, TIFF, JPEG, BMP, PGM or .npy",
        ) from None
    except Image.DecompressionBombError:
        raise FileError(f"{name} has too many pixels", "crop it, or save it as .npy") from None
    # A camera's JPEG often holds a preview as a second frame.
    if image.format != "MPO":
        _require_one_page(getattr(image, "n_frames", 1) if image.format == "PNG" else 1, name)
    limits.require_memory(32 * image.width * image.height, f"reading {name}")
    return image


def _require_one_page(pages: int, name: str) -> None:
    if pages > 1:
        raise FileError(f"{name} is a stack of {pages} pages", "save each page as its own file")


def _from_pillow(image: "Image") -> Decoded:
    image.load()
    # Loading turns a TIFF upright and drops its tag, so the tag is read afterwards.
    orientation = image.getexif().get(_ORIENTATION)
    if image.mode == "F" or image.mode.startswith("I"):
        values, key = np.array(image), image.info.get("transparency")
        return _oriented(Decoded(values, None if key is None else values == key), orientation)
    indices = np.array(image) if image.mode == "P" else None
    if image.has_transparency_data:
        rgba = np.array(image.convert("RGBA"))
        return _oriented(Decoded(rgba[..., :3], rgba[..., 3] == 0, indices), orientation)
    values = np.array(image.convert("L" if image.mode in ("1", "L") else "RGB"))
    return _oriented(Decoded(values, None, indices), orientation)


def _from_deep_png(data: bytes) -> Decoded:
    """Pillow keeps only the high byte of 16-bit colour."""
    import png

    cols, rows, lines, info = png.Reader(bytes=data).asDirect()
    planes = np.array([np.asarray(line) for line in lines], np.uint16).reshape(rows, cols, -1)
    return _split_alpha(planes, info["alpha"])


def _from_tiff(data: bytes, name: str) -> Decoded:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        pages: list[Any] = [page for page in file.pages if not page.aspage().is_reduced]
        page = pages[0].aspage()
        _require_one_page(max(len(pages), file.series[0].size // page.size), name)
        if page.dtype in (bool, np.uint8) or page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            return _from_pillow(_opened(data, name))
        limits.require_memory(32 * page.size, f"reading {name}")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS or not _unpacks(page):
            if page.samplesperpixel == 1 and page.dtype in (np.uint16, np.int16, np.float32):
                return _upright_greys(_from_pillow(_opened(data, name)), page)
            raise FileError(
                f"{name} is compressed in a way that needs another package",
                "pip install imagecodecs, or save it uncompressed",
            )
        values = page.asarray()
    if page.axes.startswith("S"):
        values = np.moveaxis(values, 0, -1)
    colors = 3 if page.photometric == tifffile.PHOTOMETRIC.RGB else 1
    if page.photometric > 2 or page.samplesperpixel > colors + 1:
        raise FileError(f"{name} is neither grey nor RGB", "save one channel as a grey picture")
    decoded = _split_alpha(np.atleast_3d(values), page.samplesperpixel > colors)
    return _upright_greys(_oriented(decoded, page.tags.valueof(_ORIENTATION)), page)


def _unpacks(page: Any) -> bool:
    import tifffile

    whole_bytes = page.bitspersample in (8, 16, 32, 64)
    return whole_bytes and page.predictor in tifffile.TIFF.UNPREDICTORS


def _upright_greys(decoded: Decoded, page: Any) -> Decoded:
    """Some TIFFs count from white."""
    if page.photometric != 0:
        return decoded
    top = 2**page.bitspersample - 1 if decoded.values.dtype.kind == "u" else 0
    return decoded._replace(values=top - decoded.values)


def _from_npy(data: bytes, name: str) -> Decoded:
    values = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    if values.dtype.kind not in "biuf":
        raise FileError(f"{name} holds {values.dtype} values, not real numbers")
    if values.ndim == 3 and values.shape[2] > 4:
        _require_one_page(len(values), name)
        values = values[0]
    if values.ndim not in (2, 3) or values.size == 0:
        raise FileError(f"{name} has the shape {values.shape}, not rows and columns")
    planes = np.atleast_3d(values.astype(np.uint8) if values.dtype == bool else values)
    return _split_alpha(planes, planes.shape[2] in (2, 4))


def _split_alpha(planes: Array, has_alpha: bool) -> Decoded:
    values = planes[..., :-1] if has_alpha else planes
    hidden = planes[..., -1] == 0 if has_alpha else None
    return Decoded(values[..., 0] if values.shape[2] == 1 else values, hidden)


def _unscaled_netpbm(decoded: Decoded, highest: int, name: str) -> Decoded:
    """Pillow stretches the file's range over 8 or 16 bits."""
    if highest > 255 and decoded.values.ndim == 3:
        raise FileError(f"{name} is a 16-bit colour PPM", "save it as PNG or TIFF")
    dtype = np.min_scalar_type(highest)
    return Decoded(np.rint(decoded.values * (highest / np.iinfo(dtype).max)).astype(dtype))


def _oriented(decoded: Decoded, orientation: Any) -> Decoded:
    if orientation not in range(2, 9):
        return decoded

    def upright(plane: Array) -> Array:
        plane = plane.swapaxes(0, 1) if orientation > 4 else plane
        plane = plane[:, ::-1] if orientation in (2, 3, 6, 7) else plane
        return plane[::-1] if orientation in (3, 4, 7, 8) else plane

    values, hidden, indices = (None if each is None else upright(each) for each in decoded)
    assert values is not None
    return Decoded(values, hidden, indices)
