"""Results as readable tables and as JSON."""

import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from texdsl.core.errors import counted
from texdsl.core.window import Array
from texdsl.frontends.reports.formatting import table
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.moments import Moments

if TYPE_CHECKING:
    from texdsl.validation.check import Check

MOMENTS = "mean", "variance", "covariance", "variogram"
_MOST_PRINTED_LEVELS = 16


def prediction_json(result: Cooccurrence | Moments, first_level: int = 0) -> dict[str, Any]:
    if isinstance(result, Cooccurrence):
        return cooccurrence_json(result, first_level)
    entries = {name: np.asarray(value).tolist() for name, value in vars(result).items()}
    if result.kind == "measured":  # One picture cannot tell its errors, and JSON has no NaN.
        entries |= {name: None for name in entries if name.endswith("error")}
    return {**entries, "exact": result.exact}


def prediction_text(result: Cooccurrence | Moments, title: str = "", first_level: int = 0) -> str:
    if isinstance(result, Cooccurrence):
        return cooccurrence_text(result, title, first_level)
    basis = f", from {counted(result.pairs, 'pair')}" if result.pairs else ""
    lines = [f"{title + ', ' if title else ''}offset {result.offset}, field: {result.kind}{basis}"]
    lines += [*filter(None, result.reason.split("; ")), ""]
    for name in MOMENTS:
        value, error = getattr(result, name), getattr(result, f"{name}_error", result.error)
        if value is None:
            lines.append(f"{name:>11} {'none':>12}")
            continue
        for at, row in enumerate(np.atleast_2d(value)):
            line = f"{'' if at else name:>11}" + "".join(f" {entry:z12.6g}" for entry in row)
            spread = np.atleast_2d(error)[at].max()
            lines.append(
                line if result.kind != "estimated" else f"{line}   standard error {spread:.2g}"
            )
    return "\n".join(lines)


def cooccurrence_json(result: Cooccurrence, first_level: int = 0) -> dict[str, Any]:
    return {
        "offset": result.offset,
        "levels": result.levels,
        "kind": result.kind,
        "exact": result.exact,
        "reason": result.reason,
        "pairs": result.pairs,
        "symmetric": result.symmetric,
        "matrix": result.matrix.tolist(),
        "error": None if result.kind == "measured" else result.error.tolist(),
        "histogram": result.histogram.tolist(),
        "difference_histogram": result.difference_histogram.tolist(),
        "variogram": float(result.variogram),
        "first_level": first_level,
        "features": result.features(first_level),
    }


def cooccurrence_text(result: Cooccurrence, title: str = "", first_level: int = 0) -> str:
    facts = [title, f"offset {result.offset}", counted(result.levels, "level")]
    facts += ["symmetric"] * result.symmetric
    basis = f", from {counted(int(result.pairs), 'pair')}" if result.pairs else ""
    lines = [f"{', '.join(filter(None, facts))}: {result.kind}{basis}"]
    lines += filter(None, result.reason.split("; "))
    if result.kind == "estimated":
        lines.append(f"largest standard error: {result.error.max():.2g}")
    if result.levels <= _MOST_PRINTED_LEVELS:
        lines += ["", " " * 11 + "".join(f"{level:>10}" for level in range(result.levels))]
        lines += [_row(str(level), row) for level, row in enumerate(result.matrix)]
        lines += ["", _row("histogram", result.histogram)]
        lines += [_row("difference", result.difference_histogram)]
    else:
        lines += ["", "The matrix and histograms are too large to print; --json gives them.", ""]
    lines += [_row("variogram", np.array([result.variogram])), ""]
    return "\n".join(lines + in_two_columns(result.features(first_level)))


def _row(label: str, values: Array) -> str:
    return f"{label:>11}" + "".join(f" {value:9.6f}" for value in values)


def in_two_columns(features: dict[str, float]) -> list[str]:
    entries = [(name, f"{round(value, 12):z.6g}") for name, value in features.items()]
    half = (len(entries) + 1) // 2
    columns = []
    for part in entries[:half], entries[half:]:
        width = max(len(name) for name, _ in part)
        columns.append([f"  {name:<{width}} {value:>12}" for name, value in part])
    return [
        f"{left}  {right}".rstrip()
        for left, right in zip(columns[0], [*columns[1], ""], strict=False)
    ]


def check_json(check: "Check") -> dict[str, Any]:
    return {"passed": check.passed, "p_value": check.p_value, **asdict(check)}


def check_text(check: "Check", title: str = "") -> str:
    verdict = "passed" if check.passed else "FAILED"
    comparisons = counted(check.comparisons + check.run_comparisons, "comparison")
    summary = (
        f"{title + ': ' if title else ''}{verdict}: {comparisons} "
        f"on {check.replicates} replicates, with a false-alarm rate of at most {check.alpha:g}"
    )
    rows = [("offset", "prediction", "worst statistic", "predicted", "measured", "error", "p")]
    rows += [
        (
            str(each.offset),
            "exact" if each.exact else "estimated",
            each.statistic,
            f"{each.predicted:.6f}",
            f"{each.measured:.6f}",
            f"{each.error:.6f}",
            f"{each.p_value:.2g}",
        )
        for each in check.findings + check.run_findings
    ]
    blocks = [summary, textwrap.indent(table(rows), "  ")]
    if check.run_reason:
        where = " in every direction" * bool(check.run_findings)
        blocks.append(f"Runs were not tested{where}, for lack of an exact prediction:")
        blocks[-1] += f"\n{check.run_reason}"
    return "\n\n".join(blocks)
