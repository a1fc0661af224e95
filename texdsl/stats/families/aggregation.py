"""IBSI's six ways to get one value from the matrices of many slices and directions."""

from typing import Any, NamedTuple

import numpy as np

from texdsl.core.directions import PLANE_DIRECTIONS, VOLUME_DIRECTIONS
from texdsl.core.errors import UsageError
from texdsl.core.window import Array, Vector
from texdsl.stats.families.formulas import CUSTOMARY_VALUES


class Aggregation(NamedTuple):
    name: str
    # 2 if neighbours lie within a slice, and otherwise 3.
    axes: int
    # Whether each slice has matrices of its own.
    by_slice: bool
    merges_directions: bool

    @property
    def directions(self) -> tuple[Vector, ...]:
        return PLANE_DIRECTIONS if self.axes == 2 else VOLUME_DIRECTIONS


AGGREGATIONS = {
    each.name: each
    for each in (
        Aggregation("2D_avg", 2, by_slice=True, merges_directions=False),
        Aggregation("2D_comb", 2, by_slice=True, merges_directions=True),
        Aggregation("2_5D_avg", 2, by_slice=False, merges_directions=False),
        Aggregation("2_5D_comb", 2, by_slice=False, merges_directions=True),
        Aggregation("3D_avg", 3, by_slice=False, merges_directions=False),
        Aggregation("3D_comb", 3, by_slice=False, merges_directions=True),
    )
}


def as_aggregation(value: Any, axes: int) -> Aggregation:
    """The default goes by the image's axes. A name without an ending, such as "3D", averages."""
    spelt = f"{axes}d" if value is None else str(value).lower().replace(".", "_")
    for name, aggregation in AGGREGATIONS.items():
        if name.lower() in (spelt, f"{spelt}_avg"):
            if aggregation.axes > axes:
                raise UsageError(
                    f"the aggregation {name} is for a volume, and this picture has only rows and "
                    "columns",
                    "use 2D_avg or 2D_comb",
                )
            return aggregation
    raise UsageError(
        f"there is no aggregation {value!r}", f"choose one of {', '.join(AGGREGATIONS)}"
    )


def averaged(values: dict[str, Array], strict: bool = False) -> dict[str, float]:
    """Each feature's mean over the matrices that are not empty, or NaN if they all are.

    An undefined value takes its customary one, unless `strict`, when it makes the mean NaN.
    """
    table = np.array(list(values.values()))
    table = table[:, ~np.isnan(table).all(axis=0)]
    if not strict:
        customary = np.array([[CUSTOMARY_VALUES.get(tag, np.nan)] for tag in values])
        table = np.where(np.isnan(table), customary, table)
    means = table.mean(axis=1) + 0.0 if table.size else np.full(len(table), np.nan)
    return dict(zip(values, means.tolist(), strict=True))
