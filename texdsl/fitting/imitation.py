"""Writes the recipe that imitates a picture's look."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from texdsl.core.arguments import ValueRange, as_bounds, as_integer, as_shape
from texdsl.core.errors import UsageError, did_you_mean
from texdsl.core.limits import LARGEST_VALUE
from texdsl.core.pickling import public
from texdsl.core.source import Source
from texdsl.core.window import Array, Vector
from texdsl.graph.constants import show
from texdsl.io import masks
from texdsl.io.defaults import Defaults
from texdsl.io.files import Files, PathLike, Text, as_path, read_bytes
from texdsl.io.formats.raster import Selection
from texdsl.io.picture import Picture
from texdsl.io.picture_files import PictureLike, as_picture, is_path, open_picture, picture_in
from texdsl.recipe import Recipe

METHODS = "quilt", "random_phase"
# The least and the most that a side of the default canvas may be.
_PLANE_SIDES, _VOLUME_SIDES = (256, 2048), (32, 256)
# By `Picture.white`, the arithmetic that brings colours to the range in which a recipe draws them.
_TO_255: dict[float, str] = {1: " * 255", 255: "", 65535: " / 257"}


@public("texdsl")
def imitate(
    image: PictureLike,
    method: str = "quilt",
    *,
    mask: PictureLike | None = None,
    label: int | None = None,
    within: ValueRange | None = None,
    levels: int | None = None,
    band: int | None = None,
    page: int | None = None,
    stored: bool = False,
    volume: bool = False,
    patch: int | None = None,
) -> Recipe:
    """Give a recipe for new texture that looks like a picture, in the picture's own colours.

    Parameters
    ----------
    image : array_like, str or path-like
        The example: a file that `read` takes, or an array of greys or of red, green and blue.
        Masked, transparent and NaN pixels are left out.
    method : {"quilt", "random_phase"}, optional
        `quilt` stitches patches of the example together, and so keeps its shapes [1]_.
        `random_phase` keeps only its grain and histogram [2]_, but it also takes volumes, and
        for a grey example its statistics are known exactly.
    mask : array_like, str or path-like, optional
        A region of interest (ROI). Only the pixels where it is not 0 are imitated.
    label : int, optional
        Imitate only the region of `mask` that has this label.
    within : (float, float), optional
        Imitate only the pixels whose grey values lie in this range.
    levels : int, optional
        Discretise the picture's brightness into this many levels first.
    band, page, stored, volume : optional
        Which of a file's numbers to take, as for `read`.
    patch : int, optional
        For `quilt`, the side of a patch in pixels. By default it is chosen from the picture.

    Returns
    -------
    Recipe
        It holds the example in memory. Its text names a file by the path that was given, and an
        array as "example.npy". A grey picture of 8 bits gives a texture of 256 levels, a texture
        that texdsl saved keeps its levels, and any other picture gives a field.

    See Also
    --------
    fit : Find a statistical model for a picture.

    References
    ----------
    .. [1] Efros, A. A. and Freeman, W. T. (2001). "Image quilting for texture synthesis and
           transfer." Proceedings of SIGGRAPH 2001, 341–346.
    .. [2] Galerne, B., Gousseau, Y. and Morel, J.-M. (2011). "Random phase textures: theory and
           synthesis." IEEE Transactions on Image Processing 20, 257–267.

    Examples
    --------
    >>> import texdsl
    >>> texdsl.compile("poisson(0.02) -> voronoi -> color([0.3, 0.7])").save("cells.png", 96)
    >>> recipe = texdsl.imitate("cells.png")
    >>> print(recipe.text.strip())
    canvas 256x256
    quilt(image("cells.png"))
    >>> recipe.levels, recipe.render((100, 300), wrap=True).shape
    (2, (100, 300))
    """
    selection = Selection(page, band, bool(stored), bool(volume) or None)
    return (
        ExampleSource.of(image, selection, mask, label).within(within).recipe(method, levels, patch)
    )


@dataclass(frozen=True)
class ExampleSource:
    """A picture, and how a recipe reads it."""

    picture: Picture
    name: str
    # Further arguments of `image`, and the files that they all name.
    reading: Mapping[str, Any] = field(default_factory=dict)
    files: Files = field(default_factory=Files)
    # An array keeps its own units, whereas a file's colours are drawn as a viewer shows them.
    is_array: bool = False

    @classmethod
    def of(
        cls, image: Any, selection: Selection, mask: Any, label: Any, folder: Path | None = None
    ) -> "ExampleSource":
        """With `folder`, the recipe is to be saved there, and names its files from there."""
        files = Files(folder)
        for each in (image, mask) if folder is not None else ():
            if each is not None and not _is_nameable(each):
                raise UsageError(
                    f"a recipe cannot read {os.fspath(each)!r}, which is a folder or has an "
                    "awkward name",
                    "save the example as one file with a plain name, or ask for a picture",
                )
        if _is_nameable(image):
            name = _keep_file(files, image, folder)
            picture = picture_in(files.read(Text(name, "")), name, selection)
            reading = {key: getattr(selection, key) for key in ("band", "page", "stored", "volume")}
        else:
            picture = _unnamed_picture(image, selection)
            name = _keep_array(files, "example.npy", np.ma.getdata(picture.values))
            reading = {"volume": picture.axes == 3}
        if _is_nameable(mask) and _is_nameable(image):
            reading |= {"mask": _keep_file(files, mask, folder), "label": label}
        elif mask is not None or label is not None or not _is_nameable(image):
            outside = masks.inside(picture.grey(), mask, label, selection.page).masked
            if outside.any():
                reading["mask"] = _keep_array(files, "mask.npy", (~outside).astype(np.uint8))
        return cls(picture, name, reading, files, not is_path(image))

    def within(self, bounds: Any) -> "ExampleSource":
        if bounds is None:
            return self
        # A recipe has no word for infinity.
        ends = np.clip(as_bounds(bounds), -LARGEST_VALUE, LARGEST_VALUE)
        return replace(self, reading={**self.reading, "within": ends})

    def recipe(self, method: str, levels: Any, patch: Any, size: Any = None) -> Recipe:
        text = self.text(method, levels, patch, size)
        # A grey picture of 16 bits becomes a field, which would otherwise be stretched when saved.
        is_deep = self.picture.values.dtype == np.uint16 and self.picture.is_grey
        keeps_tones = is_deep and levels is None and self.picture.levels is None
        defaults = Defaults(depth=16, range=(0, 2**16 - 1)) if keeps_tones else Defaults()
        return Recipe(Source("<imitation>", text), {}, self.files, defaults)

    def text(self, method: str, levels: Any = None, patch: Any = None, size: Any = None) -> str:
        picture = self.picture
        if method not in METHODS:
            raise UsageError(
                f"there is no method {method!r}{did_you_mean(str(method), METHODS)}",
                f"the methods are {' and '.join(METHODS)}",
            )
        if method == "quilt" and picture.axes == 3:
            raise UsageError(
                "the example is a volume, and a quilt is made only of a 2-D picture",
                "use the method random_phase, or take one page",
            )
        if patch is not None and method != "quilt":
            raise UsageError(f"only a quilt has patches, and the method is {method}")
        in_color = levels is None and not picture.is_grey
        example = _call("image", show(self.name), color=in_color, levels=levels, **self.reading)
        result = _call(method, example, patch=patch)
        if in_color and not self.is_array:
            result += _TO_255.get(white := picture.white, f" * {255 / white:.4g}")
        canvas = _canvas(picture.shape) if size is None else as_shape(size, picture.axes)
        return f"canvas {'x'.join(map(str, canvas[::-1]))}\n{result}\n"


def _is_nameable(image: Any) -> TypeGuard[PathLike]:
    """Whether it is a file that a recipe can name. A string has no escapes, and is one line."""
    if not is_path(image) or os.path.isdir(image):  # noqa: PTH112  (Path.is_dir raises on a long name)
        return False
    name = as_path(image).as_posix()
    return name.isprintable() and "\\" not in name and not ('"' in name and "'" in name)


def _keep_file(files: Files, path: PathLike, folder: Path | None) -> str:
    place = as_path(path)
    if folder is not None and not place.is_absolute():
        # Links are followed, because ".." leads out of the real folder.
        place = Path(os.path.relpath(place.parent.resolve() / place.name, folder.resolve()))
    name = place.as_posix()
    files.contents[Files.key(Text(name, ""))] = read_bytes(path)
    return name


def _keep_array(files: Files, name: str, array: Array) -> str:
    np.save(file := io.BytesIO(), array)
    files.contents[name] = file.getvalue()
    return name


def _unnamed_picture(image: Any, selection: Selection) -> Picture:
    if is_path(image):
        picture = open_picture(image, selection)
    elif selection.page is not None or selection.band is not None:
        raise UsageError("page and band choose from a file", "index the array instead")
    else:
        picture = as_picture(image, volume=selection.volume)
    values = picture.values
    if values.size == 0:
        raise UsageError("the picture has no pixels")
    # A list of small whole numbers is as much a picture of levels as an array of bytes is.
    is_small = values.dtype == np.int64 and 0 <= values.min() <= values.max() <= 255
    return replace(picture, values=values.astype(np.uint8)) if is_small else picture


def _call(name: str, first: str, **named: Any) -> str:
    given = {key: x for key, x in named.items() if x is not None and x is not False}
    checked = {
        key: as_integer(x, key) if key in ("levels", "band", "page", "label", "patch") else x
        for key, x in given.items()
    }
    return f"{name}({', '.join([first, *(f'{key}={show(x)}' for key, x in checked.items())])})"


def _canvas(shape: Vector) -> Vector:
    if len(shape) == 3:
        return tuple(min(max(side, _VOLUME_SIDES[0]), _VOLUME_SIDES[1]) for side in shape)
    return tuple(min(max(2 * side, _PLANE_SIDES[0]), _PLANE_SIDES[1]) for side in shape)
