"""A short cut through a substitution, whose period has too many positions to solve one by one.

If nothing else in the recipe keeps step with the blocks or shares their texture, a pair of pixels
is equally likely to begin at any place in a block. The substitution then acts as a stationary
texture, whose GLCM follows from its input's at a few offsets. That input may be a substitution too.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from texdsl.core import limits
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Vector, Window, is_stationary, pair_at
from texdsl.engines.predict.dependencies import Unanswered, follow_stencil
from texdsl.engines.predict.derivation import derive
from texdsl.engines.predict.thresholded_fields import ThresholdPlan
from texdsl.graph.dag import Graph, input_strides
from texdsl.graph.distributions import Moved, Pairwise
from texdsl.graph.operator import Node
from texdsl.graph.substitutions import Substituted

# Each one adds to Python's stack.
_MOST_NESTED = 24


def through_blocks(
    graph: Graph,
    output: Node,
    canvas: Vector,
    seed: int | None,
    plan: ThresholdPlan,
    exact_matrix: Callable[[Node, Vector], Array],
) -> Callable[[Vector], Array | None] | None:
    """The output's GLCM on the plane as a function of the offset. None means no short cut."""
    if not (way := _way_to_blocks(graph, output)):
        return None
    *after, node = way
    stationary = (1,) * output.axes
    period: Vector | None = stationary
    for reader, read in zip(after[::-1], way[::-1], strict=False):
        period = reader.operator.period(
            [period if x is read else stationary for x in reader.inputs]
        )
    if period is None or math.prod(period) > limits.PHASES:
        return None
    starts, blocks = Window.of(period), node.operator.law()
    assert isinstance(blocks, Substituted)
    of_texture = cache(partial(exact_matrix, blocks.texture))
    averaged = Pairwise(partial(blocks.matrix, levels=node.levels, of_texture=of_texture))
    plan = replace(
        plan, distributions={**plan.distributions, node: averaged}, inputs={**plan.inputs, node: []}
    )

    def matrix(offset: Vector) -> Array | None:
        try:
            pair = follow_stencil(graph, output, starts, pair_at(offset), {}, plan)
            if pair.counted:
                return None
            return derive(pair, {}, canvas, seed, limits.NETWORK_NODES)
        except Unanswered:
            return None

    return matrix


def _way_to_blocks(graph: Graph, output: Node) -> list[Node]:
    """The nodes from the output back to a substitution that it reads in just one way, if any."""
    order = graph.upstream([output])
    found = {x for x in order if not is_stationary(x.operator.own_period()) and _has_blocks(x)}
    if not 0 < len(found) <= _MOST_NESTED:
        return []
    carriers = set(found)
    for node in order:
        if carriers.intersection(node.inputs):
            carriers.add(node)
    way, others = [output], set[Node]()
    while way[-1] not in found:
        inputs = set(way[-1].inputs)
        carrier, *rivals = inputs & carriers
        if rivals or carrier.axes != output.axes or not _reads_evenly(way[-1]):
            return []
        others |= inputs - {carrier}
        way.append(carrier)
    shared = graph.random.intersection(graph.upstream(others), graph.upstream(way[-1:]))
    return way if not shared and all(is_stationary(graph.periods[x]) for x in others) else []


def _has_blocks(node: Node) -> bool:
    return isinstance(node.type, Texture) and isinstance(node.operator.law(), Substituted)


def _reads_evenly(node: Node) -> bool:
    """Whether the operator treats every pixel of its input alike."""
    if node.operator.stretch() is None:
        return is_stationary(node.operator.own_period())
    moves = isinstance(node.operator.law(), Moved) and node.operator.own_period() is not None
    return moves and set(input_strides(node)) == {1}
