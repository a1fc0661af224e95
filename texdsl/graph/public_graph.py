"""A graph as plain data, for users and for the views that draw it."""

from typing import TYPE_CHECKING, Any

from texdsl.graph.dag import Graph
from texdsl.graph.operator import DefCall, Node

if TYPE_CHECKING:
    import networkx as nx

_AS_PLANE = " in 2-D"


def public_ids(graph: Graph) -> dict[Node, str]:
    """A node's identity, with a mark on a plane whose call is also made as a volume."""
    volumes = {node.identity for node in graph.order if node.axes == 3}
    return {
        x: x.identity + _AS_PLANE * (x.axes == 2 and x.identity in volumes) for x in graph.order
    }


def identity_of(public_id: str) -> str:
    return public_id.removesuffix(_AS_PLANE)


def public_graph(graph: Graph) -> "nx.DiGraph[str]":
    """A node for each call of an operator. The attribute "calls" holds the calls of defs."""
    import networkx as nx

    ids, calls = public_ids(graph), _Calls(graph)
    public: nx.DiGraph[str] = nx.DiGraph(calls={})
    for node in graph.order:
        inputs = [ids[each] for each in node.inputs]
        public.add_node(
            ids[node], **_record(node, inputs, node, graph), call=calls.around(node, node)
        )
        public.add_edges_from((each, ids[node]) for each in inputs)
    for name, (call, members) in calls.members.items():
        result = members[-1]
        inputs = [ids[each] for each in _read_by(call, members)]
        public.graph["calls"][name] = _record(call, inputs, result, graph) | {
            "call": calls.around(call, result),
            "result": ids[result],
            "size": len(members),
        }
    return public


class _Calls:
    """The nodes that each call of a def made, by the call's id. Its result is the last of them."""

    def __init__(self, graph: Graph) -> None:
        made: dict[tuple[DefCall, int], list[Node]] = {}
        for node in graph.order:
            call = node.within
            while call is not None:
                made.setdefault((call, max(call.axes, node.axes)), []).append(node)
                call = call.within
        # Like a node, a call may be needed both as a plane and as a volume.
        self._ids = {
            (call, axes): call.identity + _AS_PLANE * (axes == 2 and (call, 3) in made)
            for call, axes in made
        }
        self.members = {self._ids[key]: (key[0], nodes) for key, nodes in made.items()}

    def around(self, inner: Node | DefCall, result: Node) -> str | None:
        call = inner.within
        return None if call is None else self._ids[call, max(call.axes, result.axes)]


def _read_by(call: DefCall, members: list[Node]) -> list[Node]:
    """The arguments that the body reads, in their order, and then any other node that it names."""
    inside = set(members)
    read = {x: None for node in members for x in node.inputs if x not in inside}
    passed = [x for given in call.inputs for x in read if x.identity == given.identity]
    return passed + [x for x in read if x not in passed]


def _record(call: Node | DefCall, inputs: list[str], result: Node, graph: Graph) -> dict[str, Any]:
    span = call.span.inner or call.span
    return {
        "operator": call.name,
        "arguments": dict(call.written),
        "inputs": inputs,
        "type": result.type.noun,
        "levels": getattr(result.type, "levels", None),
        "axes": result.axes,
        "outputs": [name for name, output in graph.outputs.items() if output is result],
        "file": span.source.name,
        "line": span.line,
        "column": span.column,
    }
