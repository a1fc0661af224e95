"""How an iterative sampler settles."""

from dataclasses import dataclass

import numpy as np

from texdsl.engines.render import Plan
from texdsl.ground.errors import UsageError
from texdsl.ground.graph import Graph
from texdsl.ground.operator import Node
from texdsl.ground.registry import REGISTRY
from texdsl.ground.window import Array, Pair, Window


@dataclass(frozen=True, eq=False)
class Trace:
    """`changes[n]` is how many of the operator's `pixels` changed in iteration `n + 1`."""

    operator: str
    changes: Array
    pixels: int

    @property
    def iterations(self) -> Array:
        """Each iteration's number, counting from 1."""
        return np.arange(len(self.changes)) + 1

    @property
    def share(self) -> Array:
        return self.changes / self.pixels


def trace(graph: Graph, output: Node, shape: Pair, seed: int) -> Trace:
    """The trace of the last iterative operator behind `output`, on that operator's canvas."""
    iterating = [node for node in graph.upstream([output]) if node.operator.iterates]
    if not iterating:
        names = [name for name, each in REGISTRY.items() if getattr(each.record, "iterates", False)]
        raise UsageError(
            "the recipe has no operator that iterates, so it has no trace",
            f"those that iterate are {', '.join(sorted(names))}",
        )
    node, changes = iterating[-1], list[int]()
    window = Window(0, 0, *shape)
    Plan(graph, [(node, window)], shape).run(seed, {node: changes})
    return Trace(node.name, np.array(changes, int), window.area)
