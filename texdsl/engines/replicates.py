"""Where and with which seeds independent replicates of a texture are drawn."""

from dataclasses import dataclass

from texdsl.ground.errors import UsageError
from texdsl.ground.field_laws import SecondOrder
from texdsl.ground.graph import Graph
from texdsl.ground.operator import Node
from texdsl.ground.randomness import derive
from texdsl.ground.types import Field
from texdsl.ground.window import Pair, Window, pair_starts

_APERIODIC_RANGE = 2**16


@dataclass(frozen=True)
class Sampling:
    """Samplings with different labels share no randomness, with each other or with user seeds."""

    label: str
    replicates: int = 32
    shape: Pair = (256, 256)

    def seed(self, index: int) -> int:
        return derive("replicate", self.label, index)

    def covers_a_period(self, graph: Graph, node: Node) -> bool:
        """If it does, all replicates are drawn at one place."""
        period = graph.periods[node]
        return period is not None and period[0] <= self.shape[0] and period[1] <= self.shape[1]

    def starts(self, graph: Graph, node: Node, canvas: Pair, offset: Pair, index: int) -> Window:
        """The first pixels of one replicate's pairs. Every phase of a period has equal weight."""
        if on_canvas(graph, node):
            return canvas_starts(canvas, offset)
        periods = graph.periods[node] or (_APERIODIC_RANGE, _APERIODIC_RANGE)
        (top, rows), (left, cols) = (
            (0, side - side % period)
            if period <= side
            else (derive("origin", self.label, index, axis) % period, side)
            for axis, (side, period) in enumerate(zip(self.shape, periods, strict=True))
        )
        return Window(top, left, rows, cols)


def on_canvas(graph: Graph, node: Node) -> bool:
    """True if the plane has no statistics to give: a fractal surface, say, has none but steps."""
    laws = (x.operator.law() for x in graph.upstream([node]) if isinstance(x.type, Field))
    return graph.depends_on_canvas(node) or any(
        isinstance(law, SecondOrder) and law.intrinsic for law in laws
    )


def canvas_starts(canvas: Pair, offset: Pair) -> Window:
    starts = pair_starts(canvas, offset)
    if starts.area == 0:
        raise UsageError(
            f"a canvas of {canvas[1]} x {canvas[0]} pixels has no pair at the offset {offset}",
            "this prediction depends on the canvas; give a larger one",
        )
    return starts
