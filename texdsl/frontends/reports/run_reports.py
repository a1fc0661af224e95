"""Run-length matrices and lineal paths as text, JSON and CSV."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.core.errors import counted
from texdsl.core.window import Array, Vector, size_text, widened
from texdsl.frontends.reports.feature_reports import features_table
from texdsl.frontends.reports.formatting import (
    STEP_COLUMNS,
    csv_text,
    each_with_nulls,
    table,
    with_nulls,
)
from texdsl.frontends.reports.measurement_reports import MeasuredRegion
from texdsl.io.csv_escaping import text_cell
from texdsl.stats.run_matrices import Runs

_MOST_PRINTED_LEVELS, _PRINTED_LENGTHS = 16, 8


@dataclass(frozen=True)
class RunMeasurement(MeasuredRegion):
    # One for each direction.
    results: Sequence[Runs]


def runs_text(result: Runs, title: str = "", canvas: Vector | None = None) -> str:
    facts = [title, f"direction {result.direction}", counted(result.levels, "level")]
    facts += [size_text(canvas)] if canvas else []
    lines = [f"{', '.join(filter(None, facts))}: {result.kind}", *filter(None, [result.reason])]
    if result.kind == "estimated":
        lines.append(f"largest standard error of a count: {result.error.max():.2g}")
    blocks, is_count = ["\n".join(lines)], result.kind == "measured"
    if result.levels > _MOST_PRINTED_LEVELS:
        blocks.append("The matrix and the lineal path are too large to print; --json gives them.")
    else:
        heading = "runs by length" if is_count else "expected runs by length"
        blocks.append(f"{heading}\n{_by_length(result.matrix, with_rest=True)}")
        blocks.append(f"lineal path by length\n{_by_length(result.lineal_path, with_rest=False)}")
    features = features_table({"value": result.features()})
    note = "" if is_count else "features of the expected matrix: "
    return "\n\n".join([*blocks, note + features])


def _by_length(values: Array, with_rest: bool) -> str:
    heading, shown = [*map(str, range(1, _PRINTED_LENGTHS + 1))], values[:, :_PRINTED_LENGTHS]
    heading = heading[: shown.shape[1]]
    if with_rest and values.shape[1] > _PRINTED_LENGTHS:
        heading, shown = [*heading, "longer"], np.c_[shown, values[:, _PRINTED_LENGTHS:].sum(1)]
    rows = [[f"level {level}", *map(_number, row)] for level, row in enumerate(shown.tolist())]
    return textwrap.indent(table([["", *heading], *rows]), "  ")


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else "-" if np.isnan(value) else f"{value:.6g}"


def runs_json(result: Runs) -> dict[str, Any]:
    is_count = result.kind == "measured"
    return {
        "direction": result.direction,
        "levels": result.levels,
        "kind": result.kind,
        "exact": result.exact,
        "reason": result.reason,
        "matrix": result.matrix.tolist(),
        "error": None if is_count else result.error.tolist(),
        "lineal_path": with_nulls(result.lineal_path),
        "lineal_path_error": None if is_count else with_nulls(result.lineal_path_error),
        "features": each_with_nulls(result.features()),
    }


def as_text(measurement: RunMeasurement) -> str:
    return "\n\n".join([measurement.heading, *map(runs_text, measurement.results)])


def as_json(measurement: RunMeasurement) -> dict[str, Any]:
    return measurement.json() | {"results": [*map(runs_json, measurement.results)]}


def as_csv(measurements: Sequence[RunMeasurement]) -> str:
    """One row for each file, region, direction, level and length, up to the level's longest run."""
    rows, axes = [], max(len(each.shape) for each in measurements)
    names = STEP_COLUMNS[-axes:]
    for each in measurements:
        source = {"file": text_cell(each.file)} | each.label_column
        for result in each.results:
            direction = dict(zip(names, widened(result.direction, axes), strict=True))
            rows += [
                source
                | direction
                | {
                    "level": level,
                    "length": column + 1,
                    "runs": result.matrix[level, column],
                    "lineal_path": float(result.lineal_path[level, column]),
                    "note": text_cell(each.note),
                }
                for level, column in np.argwhere(result.lineal_path > 0).tolist()
            ]
    return csv_text(rows)
