"""The features that are expected in a region, as readable tables and as JSON."""

import math
from collections.abc import Mapping
from typing import Any

from texdsl.core.errors import counted
from texdsl.core.window import pixel_noun, sides_text
from texdsl.frontends.reports.feature_reports import features_table
from texdsl.frontends.reports.formatting import each_with_nulls
from texdsl.regions.region_features import RegionFeatures
from texdsl.regions.size_curves import SizeCurves

_SUMMARIES = "mean", "low", "high", "error", "undefined"


def region_json(result: RegionFeatures) -> dict[str, Any]:
    plain = "exact", "reason", "replicates", "aggregation", "size", "shape", "note"
    return {name: getattr(result, name) for name in plain} | _by_tag(result, *_SUMMARIES)


def curves_json(curves: SizeCurves) -> dict[str, Any]:
    sizes = {"sizes": curves.sizes.tolist(), "shapes": curves.shapes, "reason": curves.reason}
    return sizes | _by_tag(curves, *_SUMMARIES, "limit", "asymptote")


def _by_tag(result: object, *names: str) -> dict[str, Any]:
    return {name: each_with_nulls(getattr(result, name)) for name in names}


def region_heading(result: RegionFeatures, title: str = "") -> str:
    size = counted(result.size, pixel_noun(len(result.shape)))
    facts = title, f"{size} in a box of {sides_text(result.shape)}", result.aggregation
    first = f"{', '.join(filter(None, facts))}: {'exact' if result.exact else 'estimated'}"
    return "\n".join(filter(None, [first, *result.note.split("; "), *result.reason.split("; ")]))


def region_columns(result: RegionFeatures) -> dict[str, dict[str, str]]:
    if result.exact:
        columns = {"value": _texts(result.mean)}
    else:
        columns = {
            "mean": _texts(result.mean),
            "2.5%": _texts(result.low),
            "97.5%": _texts(result.high),
            "error of mean": _texts(result.error, 2),
        }
    if shares := {tag: f"{100 * x:.3g}%" for tag, x in result.undefined.items() if x}:
        columns["undefined in"] = shares
    return columns


def curves_columns(curves: SizeCurves) -> dict[str, dict[str, str]]:
    columns = {
        f"{size:,}": _texts({tag: means[at] for tag, means in curves.mean.items()})
        for at, size in enumerate(curves.sizes)
    }
    return columns | {
        "exact limit": _texts(curves.limit) | dict.fromkeys(curves.asymptote, "grows")
    }


def region_text(result: RegionFeatures, title: str = "") -> str:
    return f"{region_heading(result, title)}\n\n{features_table(region_columns(result))}"


def curves_text(curves: SizeCurves) -> str:
    noun = pixel_noun(len(curves.shapes[0]))
    return f"means by the number of {noun}s\n\n{features_table(curves_columns(curves))}"


def _texts(values: Mapping[str, float], digits: int = 5) -> dict[str, str]:
    return {
        tag: "-" if math.isnan(value) else f"{round(value, 13):z.{digits}g}"
        for tag, value in values.items()
    }
