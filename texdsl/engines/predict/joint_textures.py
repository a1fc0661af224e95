"""The joint distributions of the textures that a field is painted from."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from texdsl.core import limits
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Vector, Window, opposite
from texdsl.engines.predict.engine import exact_matrices
from texdsl.engines.predict.pair_positions import as_on_plane
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import (
    Distribution,
    NoClosedForm,
    Pointwise,
    TooLarge,
    require_table,
)
from texdsl.graph.operator import Node, Operator
from texdsl.graph.partitions import OnePerCell


class JointTextures:
    """Each answer is a mean over the pairs that begin in `starts`, or if None over the plane."""

    def __init__(self, graph: Graph, canvas: Vector, seed: int | None) -> None:
        self.graph, self.canvas, self.seed = graph, canvas, seed
        self._on_plane: dict[tuple[Node, Node], dict[Vector, Array]] = {}
        self._in_window: dict[tuple[Node, Vector, Window], Array] = {}
        self._marked: dict[tuple[Node, Node], Node] = {}
        self._together: dict[tuple[tuple[Node, ...], Node | None], Node] = {}

    def at(
        self, first: Node, second: Node, steps: Sequence[Vector], starts: Window | None
    ) -> Array:
        """The joint distribution of one texture at a pixel and another at each step from it."""
        node = first if first is second else _both(first, second)
        graph = self.graph if node in self.graph.order else Graph({"": node})
        if graph is not self.graph and graph.depends_on_canvas(node):
            raise NoClosedForm(
                f"{culprit.name} at {culprit.span} depends on the canvas"
                if (culprit := graph.first_global(node) or graph.anchors.get(node))
                else "its textures read one image on different grids"
            )
        if starts is not None and not as_on_plane(graph, node, starts):
            if first is not second:
                raise NoClosedForm("its textures are tied, and the canvas holds part of a period")
            return np.array([self._within(graph, node, step, starts) for step in steps])
        known = self._on_plane.setdefault((first, second), {})
        mirrored = self._on_plane.setdefault((second, first), {})
        # One derivation gives both an offset and its opposite.
        if missing := sorted({max(x, opposite(x)) for x in steps if x not in known}):
            matrices = exact_matrices(graph, node, missing, self.canvas, self.seed)
            for step, matrix in zip(missing, matrices, strict=True):
                forward = backward = matrix
                if first is not second:
                    split = matrix.reshape((first.levels, second.levels) * 2)
                    forward, backward = split.sum(axis=(1, 2)), split.sum(axis=(0, 3))
                known[step], mirrored[opposite(step)] = forward, forward.T
                mirrored[step], known[opposite(step)] = backward, backward.T
        return np.array([known[step] for step in steps])

    def _within(self, graph: Graph, node: Node, step: Vector, starts: Window) -> Array:
        if (key := (node, step, starts)) not in self._in_window:
            (matrix,) = exact_matrices(graph, node, [step], self.canvas, self.seed, starts)
            self._in_window[key] = matrix
        return self._in_window[key]

    def together(self, textures: tuple[Node, ...], cells: Node | None) -> Node:
        """One texture whose level names the levels of all. With none, it is blank on the cells."""
        if (textures, cells) not in self._together:
            if textures:
                self._together[textures, cells] = reduce(_both, textures)
            else:
                assert cells is not None
                self._together[textures, cells] = _coins(cells, 1)
        return self._together[textures, cells]

    def in_one_cell(
        self, texture: Node, cells: Node, steps: Sequence[Vector], starts: Window | None
    ) -> Array:
        """The probability of each pair of a texture's levels, with both pixels in one cell.

        Toss a coin for each cell: the two coins agree more often than not by just that probability.
        """
        if (texture, cells) not in self._marked:
            self._marked[texture, cells] = _both(texture, _coins(cells, 2))
        marked = self._marked[texture, cells]
        require_table(len(steps), marked.levels, marked.levels)
        split = self.at(marked, marked, steps, starts).reshape(-1, *(texture.levels, 2) * 2)
        return np.einsum("niajb,ab->nij", split, 2 * np.eye(2) - 1)


class _Coins(Operator):
    cells: Node
    sides: int

    def law(self) -> Distribution:
        return OnePerCell(self.cells, np.full(self.sides, 1 / self.sides))


def _coins(cells: Node, sides: int) -> Node:
    return _node("paint", _Coins(cells=cells, sides=sides), Texture(sides), cells)


class _Both(Operator):
    """Two textures as one, whose level names the pair of theirs."""

    textures: tuple[Node, Node]

    def is_random(self) -> bool:
        return False

    def law(self) -> Pointwise:
        rows, cols = (each.levels for each in self.textures)
        return Pointwise(lambda: np.eye(rows * cols).reshape(rows, cols, -1), self.textures)


def _both(first: Node, second: Node) -> Node:
    if first.levels * second.levels > limits.LEVELS // 8:
        raise TooLarge
    kind = Texture(first.levels * second.levels)
    return _node("a sum", _Both(textures=(first, second)), kind, first, second)


def _node(name: str, operator: Operator, texture: Texture, *inputs: Node) -> Node:
    axes = operator._axes = inputs[0].axes
    return Node("", name, operator, texture, inputs, inputs[-1].span, axes=axes)
