"""Predicts the joint distribution of the pixels that a caller lists."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from texdsl.core import limits
from texdsl.core.arrays import with_repeats
from texdsl.core.errors import UsageError
from texdsl.core.joint_effort import one_prediction
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Stencil, Vector, widened
from texdsl.engines.predict.engine import Prediction, exact_probabilities, predict_stencil
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.operator import Node
from texdsl.stats.joint_tables import Joint, require_joint_table, stencil_of


def predict_joint(
    graph: Graph, output: Node, sites: Sequence[Vector], canvas: Vector, seed: int | None
) -> Joint:
    if not isinstance(output.type, Texture):
        raise UsageError(
            "a joint distribution is a table of grey levels, and this recipe gives a field",
            "give it levels with -> threshold or -> quantize(4), or use predict for its moments",
        )
    require_joint_table(output.levels, len(sites))
    sites = tuple(widened(site, output.axes) for site in sites)
    if (span := int(np.ptp(sites, axis=0).max())) > limits.DISTANCE:
        raise UsageError(f"the sites are {span:,} pixels apart; the limit is {limits.DISTANCE:,}")
    distinct = list(dict.fromkeys(sites))
    # One pixel is asked for as a pair with itself, because more is known about pairs.
    alone = len(distinct) == 1
    stencil = stencil_of(distinct * (1 + alone))
    with one_prediction():
        exact = _exact_pair(graph, output, stencil, canvas, seed) if len(stencil) == 2 else None
        prediction = exact or predict_stencil(graph, output, stencil, canvas, seed)

    def arranged(table: Array) -> Array:
        return with_repeats(table.diagonal() if alone else table, [*map(distinct.index, sites)])

    table, error = (arranged(each).copy() for each in (prediction.table, prediction.error()))
    return Joint(sites, table, prediction.kind, error, prediction.reason, prediction.positions)


def _exact_pair(
    graph: Graph, output: Node, pair: Stencil, canvas: Vector, seed: int | None
) -> Prediction | None:
    """Two sites can need more pixels of one model, as when it is combined with a shifted copy."""
    with suppress(NoClosedForm):
        return Prediction(pair, exact_probabilities(graph, output, [pair], canvas, seed)[0])
    if output.levels**3 <= limits.JOINT_ENTRIES:
        # With a third site, the engine is not confined to the quick formulas for pairs.
        with suppress(NoClosedForm):
            (table,) = exact_probabilities(graph, output, [(*pair, pair[0])], canvas, seed)
            return Prediction(pair, table.sum(axis=2))
    return None
