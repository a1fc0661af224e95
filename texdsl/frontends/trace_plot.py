"""Changes per iteration, as a curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from texdsl.analysis.trace import Trace
from texdsl.frontends.drawing import plot
from texdsl.ground.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_traces(path: PathLike, traces: Mapping[str, Trace]) -> None:
    with plot(path, 720, 440, layout="constrained") as figure:
        draw_traces(figure.subplots(), traces)


def draw_traces(axes: "Axes", traces: Mapping[str, Trace]) -> None:
    from matplotlib.ticker import MaxNLocator

    curves = [
        axes.plot(np.arange(len(each.changes)) + 1, 100 * each.share, ".-")[0]
        for each in traces.values()
    ]
    axes.set(xlabel="iteration", ylabel="pixels changed (%)", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    if len(traces) > 1:
        axes.legend(curves, traces)
