"""Changes per iteration, as a curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from texdsl.analysis.trace import Trace
from texdsl.frontends.drawing import plot, printable
from texdsl.ground.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 60


def plot_traces(path: PathLike, traces: Mapping[str, Trace]) -> None:
    with plot(path, 720, 440, layout="constrained") as figure:
        axes = figure.subplots()
        draw_traces(axes, traces)
        operators = dict.fromkeys(each.operator for each in traces.values())
        axes.set_title(f"Changes per iteration of {', '.join(operators)}")


def draw_traces(axes: "Axes", traces: Mapping[str, Trace]) -> None:
    from matplotlib.ticker import MaxNLocator

    longest = max(len(each.changes) for each in traces.values())
    style = ".-" if longest <= _MOST_MARKERS else "-"
    curves = [axes.plot(each.iterations, 100 * each.share, style)[0] for each in traces.values()]
    highest = max(100 * np.max(each.share, initial=0) for each in traces.values())
    axes.set(xlabel="iteration", ylabel="pixels changed (%)")
    axes.set(xlim=(0, 1.03 * max(longest, 1)), ylim=(0, 1.08 * highest or 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(alpha=0.3)
    if len(traces) > 1:
        axes.legend(curves, map(printable, traces))
