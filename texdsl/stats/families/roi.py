"""The region of interest (ROI) in the form that the counters of every family take."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import UsageError
from texdsl.core.jit import helper
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Vector, bounding_box, widened
from texdsl.stats.counting import checked_levels, outside_mask, with_invalid

# This many voxels stay in the processor's nearest cache while they meet all their neighbours.
BLOCK = 4096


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
        return np.array([np.count_nonzero(part != np.uint16(self.levels)) for part in parts])

    def flattened(self, steps: Sequence[Vector]) -> Flattened:
        return Flattened(self.pixels, self.levels, steps)


class Flattened:
    """A volume in one line, with enough padding that each of the steps is a fixed shift along it.

    A step that leaves the volume lands on padding, so that no kernel needs to know of its edges.
    """

    def __init__(self, volume: Array, padding: int, steps: Sequence[Vector]) -> None:
        sides = np.array(volume.shape)
        self.steps = np.clip([widened(step, 3) for step in steps], -sides, sides)
        _, more_rows, more_cols = np.abs(self.steps).max(axis=0).tolist()
        slices, rows, cols = volume.shape
        self.shape = slices, rows + more_rows, cols + more_cols
        self.size = math.prod(self.shape)
        self.strides = self.size // slices, self.shape[2], 1
        self.shifts: list[int] = (self.steps @ self.strides).tolist()
        # The volume begins here, and is followed by as much padding.
        self.start = max(map(abs, self.shifts))
        limits.require_memory(8 * (self.size + 2 * self.start), "counting in this region")
        dtype = np.promote_types(volume.dtype, np.min_scalar_type(padding))
        self.padding: Any = dtype.type(padding)
        self.line = np.full(self.size + 2 * self.start, padding, dtype)
        self.shifted(0).reshape(self.shape)[:, :rows, :cols] = volume

    def shifted(self, shift: int) -> Array:
        """For each voxel of the padded volume, the one that lies this far along the line."""
        return self.line[self.start + shift : self.start + shift + self.size]

    def matrices(self, by_slice: bool) -> int:
        return self.shape[0] if by_slice else 1

    def in_blocks(self, work: Callable[..., None], outputs: Sequence[Array], *given: Any) -> None:
        """Call `work(line, start, *given, *parts)` on parts of the outputs, sharing them between
        threads. The outputs have an entry for each voxel, and the parts begin at `line[start]`.
        """

        def share(start: int, stop: int) -> None:
            work(self.line, self.start + start, *given, *(each[start:stop] for each in outputs))

        in_parallel(share, self.size, self.size / 2)


@helper
def independent_block(shift: int, size: int) -> int:
    """How many voxels to take at a time, when each depends on the one `shift` before it.

    Within a block of `shift` voxels none depends on another, so the processor can take many at
    once. Very short blocks cost more than that saves.
    """
    return shift if shift >= 32 else size


def _no_valid_pixel(mask: Any) -> UsageError:
    why = "every pixel is" if mask is None else "the mask is empty, or every pixel in it is"
    return UsageError(f"the region has no valid pixel: {why} NaN or masked")
