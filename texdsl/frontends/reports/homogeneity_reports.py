"""The test of homogeneity as text and JSON."""

import textwrap
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from texdsl.core.errors import counted
from texdsl.core.window import Array, pixel_noun
from texdsl.fitting.homogeneity import Homogeneity, block_window
from texdsl.fitting.result import Fit
from texdsl.frontends.reports.formatting import table, with_nulls

_MOST_LISTED = 8
_WIDEST_MAP, _LONGEST_MAP = 96, 96
_AXES = "slices", "rows", "columns"


def with_homogeneity(
    report: str | dict[str, Any], result: Homogeneity | None, fit: Fit
) -> str | dict[str, Any]:
    """A fit's report with the test, if one was made. It comes first, as the fit assumes it."""
    if result is None:
        return report
    if isinstance(report, dict):
        return {**report, "homogeneity": homogeneity_json(result)}
    parts = [homogeneity_text(result, fit.notes), report]
    if not result.homogeneous:
        parts.insert(1, "The fit below includes the blocks that differ; a --mask leaves them out.")
    elif not fit.accepted:
        parts.insert(1, "The model below is rejected, but the test above does not rely on it.")
    return "\n\n".join(parts)


def homogeneity_verdict(result: Homogeneity) -> str:
    count, differing = int(result.tested.sum()), int(result.differs.sum())
    blocks = f"{count:,} blocks of side {result.block}"
    if differing:
        outcome = "NOT HOMOGENEOUS" if result.reliable else "NOT HOMOGENEOUS, or too coarse to test"
        found = f"{differing:,} of {blocks} differ{'s' * (differing == 1)} from the rest"
    else:
        outcome = "homogeneous" if result.reliable else "INCONCLUSIVE"
        found = f"none of {blocks} differs from the rest"
    sign = "<=" if result.p_value * (result.shuffles + 1) < 1.5 else "="
    level = f"at the {100 * result.alpha:g}% level (p {sign} {result.p_value:.2g})"
    return f"{outcome}: {found} {level}"


def homogeneity_text(result: Homogeneity, said: Collection[str] = ()) -> str:
    """The notes in `said` are not repeated."""
    parts = [homogeneity_verdict(result), _map(result)]
    if differing := int(result.differs.sum()):
        parts.append(table([*_rows(result)]))
        if differing > _MOST_LISTED:
            parts[-1] += f"\nand {counted(differing - _MOST_LISTED, 'more block')}; see --json"
    parts[1:] = [textwrap.indent(each, "  ") for each in parts[1:]]
    return "\n\n".join([*parts, *(f"note: {x}" for x in result.notes if x not in said)])


def _map(result: Homogeneity) -> str:
    marks = np.where(result.differs, "#", np.where(result.tested, ".", "-"))
    if 2 * marks.shape[-1] > _WIDEST_MAP or marks.size > _LONGEST_MAP * marks.shape[-1]:
        return "The map is too large to print; draw it with --map FILE."
    key = "# differs   . like the rest"
    if not result.tested.all():
        key += f"   - too few valid {pixel_noun(marks.ndim)}s"
    if marks.ndim == 2:
        return "\n".join([*map(" ".join, marks), "", key])
    starts, stops = result.edges[0][:-1], result.edges[0][1:]
    layers = [
        [f"slices {start}:{stop}", *map(" ".join, layer)]
        for start, stop, layer in zip(starts, stops, marks, strict=True)
    ]
    abreast = max(1, _WIDEST_MAP // (max(map(len, layers[-1])) + 4))
    groups = (zip(*layers[at : at + abreast], strict=True) for at in range(0, len(layers), abreast))
    return "\n\n".join([*(table([[f"{x}  " for x in row] for row in y]) for y in groups), key])


def _rows(result: Homogeneity) -> Iterator[list[str]]:
    def described(pixels: Array, estimate: Array) -> list[str]:
        values = (f"{x:z.3f}" if np.isfinite(x) else "-" for x in estimate)
        return [f"{pixels.mean():.2f}", *values]

    axes, pixels = result.sample.axes, result.sample.pixels
    yield [*_AXES[-axes:], "p", "distance", "mean level", *result.names]
    yield ["the rest", *[""] * (axes + 1), *described(pixels[result.mask], result.common)]
    for index in _furthest_first(result)[:_MOST_LISTED]:
        window = block_window(result, index)
        yield [
            *(f"{span.start}:{span.stop}" for span in window),
            f"{result.p_values[*index]:.2g}",
            f"{result.distances[*index]:.1f}",
            *described(pixels[window], result.estimates[*index]),
        ]


def _furthest_first(result: Homogeneity) -> Array:
    return np.argwhere(result.differs)[np.argsort(-result.distances[result.differs], kind="stable")]


def homogeneity_json(result: Homogeneity) -> dict[str, Any]:
    return {
        "homogeneous": result.homogeneous,
        "reliable": result.reliable,
        "p_value": result.p_value,
        "alpha": result.alpha,
        "shuffles": result.shuffles,
        "block": result.block,
        "edges": [each.tolist() for each in result.edges],
        "differs": result.differs.tolist(),
        "p_values": with_nulls(result.p_values),
        "distances": with_nulls(result.distances),
        "names": result.names,
        "common": with_nulls(result.common),
        "estimates": with_nulls(result.estimates),
        "notes": result.notes,
    }
