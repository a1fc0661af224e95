"""The values that a phantom has under the standard, and under any convention."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from texdsl.auditing.conventions import Procedure, Scope
from texdsl.auditing.records.suite import Phantom
from texdsl.core.window import Array, Vector, widened
from texdsl.stats.families.family_counts import FamilyCounts, count_families
from texdsl.stats.families.formulas import family_features
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.tags import FEATURES, TAGS
from texdsl.stats.sparse_matrices import SparseMatrices, gathered


class _Counting(NamedTuple):
    """The part of a procedure that decides the matrices. Many procedures share it."""

    family: str
    aggregation: str
    steps: tuple[Vector, ...]
    symmetric: bool
    from_lowest: bool


class Expectations:
    """Computes one phantom's values when they are first asked for."""

    def __init__(self, image: Array, mask: Array) -> None:
        self._present = np.unique(image[mask])
        self._slices = widened(image.shape, 3, 1)[0]
        levels = image.astype(int) - 1
        self._rois = Roi.of(levels, mask), Roi.of(levels - levels[mask].min(), mask)
        self._counts: dict[_Counting, FamilyCounts] = {}
        self._tables: dict[tuple[object, ...], Array] = {}
        self._values: dict[tuple[str, Procedure], dict[str, float]] = {}

    def value(self, tag: str, procedure: Procedure) -> float:
        """NaN if it is undefined, which a mean is if any of its terms is."""
        key = family, _ = FEATURES[tag].family, procedure
        if key not in self._values:
            means = self._means(family, procedure).tolist()
            self._values[key] = dict(zip(TAGS[family], means, strict=True))
        return self._values[key][tag]

    @np.errstate(invalid="ignore")
    def _means(self, family: str, procedure: Procedure) -> Array:
        if not (steps := self._steps(procedure)):
            return np.full(len(TAGS[family]), np.nan)
        aggregation = procedure.aggregation
        symmetric = procedure.asymmetry is None
        counting = _Counting(family, aggregation.name, steps, symmetric, procedure.from_lowest)
        table = self._table(counting, procedure)
        terms = filled = table.shape[1]
        total = (np.sqrt(table) if procedure.root == "each" else table).sum(axis=1)
        if procedure.empty and filled:
            which, value = procedure.empty
            voxels = self._rois[0].voxels(aggregation.by_slice)
            slices = self._slices if which == "slices" else np.count_nonzero(voxels)
            terms = self._counts[counting].counts.shape[0] // len(voxels) * int(slices)
            total += (terms - filled) * value
        means: Array = total / terms + 0.0
        means[np.isinf(means)] = np.nan
        return np.sqrt(means) if procedure.root == "mean" else means

    def _steps(self, procedure: Procedure) -> tuple[Vector, ...]:
        steps = (
            (procedure.only_direction,)
            if procedure.only_direction
            else _directions(procedure.scope)
        )
        if procedure.paired_only:
            pairs = (Procedure("3D", False, only_direction=step) for step in steps)
            has_pairs = [not np.isnan(self.value("cm_contrast", each)) for each in pairs]
            steps = tuple(step for step, kept in zip(steps, has_pairs, strict=True) if kept)
        return _oriented(steps, procedure.asymmetry.forwards) if procedure.asymmetry else steps

    def _table(self, counting: _Counting, procedure: Procedure) -> Array:
        """The features, by `[feature, matrix]`, of the matrices that are not empty."""
        one_sided = procedure.asymmetry is not None and procedure.asymmetry.one_sided
        key = counting, procedure.first_level, procedure.base, procedure.grey_levels, one_sided
        if key not in self._tables:
            roi = self._rois[counting.from_lowest]
            if counting not in self._counts:
                (self._counts[counting],) = count_families(
                    roi,
                    [counting.family],
                    procedure.aggregation,
                    symmetric=counting.symmetric,
                    directions=counting.steps,
                )
            sizes = {"present": len(self._present), "one more": roi.levels + 1}
            values = family_features(
                *self._counts[counting],
                first_level=procedure.first_level,
                base=procedure.base,
                grey_levels=sizes.get(procedure.grey_levels),
            )
            if one_sided:
                values |= _one_sided(self._counts[counting].counts, values)
            table = np.array(list(values.values()))
            self._tables[key] = table[:, ~np.isnan(table).all(axis=0)]
        return self._tables[key]


# Enough for the shipped suites, so that a library's second audit computes nothing again.
@lru_cache(maxsize=64)
def expectations(phantom: Phantom) -> Expectations:
    return Expectations(phantom.image, phantom.mask)


@np.errstate(divide="ignore", invalid="ignore")
def _one_sided(counts: SparseMatrices, values: dict[str, Array]) -> dict[str, Array]:
    """IBSI's two formulas that assume symmetry, as they come out on a matrix that lacks it."""

    def moved(row: Array, column: Array) -> dict[str, Array]:
        cells = gathered(counts.shape, counts.matrix, row, column, counts.value)
        return family_features("cm", cells, 1)

    upper = moved(counts.row, np.maximum(counts.row, counts.column))
    first, second = (moved(level, level)["cm_joint_entr"] for level in (counts.row, counts.column))
    return {
        "cm_inv_var": 2 * upper["cm_inv_var"],
        "cm_info_corr1": values["cm_info_corr1"] * np.maximum(first, second) / first,
    }


@cache
def _directions(scope: Scope) -> tuple[Vector, ...]:
    return tuple(widened(step, 3) for step in Procedure(scope, False).aggregation.directions)


@cache
def _oriented(steps: tuple[Vector, ...], forwards: Vector) -> tuple[Vector, ...]:
    # A step across the slices of a plane has no pairs, whichever way it points.
    signs = [-1 if np.dot(step, forwards) < 0 else 1 for step in steps]
    return tuple(
        tuple(sign * move for move in step) for sign, step in zip(signs, steps, strict=True)
    )
