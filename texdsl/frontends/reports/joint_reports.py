"""Joint distributions as readable tables and as JSON."""

from typing import Any

import numpy as np

from texdsl.core.errors import counted
from texdsl.stats.joint_tables import Joint

_MOST_PRINTED = 81


def pattern_rows(result: Joint, most: int) -> list[list[str]]:
    """A heading, and then a row for each of the likeliest combinations of levels."""
    columns = {"probability": (result.table, ".6f")}
    if result.kind == "estimated":
        columns["error"] = result.error, ".2g"
    rows = [
        [*map(str, levels), *(format(table[levels], form) for table, form in columns.values())]
        for levels in result.commonest(most)
    ]
    return [[*map(str, result.sites), *columns], *rows]


def joint_text(result: Joint, title: str = "") -> str:
    facts = [title, counted(len(result.sites), "site"), counted(result.levels, "level")]
    basis = f", from {counted(result.positions, 'position')}" if result.positions else ""
    lines = [f"{', '.join(filter(None, facts))}: {result.kind}{basis}"]
    lines += [*filter(None, result.reason.split("; ")), ""]
    rows = pattern_rows(result, _MOST_PRINTED)
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    lines += ["".join(map(str.rjust, row, widths)) for row in rows]
    if rest := np.count_nonzero(result.table) - len(rows) + 1:
        lines += ["", f"and {rest:,} more that are no likelier; --json gives the whole table"]
    return "\n".join(lines)


def joint_json(result: Joint) -> dict[str, Any]:
    return {
        "sites": result.sites,
        "levels": result.levels,
        "kind": result.kind,
        "exact": result.exact,
        "reason": result.reason,
        "positions": result.positions,
        "table": result.table.tolist(),
        "error": result.error.tolist(),
    }
