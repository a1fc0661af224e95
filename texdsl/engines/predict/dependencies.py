"""Follows a stencil of pixels back through the graph, to the pixels of every node behind it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from texdsl.core import limits
from texdsl.core.node_types import Field, Texture
from texdsl.core.window import Sites, Stencil, Vector, Window
from texdsl.engines.predict.thresholded_fields import ThresholdPlan
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import (
    Distribution,
    Gathering,
    NoClosedForm,
    TooLarge,
    sources_of,
)
from texdsl.graph.operator import Node

_SHARED = "it also feeds a part that is simulated"


class Unanswered(Exception):
    """A distribution gave up at these nodes."""

    def __init__(self, cause: NoClosedForm, nodes: list[Node]) -> None:
        self.cause = cause
        self.nodes = nodes


@dataclass
class Dependencies:
    """Sites hold one entry for each position of the stencil's first pixel in `starts`.

    They all have the output's axes. For a plane behind a volume, the slice says which of the
    plane's independent pictures is meant.
    """

    output: Node
    starts: Window
    stencil: Stencil
    # The nodes that the stencil depends on directly, inputs first, and where each is needed.
    sites: dict[Node, list[Sites]] = field(default_factory=dict)
    distributions: dict[Node, Distribution] = field(default_factory=dict)
    # What each distribution reads.
    inputs: dict[Node, Sequence[Node]] = field(default_factory=dict)
    # The nodes whose pixels are counted, not derived, and why.
    counted: dict[Node, str] = field(default_factory=dict)
    # Whether any of those is random.
    simulates: bool = False
    # The planes that differ from slice to slice, with the nodes that stack them.
    stacks: Mapping[Node, list[Node]] = field(default_factory=dict)

    def readers(self, node: Node) -> list[Node]:
        return [reader for reader, inputs in self.inputs.items() if node in inputs]


def follow_stencil(
    graph: Graph,
    output: Node,
    starts: Window,
    stencil: Stencil,
    given_up: Mapping[Node, str],
    thresholds: ThresholdPlan,
) -> Dependencies:
    result, given_up = Dependencies(output, starts, stencil), {**thresholds.refused, **given_up}
    result.stacks = graph.stacks(output) if output.axes == 3 else {}
    wanted: dict[Node, list[Sites]] = defaultdict(list)
    wanted[output] = _distinct([starts.moved(offset).sites() for offset in stencil])
    most_sites = limits.SITES_PER_NODE * max(len(stencil), 2) // 2
    behind_counted: set[Node] = set()
    # For each node behind a neighbourhood, the node that has that neighbourhood.
    gatherers: dict[Node, Node] = {}
    for node in reversed(graph.upstream([output])):
        sites = wanted.get(node)
        if sites:
            if len(sites) > most_sites:
                raise Unanswered(TooLarge(), result.readers(node))
            result.sites[node] = sites
            distribution = None if node in given_up else distribution_of(node, thresholds)
            inputs = thresholds.inputs.get(node, node.inputs)
            if isinstance(distribution, Gathering):
                distribution, inputs = _gathering(graph, output, node, distribution)
            # A counted node fixes its random ancestors, so other branches must count those too.
            if distribution is not None and not (node in behind_counted and node in graph.random):
                result.distributions[node], result.inputs[node] = distribution, inputs
                read = [x for each in sites for x in sources_of(node, distribution, each)]
                if node in gatherers or isinstance(distribution, Gathering):
                    gatherers.update(dict.fromkeys(inputs, gatherers.get(node, node)))
                for each in set(result.inputs[node]):
                    wanted[each] = _distinct(wanted[each] + read)
                continue
            reason = given_up.get(node) or (
                "it has no closed form" if distribution is None else _SHARED
            )
            if not isinstance(node.type, Texture):
                readers = result.readers(node)
                raise Unanswered(NoClosedForm(f"it reads {node.name}, and {reason}"), readers)
            # A joint histogram of whole neighbourhoods would be slow, and no more precise.
            if node in gatherers and node in graph.random:
                cause = NoClosedForm(f"it reads {node.name}, and {reason}")
                raise Unanswered(cause, [gatherers[node]])
            if node in result.stacks and node in graph.random:
                cause = NoClosedForm(f"it reads {node.name}, and {reason}")
                raise Unanswered(cause, result.stacks[node])
            result.counted[node] = reason
            result.simulates |= node in graph.random
        if sites or node in behind_counted:
            behind_counted.update(node.inputs)
    for node, noises in thresholds.noises.items():
        if node in result.distributions and behind_counted.intersection(noises):
            raise Unanswered(NoClosedForm(f"it reads a field, and {_SHARED}"), result.readers(node))
    result.sites = dict(reversed(result.sites.items()))
    return result


def distribution_of(node: Node, thresholds: ThresholdPlan) -> Distribution | None:
    """A field has a variable only for the thresholds that were planned on it."""
    if node in thresholds.distributions or any(
        isinstance(x.type, Field) for x in (node, *node.inputs)
    ):
        return thresholds.distributions.get(node)
    return node.operator.law()


def _gathering(
    graph: Graph, output: Node, node: Node, distribution: Gathering
) -> tuple[Distribution | None, Sequence[Node]]:
    """The simplest distribution that holds for a neighbourhood here, and what it reads."""
    if node not in graph.random:
        return None, ()
    if (alone := distribution.alone()) and not graph.is_bypassed(node, output):
        return alone, ()
    try:
        distribution.steps()
    except NoClosedForm as error:
        raise Unanswered(error, [node]) from None
    return distribution, node.inputs


def _distinct(sites: list[Sites]) -> list[Sites]:
    kept: list[Sites] = []
    # Only those that agree at the first position need be compared at all the others.
    alike: dict[Vector, list[Sites]] = defaultdict(list)
    for each in sites:
        rivals = alike[tuple(axis.item(0) for axis in each)]
        if not any(each is other or all(map(np.array_equal, each, other)) for other in rivals):
            rivals.append(each)
            kept.append(each)
    return kept
