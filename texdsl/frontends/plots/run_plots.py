"""Run lengths and the lineal path, expected beside counted."""

from collections.abc import Sequence
from typing import NamedTuple

from texdsl.core.display import printable
from texdsl.core.errors import LimitError
from texdsl.frontends.plots.figure_setup import MUTED, plot
from texdsl.io.files import PathLike
from texdsl.stats.run_matrices import Runs

MOST_RUN_ROWS = 26


class RunRow(NamedTuple):
    title: str
    result: Runs
    # The runs of one picture, to draw over a prediction.
    counted: Runs | None = None


def require_few_rows(count: int) -> None:
    if count > MOST_RUN_ROWS:
        raise LimitError(
            f"a plot holds at most {MOST_RUN_ROWS} run-length matrices", "ask for fewer offsets"
        )


def plot_runs(path: PathLike, rows: Sequence[RunRow]) -> None:
    with plot(path, 1000, 360 * len(rows), layout="constrained") as figure:
        panels = figure.subplots(len(rows), 2, squeeze=False)
        for pair, (title, result, counted) in zip(panels, rows, strict=True):
            for axes, is_path in zip(pair, (False, True), strict=True):
                result.plot(axes, lineal_path=is_path)
                if counted is not None:
                    counted.plot(axes, lineal_path=is_path)
                    axes.plot([], [], "o", color=MUTED, markersize=4, label="one picture")
                    axes.legend(frameon=False)
                subject = f"{'lineal path' if is_path else 'runs'} along {result.direction}"
                axes.set_title(": ".join(filter(None, [printable(title), subject, result.kind])))
