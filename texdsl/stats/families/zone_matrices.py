"""Counts zones, which are connected voxels of one level, by their size and by their distance."""

from typing import NamedTuple

import numpy as np

from texdsl.core.directions import PLANE_DIRECTIONS, VOLUME_DIRECTIONS
from texdsl.core.jit import helper, kernel
from texdsl.core.window import Array
from texdsl.stats.families.roi import Flattened, Roi
from texdsl.stats.sparse_matrices import SparseMatrices, gathered


class Zones(NamedTuple):
    """Each array has an entry for each zone."""

    matrices: int
    levels: int
    matrix: Array
    level: Array
    size: Array
    # The fewest steps along the axes from the zone to a voxel outside the ROI's outline.
    distance: Array

    def size_matrices(self) -> SparseMatrices:
        """The number of zones, by `[level, size - 1]`."""
        return self._by(self.size)

    def distance_matrices(self) -> SparseMatrices:
        """The number of zones, by `[level, distance - 1]`."""
        return self._by(self.distance)

    def _by(self, values: Array) -> SparseMatrices:
        shape = self.matrices, self.levels, int(values.max())
        return gathered(shape, self.matrix, self.level, values - 1, None)


def find_zones(roi: Roi, axes: int, by_slice: bool = False) -> Zones:
    """With 2 axes, a voxel has 8 neighbours in its slice. With 3 it has 26."""
    steps = PLANE_DIRECTIONS if axes == 2 else VOLUME_DIRECTIONS
    flat = roi.flattened(steps)
    index = np.int32 if len(flat.line) < 2**31 else np.int64
    parent, size = np.arange(len(flat.line), dtype=index), np.zeros(len(flat.line), index)
    _join(flat.line, roi.levels, np.abs(flat.shifts), parent)
    distance = Flattened(roi.outline.astype(index) * flat.size, 0, steps).line
    strides = np.array([1, flat.shape[2], flat.shape[1] * flat.shape[2]][:axes])
    _measure_distances(distance, strides)
    _sum_zones(flat.line, roi.levels, parent, size, distance)
    roots = np.flatnonzero(size)
    count = flat.matrices(by_slice)
    matrix = (roots - flat.start) // (flat.size // count)
    return Zones(count, roi.levels, matrix, flat.line[roots], size[roots], distance[roots])


@kernel
def _join(line: Array, outside: int, shifts: Array, parent: Array) -> None:
    for at in range(len(line)):
        if line[at] != outside:
            for shift in shifts:
                if line[at - shift] == line[at]:
                    first, second = _root(parent, at), _root(parent, at - shift)
                    parent[max(first, second)] = min(first, second)


@helper
def _root(parent: Array, at: int) -> int:
    while parent[at] != at:
        parent[at] = parent[parent[at]]
        at = parent[at]
    return at


@kernel
def _measure_distances(distance: Array, strides: Array) -> None:
    for stride in strides:
        for at in range(stride, len(distance)):
            distance[at] = min(distance[at], distance[at - stride] + 1)
        for at in range(len(distance) - stride - 1, -1, -1):
            distance[at] = min(distance[at], distance[at + stride] + 1)


@kernel
def _sum_zones(line: Array, outside: int, parent: Array, size: Array, distance: Array) -> None:
    for at in range(len(line)):
        if line[at] != outside:
            root = parent[at] = parent[parent[at]]
            size[root] += 1
            distance[root] = min(distance[root], distance[at])
