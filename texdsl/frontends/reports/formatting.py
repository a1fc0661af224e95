"""What all the reports share: aligned tables, CSV text, and numbers that JSON can hold."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

# The CSV columns of an offset or a direction. A plane has the last two.
STEP_COLUMNS = "dslice", "drow", "dcol"


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().rstrip("\n")


def with_nulls(values: npt.ArrayLike) -> Any:
    """A number, or nested lists of them, with None for NaN and infinity, which JSON lacks."""
    array = np.asarray(values)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def each_with_nulls(named: Mapping[str, npt.ArrayLike]) -> dict[str, Any]:
    return {name: with_nulls(values) for name, values in named.items()}
