"""Phrases that the verdicts and the report share."""

import math
from collections.abc import Sequence

from texdsl.auditing.records.audited_feature import AuditedFeature


def listed(words: Sequence[str], most: int = 6) -> str:
    shown = (
        list(words) if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1} more"]
    )
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def number_text(value: float | None) -> str:
    """Six digits are enough to show any difference that an audit minds."""
    return "NaN" if value is None or math.isnan(value) else f"{round(value, 12):z.6g}"


def both_values(found: AuditedFeature) -> str:
    reported, expected = number_text(found.reported), number_text(found.expected)
    return f"On {found.phantom} it gives {reported}, and the standard gives {expected}."
