"""Measurements of pictures as text, JSON and CSV."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from texdsl.core.display import printable
from texdsl.core.window import Vector, widened
from texdsl.frontends.reports import statistics_reports
from texdsl.frontends.reports.formatting import STEP_COLUMNS, csv_text
from texdsl.io.csv_escaping import text_cell
from texdsl.io.formats.voxel_geometry import Geometry
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.moments import Moments

if TYPE_CHECKING:
    from texdsl.validation.against import Verdict


@dataclass(frozen=True)
class MeasuredRegion:
    """Where a result comes from, and all that was done to the file's values."""

    file: str
    shape: Vector
    geometry: Geometry | None
    note: str
    _: KW_ONLY
    mask: str | None = None
    label: float | None = None

    @property
    def heading(self) -> str:
        return f"{printable(self.file)}: {printable(self.note)}"

    @property
    def label_column(self) -> dict[str, float]:
        """A CSV row has this column only if a label was chosen."""
        return {} if self.label is None else {"label": self.label}

    def json(self) -> dict[str, Any]:
        region = {} if self.mask is None else {"mask": self.mask, "label": self.label}
        return region | {"file": self.file, **_volume_json(self), "note": self.note}


@dataclass(frozen=True)
class Measurement(MeasuredRegion):
    """One picture's results: one for each offset, or one for all of them merged."""

    results: Sequence[Cooccurrence | Moments]
    first_level: int
    # Whether to add the mean of each feature over the results.
    averaged: bool
    verdict: "Verdict | None"

    def features(self, result: Cooccurrence | Moments) -> dict[str, float]:
        if isinstance(result, Cooccurrence):
            return result.features(self.first_level)
        return {name: getattr(result, name) for name in statistics_reports.MOMENTS}

    def average(self) -> dict[str, float]:
        each = [self.features(result) for result in self.results]
        return {name: float(np.mean([one[name] for one in each])) for name in each[0]}


def as_text(measurement: Measurement) -> str:
    blocks = [measurement.heading]
    first_level = measurement.first_level
    if measurement.verdict is not None:
        used = ", ".join(f"{each.offset} with {each.pairs:,} pairs" for each in measurement.results)
        return "\n".join([*blocks, f"offsets: {used}", _verdict_text(measurement.verdict)])
    blocks += [
        statistics_reports.prediction_text(each, "", first_level) for each in measurement.results
    ]
    if measurement.averaged:
        blocks += [
            "mean over the offsets",
            "\n".join(statistics_reports.in_two_columns(measurement.average())),
        ]
    return "\n\n".join(blocks)


def _verdict_text(verdict: "Verdict") -> str:
    outcome = "could have come" if verdict.passed else "is UNLIKELY to have come"
    return (
        f"It {outcome} from the recipe: p = {verdict.p_value:.3g} against {verdict.replicates} "
        f"renders, with a false-alarm rate of {verdict.alpha:g}.\n"
        f"Furthest out is {verdict.statistic} at {verdict.offset}: {verdict.measured:.6f}, "
        f"where the renders give {verdict.expected:.6f} +/- {verdict.spread:.6f}."
    )


def as_json(measurement: Measurement) -> dict[str, Any]:
    verdict = measurement.verdict
    return measurement.json() | {
        "results": [
            statistics_reports.prediction_json(x, measurement.first_level)
            for x in measurement.results
        ],
        "average": measurement.average() if measurement.averaged else None,
        "against": None if verdict is None else {"passed": verdict.passed, **asdict(verdict)},
    }


def _volume_json(measurement: MeasuredRegion) -> dict[str, Any]:
    if len(measurement.shape) == 2:
        return {}
    spacing, unit, geometry = None, None, measurement.geometry
    if geometry is not None and np.isfinite(geometry.spacing).all():
        # Most headers have single precision.
        spacing, unit = [float(f"{step:.7g}") for step in geometry.spacing], geometry.unit or None
    return {"shape": measurement.shape, "spacing": spacing, "unit": unit}


def _offsets(measurement: Measurement) -> str:
    offsets = np.reshape(
        [each.offset for each in measurement.results], (-1, len(measurement.shape))
    )
    return " ".join(str(tuple(offset)) for offset in offsets.tolist())


def as_csv(measurements: Sequence[Measurement]) -> str:
    """One row for each file and offset. A merged or averaged row has no one offset, so its
    note lists them.
    """
    rows, axes = [], max(len(each.shape) for each in measurements)
    steps, blank = STEP_COLUMNS[-axes:], ("",) * axes
    for each in measurements:
        lines = [
            ("merged", blank)
            if isinstance(result.offset, list)
            else ("offset", widened(result.offset, axes))
            for result in each.results
        ]
        values = [(result.pairs, each.features(result)) for result in each.results]
        if each.averaged:
            lines.append(("average", blank))
            values.append((sum(pairs for pairs, _ in values), each.average()))
        for (kind, offset), (pairs, features) in zip(lines, values, strict=True):
            row = {
                "file": text_cell(each.file),
                "row": kind,
                **dict(zip(steps, offset, strict=True)),
            }
            note = each.note if kind == "offset" else f"{each.note}; offsets {_offsets(each)}"
            row |= {
                "levels": getattr(each.results[0], "levels", ""),
                "note": text_cell(note),
                "pairs": pairs,
            }
            if each.verdict is not None:
                row |= {"passed": each.verdict.passed, "p_value": each.verdict.p_value}
            rows.append(row | features | each.label_column)
    return csv_text(rows)
