"""Counts zones, which are connected voxels of one level, by their size and by their distance."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from texdsl.core.directions import PLANE_DIRECTIONS, VOLUME_DIRECTIONS
from texdsl.core.jit import helper, kernel
from texdsl.core.window import Array, Vector
from texdsl.stats.families.flattening import BLOCK, Flattened
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tallying import tallied
from texdsl.stats.sparse_matrices import SparseMatrices


class Zones:
    """The zones of a region. With 2 axes a voxel has 8 neighbours, and with 3 it has 26."""

    def __init__(self, roi: Roi, axes: int, by_slice: bool = False) -> None:
        self.roi, self.axes, self.by_slice = roi, axes, by_slice
        steps, touching, first_link = _neighbours(axes)
        self.flat = flat = roi.flattened(steps)
        shifts = np.array([*map(flat.shift, steps), 0])
        links = np.zeros(flat.size, np.uint16)
        flat.in_blocks(_find_links, [links], shifts[:-1], flat.padding, touching)
        # For each voxel, the first voxel of its zone.
        self.root = np.empty(flat.size, np.uint32 if flat.size < 2**32 else np.uint64)
        _join(links, shifts[first_link], self.root)

    def size_matrices(self) -> SparseMatrices:
        """The number of zones, by `[level, size - 1]`."""
        size = np.zeros(len(self.root), self.root.dtype)
        _count_members(self.root, size)
        return self._by(size)

    def distance_matrices(self) -> SparseMatrices:
        """The number of zones, by `[level, distance - 1]`.

        The distance is the fewest steps along the axes from the zone to beyond the ROI's outline.
        """
        outline = self.roi.outline
        furthest = (min(outline.shape[-self.axes :]) + 1) // 2
        capped = outline * np.min_scalar_type(furthest + 1).type(furthest)
        depth = Flattened(capped, 0, self.flat.reach)
        for _ in "forwards", "backwards":
            for stride in depth.strides[-self.axes :]:
                _spread_distance(depth.line, stride)
            depth.line = depth.line[::-1].copy()
        _keep_least(self.root, depth.shifted(0))
        return self._by(depth.shifted(0))

    def _by(self, values: Array) -> SparseMatrices:
        """`values` is 0 except at roots. Less 1, that wraps around and is not counted."""
        values *= self.flat.shifted(0) != self.flat.padding
        zones, columns = int(np.count_nonzero(values)), int(values.max())
        values -= 1
        return tallied(self.flat, [values], columns, self.by_slice, entries=zones)


@cache
def _neighbours(axes: int) -> tuple[Sequence[Vector], Array, Array]:
    """The steps back to a voxel's earlier neighbours, and two tables about sets of them as bits.

    The first has the neighbours that each neighbour touches. The second has each set's first
    member, or one past the last if the set is empty.
    """
    directions = PLANE_DIRECTIONS if axes == 2 else VOLUME_DIRECTIONS
    # Those that touch the most others come first.
    steps = sorted(directions, key=lambda step: [np.count_nonzero(step), -step[0]])
    bits = 1 << np.arange(len(steps))
    touching = (np.abs(np.array(steps)[:, None] - steps).max(axis=2) <= 1) @ bits
    members = np.arange(2 * bits[-1])[:, None] & bits > 0
    first = np.where(members.any(axis=1), members.argmax(axis=1), len(steps))
    return steps, touching.astype(np.uint16), first


@kernel
def _find_links(
    line: Array, start: int, shifts: Array, outside: int, touching: Array, links: Array
) -> None:
    """Set a bit for each earlier neighbour of the same level.

    One that touches a neighbour whose bit is set is already in that one's zone, and needs no link.
    So most voxels have at most one.
    """
    for first in range(0, len(links), BLOCK):
        own, found = line[start + first :], links[first : first + BLOCK]
        for index, shift in enumerate(shifts):
            other, near, bit = line[start + first - shift :], touching[index], np.uint16(1 << index)
            for at in range(len(found)):
                is_new = (own[at] == other[at]) & (own[at] != outside) & (found[at] & near == 0)
                found[at] |= bit if is_new else np.uint16(0)


@kernel
def _join(links: Array, first_shift: Array, parent: Array) -> None:
    """Union-find, in which a parent never comes after its child. It ends with the roots."""
    for at in range(len(links)):
        parent[at] = at
        parent[at] = parent[np.uint64(at - first_shift[links[at]])]
        further = links[at] & (links[at] - 1)
        while further:
            own, other = _root(parent, at), _root(parent, at - first_shift[further])
            parent[max(own, other)] = min(own, other)
            further &= further - 1
    for at in range(len(parent)):
        parent[at] = parent[parent[at]]


@helper
def _root(parent: Array, start: int) -> int:
    at = parent[start]
    while parent[at] != at:
        parent[at] = parent[parent[at]]
        at = parent[at]
    return int(at)


@kernel
def _count_members(root: Array, size: Array) -> None:
    for each in root:
        size[each] += 1


@kernel
def _spread_distance(depth: Array, stride: int) -> None:
    """Lower each depth to at most 1 more than the one before it along an axis."""
    if stride == 1:
        # The same as below, but with the last depth in a register rather than in memory.
        last = 0
        for at in range(len(depth)):
            depth[at] = last = min(depth[at], last + 1)
        return
    # No voxel of a block depends on another, so the processor can take many at once.
    for start in range(stride, len(depth), stride):
        own, before = depth[start : start + stride], depth[start - stride :]
        for at in range(len(own)):
            own[at] = min(own[at], before[at] + 1)


@kernel
def _keep_least(root: Array, depth: Array) -> None:
    """Leave the least depth of each zone at its root, and 0 elsewhere."""
    for at in range(len(root)):
        least = min(depth[at], depth[root[at]])
        depth[at] = 0
        depth[root[at]] = least
