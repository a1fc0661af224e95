"""Counts the matrices of several families, as an aggregation needs them."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from texdsl.core import limits
from texdsl.core.progress import track
from texdsl.core.threads import each_in_parallel
from texdsl.core.window import Array, Vector
from texdsl.stats.families.aggregation import Aggregation
from texdsl.stats.families.directional_matrices import cooccurrence_matrices, run_length_matrices
from texdsl.stats.families.neighbourhood_matrices import (
    dependence_matrices,
    tone_difference_matrices,
)
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tags import FAMILIES
from texdsl.stats.families.zone_matrices import Zones
from texdsl.stats.sparse_matrices import SparseMatrices

# About the most cells of matrices that a batch may have. Their formulas take 80 bytes for each.
_BATCH_CELLS = 2**21
# What one thread counts at a time, the slowest first. Two of the families share their zones.
_JOBS = ("szm", "dzm"), ("rlm",), ("cm",), ("ngt",), ("ngl",)


class FamilyCounts(NamedTuple):
    """The first three arguments of `family_features`."""

    family: str
    counts: SparseMatrices
    voxels: Array


def count_families(
    roi: Roi,
    families: Sequence[str],
    aggregation: Aggregation,
    distance: int = 1,
    coarseness: int = 0,
    symmetric: bool = True,
    directions: Sequence[Vector] | None = None,
) -> Iterator[FamilyCounts]:
    """The matrices whose features the aggregation averages, with the empty ones among them."""
    axes, by_slice = aggregation.axes, aggregation.by_slice
    merged, directions = aggregation.merges_directions, directions or aggregation.directions
    offsets = [tuple(distance * move for move in step) for step in directions]
    limits.require_memory(20 * roi.pixels.size, "counting the features of this region")
    zones = cache(lambda: Zones(roi, axes, by_slice))
    counters = {
        "cm": lambda: cooccurrence_matrices(roi, offsets, by_slice, symmetric, merged),
        "rlm": lambda: run_length_matrices(roi, directions, by_slice),
        "szm": lambda: zones().size_matrices(),
        "dzm": lambda: zones().distance_matrices(),
        "ngt": lambda: tone_difference_matrices(roi, axes, by_slice, distance),
        "ngl": lambda: dependence_matrices(roi, axes, by_slice, distance, coarseness),
    }
    jobs = [own for job in _JOBS if (own := [each for each in job if each in families])]
    done = each_in_parallel(
        lambda job: {each: counters[each]() for each in job}, jobs, len(jobs) * roi.pixels.size
    )
    voxels, matrices = roi.voxels(by_slice), ChainMap(*done)
    for family in families:
        counts = matrices[family]
        if not FAMILIES[family].directional:
            yield FamilyCounts(family, counts, voxels)
        elif merged:
            yield FamilyCounts(family, counts.merged(len(voxels)), voxels * len(directions))
        else:
            yield FamilyCounts(family, counts, np.tile(voxels, len(directions)))


def count_in_batches(
    roi: Roi, families: Sequence[str], aggregation: Aggregation, distance: int, coarseness: int
) -> Iterator[FamilyCounts]:
    """As `count_families`, but a family may come in several parts, to save memory.

    With many levels, the co-occurrence matrices have more cells than the image has voxels.
    """
    settings, directions = (aggregation, distance, coarseness), aggregation.directions
    parts, voxels = [roi], roi.pixels[0].size if aggregation.by_slice else roi.pixels.size
    # The formulas also sum over rows, columns and diagonals.
    cells = len(directions) * (min(roi.levels**2, 2 * voxels) + 4 * roi.levels)
    if aggregation.by_slice:
        parts = roi.slabs(max(1, _BATCH_CELLS // cells))
    by_direction = "cm" in families and cells > _BATCH_CELLS and not aggregation.merges_directions
    together = [each for each in families if each != "cm" or not by_direction]
    for part in track(parts, "Counting slices") if len(parts) > 1 else parts:
        for step in track(directions, "Counting pairs") if by_direction else ():
            yield from count_families(part, ["cm"], *settings, directions=[step])
        yield from count_families(part, together, *settings)
