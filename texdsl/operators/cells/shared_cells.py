"""Which of a few pixels share a cell, in the mosaics for which that is known.

Each result has a probability for every entry of `partitions_of(len(sites))`.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from texdsl.core.window import Array, Vector
from texdsl.graph.partitions import numbered, partitions_of
from texdsl.operators.bombing.grain import Grain
from texdsl.operators.bombing.intersections import from_common_areas
from texdsl.stats.subset_sums import from_supersets


def under_leaves(grain: Grain, sites: Sequence[Vector]) -> Array:
    """The top leaf that covers any of the sites takes those that it covers, and so on down."""

    def probabilities(common: Array) -> Array:
        # For each subset, the area in which a leaf's centre covers those sites and no others.
        just = from_supersets(common)

        @functools.cache
        def of(cells: frozenset[frozenset[int]]) -> float:
            if not cells:
                return 1
            left = sorted(frozenset().union(*cells))
            room = np.einsum(just, range(len(sites)), left)
            tops = (room[tuple(int(x in top) for x in left)] * of(cells - {top}) for top in cells)
            return math.fsum(tops) / float(room.ravel()[1:].sum())

        return np.array([of(_cells(each)) for each in partitions_of(len(sites))])

    return from_common_areas(grain, sites, probabilities).clip(0)


def _cells(partition: Vector) -> frozenset[frozenset[int]]:
    return frozenset(
        frozenset(at for at, number in enumerate(partition) if number == cell) for cell in partition
    )


def between_crossings(rate: float, sites: Sequence[Vector]) -> Array:
    """For Poisson lines or planes, of which a straight path crosses `rate` for each pixel.

    The number that split the sites in each way is Poisson, and independent of the other ways.
    """
    places, subsets = np.subtract(sites, sites[0]), list(np.ndindex((2,) * len(sites)))
    spans = np.array([_span(places[np.array(each, bool)]) for each in subsets])
    # A hyperplane has a subset wholly on one side, and some other site beyond, if it meets the
    # hull of all the sites and misses that of the subset.
    means = rate * from_supersets((spans[-1] - spans).reshape((2,) * len(sites)))
    found: dict[Vector, float] = {(0,) * len(sites): 1}
    for side in subsets[1 : len(subsets) // 2]:
        mean, after = max(float(means[side]), 0), defaultdict[Vector, float](float)
        for cells, probability in found.items():
            after[cells] += probability * math.exp(-mean)
            after[numbered(list(zip(cells, side, strict=True)))] -= probability * math.expm1(-mean)
        found = after
    return np.array([found.get(each, 0) for each in partitions_of(len(sites))])


def _span(places: Array) -> float:
    """The length of a segment that as many hyperplanes meet as meet the hull of these places.

    By Crofton's formula, that is in proportion to the hull's mean width.
    """
    from scipy.spatial import ConvexHull

    if len(places) < 2:
        return 0
    steps = places - places[0]
    _, extents, directions = np.linalg.svd(steps, full_matrices=False)
    flat = steps @ directions[extents > 1e-10 * extents[0]].T
    if flat.shape[1] == 1:
        return float(np.ptp(flat))
    hull = ConvexHull(flat)
    if flat.shape[1] == 2:
        return float(hull.area) / 2
    # Each edge counts by the angle between its two faces, and is met once from each of them.
    normals, corners = hull.equations[:, None, :3], flat[hull.simplices]
    beyond = hull.equations[hull.neighbors, :3]
    turns = np.arctan2(np.linalg.norm(np.cross(normals, beyond), axis=2), (normals * beyond).sum(2))
    edges = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    return float((turns * edges).sum()) / (4 * math.pi)
