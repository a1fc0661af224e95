"""Lays a caller's mask on a recipe's canvas."""

from typing import Any, NamedTuple

import numpy as np

from texdsl.core import limits
from texdsl.core.arguments import as_integer, as_shape
from texdsl.core.errors import UsageError
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, size_text
from texdsl.engines.render import require_movable
from texdsl.io.masks import Regions, as_mask
from texdsl.io.picture import volume_notes
from texdsl.io.picture_files import is_path
from texdsl.language.compiled_recipe import CompiledRecipe
from texdsl.regions.region import Region
from texdsl.stats.counting import could_be_colors
from texdsl.stats.families.aggregation import as_aggregation
from texdsl.stats.families.extraction import Extractor


class Placed(NamedTuple):
    # With the region's canvas, and the caller's seed and origin.
    recipe: CompiledRecipe
    region: Region
    note: str
    # With an aggregation that suits the region.
    extractor: Extractor


def place_mask(
    recipe: CompiledRecipe,
    extractor: Extractor,
    mask: Any,
    label: Any,
    shape: Any,
    seed: Any,
    origin: Any,
) -> Placed:
    if not isinstance(recipe.written_node.type, Texture):
        raise UsageError(
            "the recipe gives a field, and these features need grey levels",
            "quantise it first, as with -> quantize(16)",
        )
    extractor = extractor._replace(distance=min(extractor.distance, limits.DISTANCE))
    asked, recipe = extractor.aggregation, recipe.given(shape, seed, origin)
    across_slices = asked is not None and as_aggregation(asked, 3).axes == 3
    if mask is None:
        if label is not None:
            raise UsageError("a label needs a mask to take it from")
        region, note, axes = Region.whole(recipe.shape, extractor.distance), "", recipe.axes
    else:
        inside, note = _inside(read_mask(mask, across_slices or recipe.axes == 3), label)
        if shape is not None and (sides := as_shape(shape, inside.ndim)) != inside.shape:
            raise UsageError(
                f"the mask is {size_text(inside.shape)}, and the canvas {size_text(sides)}",
                "leave out the size, since the mask gives the canvas",
            )
        axes = inside.ndim
        if axes < max(recipe.written_node.axes, 0 if origin is None else len(origin)):
            inside, note = inside[None], f"{note}; it is taken as one slice of the volume"
            axes += across_slices
        recipe, region = recipe.given(inside.shape), Region.of(inside, extractor.distance)
    if across_slices and axes == 2:
        what, remedy = ("canvas", "size") if mask is None else ("mask", "mask")
        raise UsageError(
            f"the aggregation {asked} is for a volume, and the {what} has only rows and columns",
            f"use 2D_avg or 2D_comb, or give a {remedy} with three sides",
        )
    require_movable(recipe.graph, recipe.node, recipe.origin)
    method = as_aggregation(asked, axes)
    return Placed(recipe, region, note, extractor._replace(aggregation=method.name))


def read_mask(mask: Any, is_volume: bool = False) -> Regions:
    """With no picture to follow, a mask is a volume if it has three axes."""
    if isinstance(mask, Regions):
        return mask
    could_be_image = isinstance(mask, np.ndarray) and could_be_colors(mask) and mask.dtype != bool
    if could_be_image and not is_volume and min(mask.shape[:2]) > 4:
        raise UsageError(
            f"the mask's shape {mask.shape} could be that of a volume or of a colour picture",
            "take one channel; or, if it is a volume, give an array of booleans",
        )
    given = as_mask(mask, None, is_volume or not is_path(mask) or None)
    if not (regions := Regions(given.name, given.picture, ())).labels:
        raise UsageError(f"{given.name} is empty")
    return regions


def _inside(regions: Regions, label: Any) -> tuple[Array, str]:
    """The pixels of one region or of all, and how they were chosen."""
    whole = regions.picture
    kept = regions.applied(whole, None if label is None else as_integer(label, "label"))
    notes = *volume_notes(whole.shape, whole.geometry), *kept.notes[len(whole.notes) :]
    return ~kept.masked, "; ".join(notes)
