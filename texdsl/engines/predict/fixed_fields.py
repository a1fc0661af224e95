"""The exact moments of a field that has nothing random in it."""

import math

from texdsl.core import limits
from texdsl.core.window import Vector, Window, pair_at
from texdsl.engines.render import Plan
from texdsl.engines.replicates import canvas_starts, on_canvas
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.operator import Node
from texdsl.stats.moments import PairMoments


def counted_moments(graph: Graph, field: Node, offset: Vector, canvas: Vector) -> PairMoments:
    """Over the canvas if the field depends on it, and otherwise over one period."""
    if on_canvas(graph, field):
        starts = canvas_starts(canvas, pair_at(offset))
    elif (period := graph.periods[field]) and math.prod(period) <= limits.PHASES:
        starts = Window.of(period)
    else:
        raise NoClosedForm("there is no period to cover")
    first, second = Plan(graph, [(field, starts), (field, starts.moved(offset))], canvas).run(0)
    return PairMoments.counted(first, second, field.axes)
