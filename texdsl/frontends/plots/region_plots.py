"""Features against the size of the region, with one panel for each feature."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from texdsl.core.display import as_figure, printable
from texdsl.core.window import pixel_noun
from texdsl.frontends.plots.figure_setup import ACCENT, DPI, INK, MUTED, plot, styled
from texdsl.io.files import PathLike
from texdsl.regions.size_curves import SizeCurves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLORS = ACCENT, "#c0392b", "#27864a", "#b7791f", "#7d4fa3", "#168f99", "#c2508b", "#6b4f3a"
MOST_CURVES = len(_COLORS)
_LIMIT = "#c0392b"
# A feature whose means span a larger ratio than this gets a logarithmic axis.
_WIDEST_LINEAR = 20
_LIMIT_STYLE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.2}


@as_figure.register(SizeCurves)
def _figure(curves: SizeCurves, tags: Sequence[str]) -> "Figure":
    from matplotlib import pyplot

    with styled():
        inches = np.divide(_pixels(len(tags)), DPI)
        figure = pyplot.figure(figsize=tuple(inches), dpi=DPI, layout="constrained")
        _draw(figure, {"": curves}, tags)
    return figure


def plot_size_curves(path: PathLike, named: Mapping[str, SizeCurves], tags: Sequence[str]) -> None:
    with plot(path, *_pixels(len(tags)), layout="constrained") as figure:
        _draw(figure, named, tags)


def _grid(panels: int) -> tuple[int, int]:
    rows = math.ceil(panels / min(8, max(3, math.ceil(panels**0.5))))
    return rows, math.ceil(panels / rows)


def _pixels(panels: int) -> tuple[int, int]:
    rows, columns = _grid(panels)
    width, height = (300, 215) if panels <= 9 else (230, 165)
    return max(640, width * columns), max(320, height * rows) + 70


def _draw(figure: "Figure", named: Mapping[str, SizeCurves], tags: Sequence[str]) -> None:
    panels = figure.subplots(*_grid(len(tags)), squeeze=False).ravel()
    for spare in panels[len(tags) :]:
        spare.remove()
    for axes, tag in zip(panels, tags, strict=False):
        for curves, color in zip(named.values(), _COLORS, strict=False):
            _draw_curve(axes, curves, tag, color, _LIMIT if len(named) == 1 else color)
        _frame(axes, list(named.values()), tag)
    first = next(iter(named.values()))
    noun = pixel_noun(len(first.shapes[0]))
    figure.supxlabel(f"{noun}s in the region (aggregation {first.aggregation})", fontsize=10)
    _legend(figure, named, tags)


def _draw_curve(axes: "Axes", curves: SizeCurves, tag: str, color: str, limit_color: str) -> None:
    sizes, mean = curves.sizes, curves.mean[tag]
    axes.fill_between(sizes, curves.low[tag], curves.high[tag], color=color, alpha=0.2, linewidth=0)
    axes.plot(sizes, mean, color=color, marker="o", markersize=3, linewidth=1.5)
    axes.axvline(curves.own_size, color=MUTED, linestyle=":", linewidth=1.2)
    if tag in curves.limit:
        axes.axhline(curves.limit[tag], color=limit_color, **_LIMIT_STYLE)
    elif tag in curves.asymptote:
        axes.plot(sizes, curves.asymptote[tag], color=limit_color, **_LIMIT_STYLE)


def _frame(axes: "Axes", every: Sequence[SizeCurves], tag: str) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    parts = [
        np.ravel(each.get(tag, [])) for x in every for each in (x.mean, x.low, x.high, x.limit)
    ]
    shown = np.concatenate(parts)
    shown, means = shown[np.isfinite(shown)], np.concatenate([x.mean[tag] for x in every])
    axes.set(title=tag, xscale="log")
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    low, high = axes.get_xlim()
    if high > 20 * low:
        axes.xaxis.set_major_locator(LogLocator(numticks=7))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_locator(MaxNLocator(4))
    if np.isnan(means).all():
        axes.text(0.5, 0.5, "undefined", ha="center", color=MUTED, transform=axes.transAxes)
        axes.set_yticks([])
    elif shown.min() > 0 and np.nanmax(means) > _WIDEST_LINEAR * np.nanmin(means):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(_short))
        axes.yaxis.set_minor_locator(NullLocator())
    elif np.ptp(shown) <= 1e-9 * (scale := max(np.abs(shown).max(), 1e-3)):
        # Rounding errors are not to fill the panel.
        axes.set_ylim(shown[0] - 0.1 * scale, shown[0] + 0.1 * scale)
    else:
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 5))
    axes.tick_params(labelsize=8.5)
    axes.grid(alpha=0.25)


def _short(value: float, _: object) -> str:
    """Matplotlib's own logarithmic labels are formulas, and our plots show those as plain text."""
    if not 1e3 <= value < 1e9:
        return f"{value:g}"
    scale, suffix = (1e6, "M") if value >= 1e6 else (1e3, "k")
    return f"{value / scale:g}{suffix}"


def _legend(figure: "Figure", named: Mapping[str, SizeCurves], tags: Sequence[str]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    every, is_one = list(named.values()), len(named) == 1
    entries: list[tuple[Any, str]] = [
        (Line2D([], [], color=color, marker="o", markersize=3), printable(name))
        for name, color in zip(named, _COLORS, strict=False)
    ]
    if is_one:
        entries = [(entries[0][0], "exact value" if every[0].exact else "mean")]
    if not all(each.exact for each in every):
        entries.append((Patch(color=ACCENT if is_one else INK, alpha=0.2), "95% of regions"))
    if any(tag in each.limit or tag in each.asymptote for each in every for tag in tags):
        line = Line2D([], [], color=_LIMIT if is_one else INK, **_LIMIT_STYLE)
        entries.append((line, "exact limit"))
    sizes = {each.own_size for each in every}
    own = f"this region: {sizes.pop():,}" if len(sizes) == 1 else "the regions' own sizes"
    entries.append((Line2D([], [], color=MUTED, linestyle=":", linewidth=1.2), own))
    handles, labels = zip(*entries, strict=True)
    legend = figure.legend(handles, ["-"] * len(labels), loc="outside upper center", ncols=4)
    legend.set_frame_on(False)
    # Matplotlib would drop a label that begins with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
