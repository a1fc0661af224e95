"""Masks: which pixels lie in a region of interest. The stored labels decide, not their colours."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from texdsl.core.arguments import as_integer
from texdsl.core.display import printable
from texdsl.core.errors import UsageError
from texdsl.core.progress import working
from texdsl.core.window import Array, sides_text, size_text
from texdsl.io.formats.raster import NoSuchPage, Selection, SeveralPages
from texdsl.io.formats.voxel_geometry import Turn
from texdsl.io.interpretation import interpreted
from texdsl.io.own_pictures import Decoded, needs_every_slice, own_picture
from texdsl.io.picture import Picture
from texdsl.io.picture_files import Decoder, as_picture, decoder_of, is_path

_LABELS_LISTED = 8


@dataclass(frozen=True)
class Regions:
    """A mask that lies on its picture, pixel for pixel."""

    name: str
    # Its values are the labels, masked outside every region.
    picture: Picture
    # How it was laid on the picture.
    notes: tuple[str, ...]

    @cached_property
    def labels(self) -> list[Any]:
        found = np.unique(np.ma.compressed(self.picture.values)).tolist()
        return [int(each) if each % 1 == 0 else each for each in found]

    def inside(self, label: float | None = None) -> Array:
        """True in one region, or in them all."""
        own = self.picture
        return ~own.masked if label is None else ~own.masked & (np.ma.getdata(own.values) == label)

    def applied(self, picture: Picture, label: float | None = None) -> Picture:
        """A grey picture without the pixels outside one region, or outside them all."""
        own, notes = self.picture, []
        inside = self.inside(label)
        listed = ", ".join(f"{x:.10g}" for x in self.labels[:_LABELS_LISTED])
        listed += ", ..." * (len(self.labels) > _LABELS_LISTED)
        if label is not None and label not in self.labels:
            raise UsageError(f"{self.name} has no label {label}", f"its labels are {listed}")
        if label is None and len(self.labels) > 1:
            notes.append(f"{len(self.labels):,} labels pooled ({listed}): --label takes one")
        count, how = int(np.count_nonzero(inside)), f" ({', '.join(own.notes)})" * bool(own.notes)
        which = self.name if label is None else f"label {label} of {self.name}"
        share = f"{which}{how} keeps {own.counted(count)}, {100 * count / inside.size:.3g}%"
        return picture.without(~inside).noting(share, *notes, *self.notes)


@dataclass(frozen=True)
class Mask:
    name: str
    # As in `Regions`, but as its own file has them.
    picture: Picture
    # The same for all that it holds, taken as a volume.
    as_volume: Callable[[], Picture]

    def laid_on(self, picture: Picture) -> Regions:
        own = self.picture
        if picture.axes > own.axes or self._is_thin_volume(picture):
            own = self.as_volume()
        turn = self._turn(own, picture)
        notes = _doubts(own, picture) if turn is None else ()
        if turn is not None and turn != Turn():
            own = self.as_volume()
            own = replace(own, values=turn.applied(own.values), pages=picture.pages)
            notes = (f"the mask was turned to match the picture ({turn})",)
        if own.axes > picture.axes and own.shape[0] == picture.pages:
            page = own.page_of(picture.page, self.name)
            own = page if picture.pages > 1 else replace(page, notes=own.notes)
        pages = own.shape[0] if own.axes == 3 else own.pages
        if picture.axes == 2 and pages not in (1, picture.pages):
            raise UsageError(f"{self.name} has {pages} pages, and the picture {picture.pages}")
        if own.shape != picture.shape:
            self._refuse_size(own, picture)
        if not (regions := Regions(self.name, own, notes)).labels:
            raise UsageError(f"{self.name} is empty, so the picture has no valid pixel")
        return regions

    def _is_thin_volume(self, picture: Picture) -> bool:
        """Whether it passed for a colour picture, but fits the volume that this is a page of."""
        own, volume = self.picture, (picture.pages, *picture.shape)
        is_suspect = own.pages == 1 < picture.pages and own.shape == volume[:2]
        return is_suspect and self.as_volume().shape == volume

    def _turn(self, own: Picture, picture: Picture) -> Turn | None:
        """None if the headers do not show that the two share a grid."""
        if own.geometry is None or picture.geometry is None:
            return None
        placed = own.geometry.is_placed and picture.geometry.is_placed
        turn = own.geometry.turn_onto(picture.geometry) if placed else None
        differs = turn is None if placed else own.geometry.is_spaced_otherwise(picture.geometry)
        # One page of a volume is held to the whole volume's grid.
        both_volumes = min(*own.geometry.shape, *picture.geometry.shape) > 1
        if differs and (picture.axes == 3 or both_volumes):
            raise UsageError(
                f"{self.name} lies on another grid than the picture\n"
                f"  picture: {picture.geometry}\n  mask:    {own.geometry}",
                "resample the mask onto the picture's grid, by nearest neighbour; or, if only its "
                "header is wrong, save it as .npy, which is laid voxel on voxel",
            )
        return turn

    def _refuse_size(self, own: Picture, picture: Picture) -> None:
        hint = None
        if sorted(own.shape) == sorted(picture.shape) and own.axes == 3:
            hint = "arrays run [slice, row, col]; one from nibabel or pynrrd needs transposing"
        sizes = f"{size_text(own.shape)}, and the picture {sides_text(picture.shape)}"
        raise UsageError(f"{self.name} is {sizes}", hint)


def inside(picture: Picture, mask: Any, label: Any = None, page: int | None = None) -> Picture:
    """The grey picture within a mask that a caller gave as an array or a path, if one was given."""
    if mask is None:
        if label is not None:
            raise UsageError("a label needs a mask to take it from")
        return picture
    is_volume = picture.axes == 3 or getattr(mask, "shape", ()) == (picture.pages, *picture.shape)
    regions = as_mask(mask, page, is_volume or None).laid_on(picture)
    return regions.applied(picture, None if label is None else as_integer(label, "label"))


def as_mask(mask: Any, page: int | None = None, volume: bool | None = None) -> Mask:
    """`page` is the picture's, which a mask of several pages follows."""
    if not is_path(mask):
        labels = _labelled(as_picture(mask, "the mask", volume))
        return Mask("the mask", labels, lambda: labels)
    return decoded_mask(decoder_of(mask), os.fspath(mask), page, volume)


@working("Reading the mask")
def decoded_mask(decode: Decoder, name: str, page: int | None, volume: bool | None) -> Mask:
    as_volume = cache(lambda: _labels_in(decode(Selection(volume=True))))
    try:
        decoded = decode(Selection(volume=volume) if page is None else Selection(page))
        labels = as_volume() if needs_every_slice(decoded) else _labels_in(decoded)
    except NoSuchPage as error:
        # One plane serves for every page, and a volume may have its slices along another axis.
        try:
            labels = _labels_in(decode(Selection()))
        except SeveralPages:
            raise error from None
    # A fitted recipe quotes this in a comment, which a line break would end.
    return Mask(f"the mask {printable(name)}".replace("\n", " "), labels, as_volume)


def _labels_in(decoded: Decoded) -> Picture:
    raster = decoded.raster
    stored = interpreted(raster, Selection(stored=True), decoded.name)
    shown = interpreted(raster, Selection(), decoded.name)
    if (ours := own_picture(decoded, shown)).levels is not None:
        return _labelled(ours)
    if raster.lossy:
        grey = stored.grey()
        half = float(np.ma.filled(grey.values, 0).max()) / 2
        cut = replace(grey, values=(grey.values > half).astype(np.uint8))
        return _labelled(cut.noting(f"lossy, so cut at {half:g}"))
    if raster.palette is not None and not raster.scientific:
        black = (np.ma.getdata(shown.values) == 0).all(axis=-1) & ~shown.masked
        if black.any():
            return replace(stored, notes=("black is outside",)).without(black)
    if raster.scientific and shown.values.dtype.kind == "f" and stored.values.dtype.kind != "f":
        # nibabel spreads labels that it is given as floats over the whole range of a stored type.
        labels, step = shown.values.round(), max(abs(a) for a, _ in raster.calibration)
        if (np.abs(shown.values - labels) <= 0.51 * step).all() and (labels == 0).any():
            return _labelled(replace(shown, values=labels))
    return _labelled(stored)


def _labelled(picture: Picture) -> Picture:
    """With one label for each pixel, and masked where that is 0."""
    values = np.ma.getdata(picture.values)
    if picture.has_color:
        outside = ((values == 0) | np.isnan(values)).all(axis=-1)
        if values.dtype == np.uint8 and (values != values[..., :1]).any():
            labels = values @ np.array([1 << 16, 1 << 8, 1])
        else:
            labels = np.fmax.reduce(values, axis=-1)
        return replace(picture, values=labels).without(picture.masked | outside)
    return picture.without((values == 0) | np.isnan(values))


def _doubts(mask: Picture, picture: Picture) -> tuple[str, ...]:
    """Why a mask that is laid on as it is might not belong there."""
    ours, theirs = mask.geometry, picture.geometry
    if ours is None or theirs is None:
        return ()
    if picture.axes == 3:
        if ours.is_placed == theirs.is_placed:
            return ()
        unplaced = "picture" if ours.is_placed else "mask"
        return (f"the {unplaced} gives no position in space, so the mask is laid voxel on voxel",)
    if ours.directions is not None and theirs.directions is not None:
        cosines = (ours.directions * theirs.directions).sum(axis=1)[int(ours.shape[0] == 1) :]
        if (cosines < 0.999).any():
            return ("the mask's header orients it otherwise, but it is laid pixel on pixel",)
    if ours.is_placed and theirs.is_placed and ours.shape[0] >= theirs.shape[0]:
        return ("the mask's header places it elsewhere, but it is laid pixel on pixel",)
    return ()
