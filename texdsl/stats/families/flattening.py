"""Lays a volume out in one line, so that the kernels of every family are simple loops along it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from texdsl.core import limits
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Vector, widened

# This many voxels stay in the processor's nearest cache while they meet all their neighbours.
BLOCK = 4096
# Counting skips a stretch of this many voxels if they are all padding. A slice is whole stretches.
STRETCH = 32


class Flattened:
    """A padded volume, in which a step of up to `reach` along each axis is a fixed shift.

    A step that leaves the volume lands on padding, so that no kernel needs to know of its edges.
    """

    def __init__(self, volume: Array, padding: int, reach: Vector) -> None:
        self.slices, rows, cols = volume.shape
        height, width = rows + reach[1], cols + reach[2]
        plane = -(-height * width // STRETCH) * STRETCH
        self.reach, self.strides, self.size = reach, (plane, width, 1), self.slices * plane
        # The volume begins here, and is followed by as much padding.
        self.start = self.shift(reach)
        limits.require_memory(8 * self.size + 4 * self.start, "counting in this region")
        dtype = np.promote_types(volume.dtype, np.min_scalar_type(padding))
        self.padding: Any = dtype.type(padding)
        self.line = np.full(self.size + 2 * self.start, padding, dtype)
        planes = self.shifted(0).reshape(self.slices, plane)[:, : rows * width]
        planes.reshape(self.slices, rows, width)[:, :, :cols] = volume

    def shift(self, step: Vector) -> int:
        """A move beyond the reach is cut to it, which is right if that is the volume's side."""
        along = zip(widened(step, 3), self.reach, self.strides, strict=True)
        return sum(max(-most, min(move, most)) * stride for move, most, stride in along)

    def shifted(self, shift: int) -> Array:
        """For each voxel of the padded volume, the one that lies this far along the line."""
        return self.line[self.start + shift : self.start + shift + self.size]

    @cached_property
    def stretches(self) -> Array:
        """The start of each stretch that is not all padding."""
        words = (self.shifted(0) != self.padding).view(np.uint64).reshape(-1, STRETCH // 8)
        return np.flatnonzero(np.bitwise_or.reduce(words.T.copy())) * STRETCH

    def in_blocks(self, work: Callable[..., None], outputs: Sequence[Array], *given: Any) -> None:
        """Share `work(line, start, *given, *parts)` between threads.

        The outputs have an entry for each voxel. Their parts begin at the voxel `line[start]`.
        """

        def share(start: int, stop: int) -> None:
            work(self.line, self.start + start, *given, *(each[start:stop] for each in outputs))

        in_parallel(share, self.size, self.size / 2)
