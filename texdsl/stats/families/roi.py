"""The region of interest (ROI) in the form that the counters of every family take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from texdsl.core.errors import UsageError
from texdsl.core.window import Array, Vector, bounding_box, widened
from texdsl.stats.counting import checked_levels, outside_mask, with_invalid
from texdsl.stats.families.flattening import Flattened


@dataclass(frozen=True, eq=False)
class Roi:
    """The bounding box of a region. A plane is a volume of one slice."""

    # The levels, from 0. A voxel outside IBSI's intensity mask holds `levels`, one past the last.
    pixels: Array
    levels: int
    # IBSI's morphological mask, whose border the distances of zones are measured from.
    outline: Array
    # Those of the image: 2 or 3.
    axes: int
    _flattened: dict[Vector, Flattened] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, image: Any, mask: Any = None, levels: int | None = None) -> Roi:
        """A voxel that is NaN or masked, but is inside `mask`, stays within the outline."""
        array, missing = with_invalid(image, None)
        outside = missing if mask is None else outside_mask(mask, array.shape)
        inside = ~outside if np.ndim(outside) else np.ones(array.shape, bool)
        if not inside.any():
            raise _no_valid_pixel(mask)
        box = bounding_box(inside)
        inside = inside[box]
        valid = inside & ~missing[box] if np.ndim(missing) else inside
        if not valid.any():
            raise _no_valid_pixel(mask)
        pixels, count = checked_levels(array[box], levels, valid)
        shape = widened(pixels.shape, 3, 1)
        return cls(pixels.reshape(shape), count, inside.reshape(shape), array.ndim)

    def voxels(self, by_slice: bool) -> Array:
        """The number of valid voxels in each slice, or in the whole as a list of one."""
        parts = self.pixels if by_slice else [self.pixels]
        return np.array([np.count_nonzero(part != self.levels) for part in parts])

    def slabs(self, slices: int) -> list[Roi]:
        """The region cut into so many slices at a time, less the slabs with no valid voxel."""
        if slices >= len(self.pixels):
            return [self]
        cuts = (slice(start, start + slices) for start in range(0, len(self.pixels), slices))
        slabs = (replace(self, pixels=self.pixels[at], outline=self.outline[at]) for at in cuts)
        return [slab for slab in slabs if slab.pixels.min() < self.levels]

    def flattened(self, steps: Sequence[Vector]) -> Flattened:
        """Padded for these steps. Most families ask for the same padding, so it is kept."""
        along = zip(self.pixels.shape, *(widened(step, 3) for step in steps), strict=True)
        reach = tuple(min(side, max(map(abs, moves))) for side, *moves in along)
        if reach not in self._flattened:
            self._flattened[reach] = Flattened(self.pixels, self.levels, reach)
        return self._flattened[reach]


def _no_valid_pixel(mask: Any) -> UsageError:
    why = "every pixel is" if mask is None else "the mask is empty, or every pixel in it is"
    return UsageError(f"the region has no valid pixel: {why} NaN or masked")
