"""IBSI's texture features as text, JSON and CSV."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from texdsl.core.errors import counted
from texdsl.core.window import pixel_noun
from texdsl.frontends.reports.formatting import csv_text, each_with_nulls, table
from texdsl.frontends.reports.measurement_reports import MeasuredRegion
from texdsl.io.csv_escaping import text_cell
from texdsl.stats.families.extraction import Extraction
from texdsl.stats.families.tags import FAMILIES, FEATURES, TAGS


@dataclass(frozen=True)
class FeatureMeasurement(MeasuredRegion):
    result: Extraction


def features_table(columns: Mapping[str, Mapping[str, float | str]]) -> str:
    """A block for each family, with a line for each feature. A column may lack some of them."""
    first = next(iter(columns.values()))
    rows = {
        tag: [tag, *(_cell(each.get(tag, "")) for each in columns.values()), FEATURES[tag].name]
        for tag in first
    }
    heading, *lines = textwrap.indent(table([["", *columns, ""], *rows.values()]), "  ").split("\n")
    line_of = dict(zip(rows, lines, strict=True))
    blocks = [
        [f"{family.name} ({family.abbreviation})", *[heading] * (len(columns) > 1), *own]
        for key, family in FAMILIES.items()
        if (own := [line_of[tag] for tag in TAGS[key] if tag in line_of])
    ]
    return "\n\n".join(map("\n".join, blocks))


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "undefined" if math.isnan(value) else f"{round(value, 15):z.6g}"


def as_text(measurement: FeatureMeasurement) -> str:
    result = measurement.result
    facts = [result.aggregation, counted(result.pixels, pixel_noun(len(measurement.shape)))]
    facts += [f"distance {result.distance}"] * (result.distance != 1)
    facts += [f"coarseness {result.coarseness}"] * (result.coarseness != 0)
    lines = [measurement.heading, f"IBSI features: {', '.join(facts)}", *_caveats(result)]
    return "\n".join([*lines, "", features_table({"value": result.values})])


def _caveats(result: Extraction) -> list[str]:
    empty = [tag for tag in result.undefined if math.isnan(result.values[tag])]
    families = " and ".join(dict.fromkeys(FEATURES[tag].family for tag in empty))
    customary = ", ".join(tag for tag in result.undefined if tag not in empty)
    return [
        *[f"there are no pairs of pixels, so the {families} features are undefined"] * bool(empty),
        *[f"a customary value stands in for a division by 0 in {customary}"] * bool(customary),
    ]


def _settings(result: Extraction) -> dict[str, Any]:
    names = "aggregation", "distance", "coarseness", "levels", "pixels"
    return {name: getattr(result, name) for name in names}


def as_json(measurement: FeatureMeasurement) -> dict[str, Any]:
    result = measurement.result
    return {
        **measurement.json(),
        **_settings(result),
        "features": each_with_nulls(result.values),
        "undefined": result.undefined,
    }


def as_csv(measurements: Sequence[FeatureMeasurement]) -> str:
    """One row for each file and region. A feature without a value has an empty cell."""
    return csv_text(
        [
            {
                "file": text_cell(each.file),
                **each.label_column,
                **_settings(each.result),
                "note": text_cell("; ".join([each.note, *_caveats(each.result)])),
                **each_with_nulls(each.result.values),
            }
            for each in measurements
        ]
    )
