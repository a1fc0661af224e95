"""A recipe's nodes as a directed acyclic graph (DAG), and what follows from its structure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from texdsl.core.window import Array, Vector
from texdsl.graph.operator import Node

if TYPE_CHECKING:
    import networkx as nx


class Graph:
    """Holds what the outputs depend on. Edges run from an input to the node that reads it."""

    def __init__(self, outputs: Mapping[str, Node]) -> None:
        self.outputs = dict(outputs)
        self._upstream: dict[Node, list[Node]] = {}
        self._depends_on_canvas: dict[Node, bool] = {}
        self.order = self.upstream(outputs.values())

    @cached_property
    def dag(self) -> "nx.DiGraph[Node]":
        """For NetworkX's algorithms. Rendering does without it, as it is slow to import."""
        import networkx as nx

        dag: nx.DiGraph[Node] = nx.DiGraph()
        dag.add_nodes_from(self.order)
        dag.add_edges_from((each, node) for node in self.order for each in node.inputs)
        return dag

    def upstream(self, nodes: Iterable[Node]) -> list[Node]:
        """The nodes and their ancestors, inputs first.

        The order is depth first, so that rendering holds few samples in memory at once.
        """
        order: dict[Node, None] = {}
        for node in nodes:
            if node not in order:
                if node not in self._upstream:
                    self._upstream[node] = _depth_first(node)
                order.update(dict.fromkeys(self._upstream[node]))
        return list(order)

    @cached_property
    def periods(self) -> dict[Node, Vector | None]:
        """The smallest shift that leaves each node's distribution unchanged."""
        periods: dict[Node, Vector | None] = {}
        for node in self.order:
            periods[node] = node.operator.period([periods[each] for each in node.inputs])
        return periods

    @cached_property
    def random(self) -> set[Node]:
        """The nodes that depend on the seed."""
        found: set[Node] = set()
        for node in self.order:
            if node.operator.is_random() or not found.isdisjoint(node.inputs):
                found.add(node)
        return found

    def is_bypassed(self, node: Node, output: Node) -> bool:
        """Whether any randomness behind the node reaches the output without passing through it."""
        behind = self.random.intersection(self.upstream(node.inputs))
        return node is not output and not behind.isdisjoint(_depth_first(output, [node])[:-1])

    def first_global(self, node: Node) -> Node | None:
        return next((x for x in self.upstream([node]) if x.operator.global_reason()), None)

    @cached_property
    def anchors(self) -> dict[Node, Node]:
        """The nodes that a coordinate reaches, other than through a repeated patch, and which."""
        found: dict[Node, Node] = {}
        for node in self.order:
            reaching = [found[each] for each in node.inputs if each in found]
            if node.operator._is_anchored:
                found[node] = node
            elif reaching and ((stretch := node.operator.stretch()) is None or stretch.any()):
                found[node] = reaching[0]
        return found

    def depends_on_canvas(self, node: Node) -> bool:
        """Whether the node has statistics only on a given canvas, and none on the endless plane."""
        if node not in self._depends_on_canvas:
            bound = self.first_global(node) or self.anchors.get(node) or self.shared_slice(node)
            self._depends_on_canvas[node] = bool(bound) or self.drifts(node)
        return self._depends_on_canvas[node]

    def drifts(self, *outputs: Node) -> bool:
        """Whether one random image is read on two grids, as in `compound(a, zoom(a, 2))`.

        The two copies coincide at the origin and drift apart with distance, so the result is not
        stationary.
        """
        axes = outputs[0].axes
        grids = dict.fromkeys(outputs, np.eye(axes))
        for node in reversed(self.upstream(outputs)):
            stretch = stretch_in(node, axes)
            grid = grids[node] if stretch is None else stretch @ grids[node]
            for each in node.inputs:
                known = grids.setdefault(each, grid)
                if each in self.random and known is not grid and not _alike(known, grid):
                    return True
        return False

    def stacks(self, output: Node) -> dict[Node, list[Node]]:
        """The planes that are drawn anew for each slice, with the nodes that stack them."""
        found: dict[Node, list[Node]] = {}
        for node in filter(is_stack, self.upstream([output])):
            for plane in self.upstream(node.inputs):
                found.setdefault(plane, []).append(node)
        return found

    def shared_slice(self, output: Node) -> Node | None:
        """A random call that reaches a volume in two ways, as in `compound(a, extrude(a))`.

        Its volume, its stack and its plane share the random numbers of slice 0, and no others.
        """
        ways: dict[str, set[str]] = defaultdict(set)
        for node in self.upstream([output]) if output.axes == 3 else ():
            if node.axes == 2:
                continue
            planes = self.upstream(x for x in node.inputs if x.axes == 2)
            for each in filter(lambda x: x.operator.is_random(), [*planes, node]):
                ways[each.identity].add(node.name if each.axes == 2 else "")
                if len(ways[each.identity]) > 1:
                    return each
        return None

    def tori(self, nodes: Iterable[Node], shape: Vector) -> dict[Node, Vector]:
        """The tile that each node must make, for these to tile a torus of this shape."""
        tori = dict.fromkeys(nodes, shape)
        for node in reversed(self.upstream(tori)):
            for each in node.inputs:
                tori.setdefault(each, node.operator.input_torus(tori[node]))
        return tori


def _depth_first(last: Node, avoiding: Iterable[Node] = ()) -> list[Node]:
    """A node after all its ancestors. A pipeline can be too long for recursion."""
    order, seen = [], {last, *avoiding}
    path = [(last, iter(last.inputs))]
    while path:
        node, inputs = path[-1]
        if (unseen := next((each for each in inputs if each not in seen), None)) is None:
            order.append(node)
            path.pop()
        else:
            seen.add(unseen)
            path.append((unseen, iter(unseen.inputs)))
    return order


def is_stack(node: Node) -> bool:
    """Whether it reads a plane, and a different one for each of its slices."""
    if node.axes == 2 or not any(each.axes == 2 for each in node.inputs):
        return False
    stretch = node.operator.stretch()
    return stretch is not None and bool(stretch[0, 0])


def input_strides(node: Node) -> Vector:
    """How many of its input's pixels the operator passes along each axis in one of its periods.

    Where that is more than 1, it treats some of them differently from others.
    """
    stretch, period = node.operator.stretch(), node.operator.own_period()
    if stretch is None or period is None:
        return (1,) * node.axes
    return tuple(np.rint(np.abs(stretch) @ period).astype(int).tolist())


def stretch_in(node: Node, axes: int) -> Array | None:
    """The operator's `stretch`. Behind a volume, a plane's operator leaves the slices alone."""
    stretch = node.operator.stretch()
    if stretch is None or node.axes == axes:
        return stretch
    whole = np.eye(axes)
    whole[1:, 1:] = stretch
    return whole


def _alike(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() <= 1e-12 * np.abs(first).max())
