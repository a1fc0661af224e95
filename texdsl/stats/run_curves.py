"""Draws a table by level and length as curves, on a logarithmic scale."""

from typing import TYPE_CHECKING, Any

import numpy as np

from texdsl.core.window import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 10
_MOST_MARKERS = 40


def draw_by_level(
    axes: "Axes", table: Array, smallest: float, is_count: bool, style: dict[str, Any]
) -> None:
    """Values below `smallest` are left out. A level has the same colour in every call."""
    from matplotlib.ticker import MaxNLocator, NullFormatter

    names = [f"level {level}" for level in range(len(table))]
    if len(table) > _MOST_CURVES:
        table, names = table.sum(axis=0, keepdims=True), ["all levels"]
    shown = np.where(table >= smallest, table, np.nan)
    longest = int(np.flatnonzero((table >= smallest).any(axis=0)).max(initial=0)) + 1
    has_legend = axes.get_legend() is not None
    for level, (name, row) in enumerate(zip(names, shown[:, :longest], strict=True)):
        own: dict[str, Any] = {"color": f"C{level}", "label": None if has_legend else name}
        # Each is thinner than the one beneath it, so that equal curves can be seen.
        width = np.linspace(2.4, 1, len(table))[level]
        if is_count:
            own |= {"linestyle": "", "marker": "o", "markersize": 3 + (longest <= _MOST_MARKERS)}
        elif len(drawn := np.flatnonzero(np.isfinite(row))) == 1 or (np.diff(drawn) > 1).any():
            # A curve would be broken wherever a length never occurs.
            own |= {"linestyle": "", "marker": "_", "markeredgewidth": width}
        else:
            own |= {"linewidth": width}
        (line,) = axes.plot(np.arange(1, longest + 1), row, **own)
        line.set(**style)
    axes.set(yscale="log", xlabel="length in pixels")
    low, high = axes.dataLim.intervaly
    if 0 < low <= high < 10 * low:  # No power of ten might be in view, and so no number.
        axes.update_datalim([(1, high / 10)])
        axes.autoscale_view()
    axes.xaxis.set_major_locator(
        MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False)
