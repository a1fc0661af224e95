"""Stops a periodic mosaic's mean distribution from being used for one seed's image.

The distribution is a mean over the places where the mosaic may lie. One seed fixes the place, which
matters if the recipe holds another periodic pattern.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from texdsl.core.node_types import Field, Texture
from texdsl.core.window import Array, Sites, Vector, is_stationary
from texdsl.graph.dag import Graph, input_strides
from texdsl.graph.distributions import Distribution, Moved, NoClosedForm, Query
from texdsl.graph.operator import Node
from texdsl.graph.partitions import PeriodicMosaic


def guard_periodic_mosaics(
    graph: Graph, order: Sequence[Node], bordered: Mapping[Node, Distribution]
) -> dict[Node, Distribution]:
    """New distributions for those periodic mosaics that meet another periodic pattern.

    `bordered` has the distributions of the mosaics whose borders are read.
    """
    distributions = {x: x.operator.law() for x in order if not isinstance(x.type, Texture | Field)}
    mosaics = {
        node: distribution
        for node, distribution in distributions.items()
        if isinstance(distribution, PeriodicMosaic)
    }
    guarded: dict[Node, Distribution] = {}
    for node, distribution in mosaics.items():
        after = {each for each in order if each is not node and node in graph.upstream([each])}
        for other in order:
            repeats = other in mosaics or not is_stationary(other.operator.own_period())
            # To enlarge a mosaic is not to meet it.
            moves_it = repeats and other in after and isinstance(other.operator.law(), Moved)
            skips = other in after and max(input_strides(other)) > 1
            if skips or (repeats and other is not node and not moves_it):
                guarded[node] = _OverSeeds(
                    bordered.get(node, distribution), other, node in bordered
                )
    return guarded


@dataclass
class _OverSeeds(Distribution):
    distribution: Distribution
    rival: Node
    # Whether it has borders, so that the position matters even to a single pixel.
    bordered: bool

    def states(self, node: Node, sites: int) -> int:
        return self.distribution.states(node, sites)

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return self.distribution.signature(sites, canvas)

    def add_factors(self, query: Query) -> None:
        if query.random is not None and (len(query.sites) > 1 or self.bordered):
            raise NoClosedForm(
                f"it may keep step with {self.rival.name} at {self.rival.span}, "
                "so its position matters"
            )
        self.distribution.add_factors(query)
