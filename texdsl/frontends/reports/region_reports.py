"""The features that are expected in a region, as readable tables and as JSON."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from texdsl.core.errors import counted
from texdsl.core.window import pixel_noun, sides_text
from texdsl.frontends.reports.statistics_reports import table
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
    """JSON has no NaN."""
    return {
        name: {
            tag: np.where(np.isnan(value), np.array(None), value).tolist()
            for tag, value in getattr(result, name).items()
        }
        for name in names
    }


def region_heading(result: RegionFeatures, title: str = "") -> str:
    size = counted(result.size, pixel_noun(len(result.shape)))
    facts = title, f"{size} in a box of {sides_text(result.shape)}", result.aggregation
    first = f"{', '.join(filter(None, facts))}: {'exact' if result.exact else 'estimated'}"
    return "\n".join(filter(None, [first, *result.note.split("; "), *result.reason.split("; ")]))


def region_rows(result: RegionFeatures) -> list[list[str]]:
    """The first row is the header."""
    columns = {"value": _texts(result.mean)}
    if not result.exact:
        columns = {
            "mean": columns["value"],
            "2.5%": _texts(result.low),
            "97.5%": _texts(result.high),
            "error of mean": _texts(result.error, 2),
        }
    if any(shares := result.undefined.values()):
        columns["undefined in"] = [f"{100 * x:.3g}%" if x else "" for x in shares]
    return [["feature", *columns], *map(list, zip(result.mean, *columns.values(), strict=True))]


def curves_rows(curves: SizeCurves) -> list[list[str]]:
    rows = [["mean at size", *(f"{size:,}" for size in curves.sizes), "exact limit"]]
    for tag, means in curves.mean.items():
        limit = _number(curves.limit[tag]) if tag in curves.limit else ""
        rows.append([tag, *map(_number, means), "grows" if tag in curves.asymptote else limit])
    return rows


def region_text(result: RegionFeatures, curves: SizeCurves | None, title: str = "") -> str:
    parts = [region_heading(result, title), textwrap.indent(table(region_rows(result)), "  ")]
    if curves is not None:
        parts += [textwrap.indent(table(curves_rows(curves)), "  "), curves.reason]
    return "\n\n".join(filter(None, parts))


def _texts(values: Mapping[str, float], digits: int = 5) -> list[str]:
    return [_number(value, digits) for value in values.values()]


def _number(value: float, digits: int = 5) -> str:
    return "-" if math.isnan(value) else f"{round(value, 12):z.{digits}g}"
