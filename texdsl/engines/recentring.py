"""Lets a replicate lie far out on the plane while its stationary parts are drawn near the origin.

Only a pattern that depends on the position needs the distance. Any other operator has the same
distribution everywhere, and far out it may be slow, lose precision or refuse to draw.
"""

from collections.abc import Mapping, Sequence

from texdsl.core.node_types import Field, Texture
from texdsl.core.window import Vector, Window, is_stationary
from texdsl.graph.operator import Node

# Windows within this distance of the origin stay where they are.
_NEAR = 2**12


def recentring(windows: Mapping[Node, Sequence[Window]]) -> dict[Node, Vector]:
    """The point of the plane that each node is to take for its origin, if it can take another."""
    centres = {node: tuple(map(_rounded, parts[0].corner)) for node, parts in windows.items()}
    if not any(map(any, centres.values())):
        return {}
    import networkx as nx

    # Points and cells hold coordinates, so they and their readers must agree on the origin.
    ties: nx.Graph[Node] = nx.Graph()
    ties.add_nodes_from(windows)
    ties.add_edges_from((x, node) for node in windows for x in node.inputs if not has_pixels(x))
    moved: dict[Node, Vector] = {}
    for group in nx.connected_components(ties):
        if all(map(ignores_position, group)):
            moved |= dict.fromkeys(group, centres[min(group, key=lambda node: node.identity)])
    return moved


def has_pixels(node: Node) -> bool:
    return isinstance(node.type, Texture | Field)


def ignores_position(node: Node) -> bool:
    """Whether the operator treats every position alike, whatever its inputs do."""
    operator = node.operator
    on_one_grid = operator.stretch() is None and not operator.global_reason()
    return on_one_grid and is_stationary(operator.own_period())


def _rounded(coordinate: int) -> int:
    return 0 if abs(coordinate) < _NEAR else coordinate - coordinate % _NEAR
