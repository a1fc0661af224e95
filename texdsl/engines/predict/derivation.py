"""The distribution of a stencil's levels: the mean, over its positions, of that at each."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import mod

import numpy as np

from texdsl.core import limits
from texdsl.core.progress import track
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Sites, Vector, Window
from texdsl.engines.predict.dependencies import Dependencies, Unanswered
from texdsl.engines.predict.factor_graph import FactorGraph
from texdsl.engines.predict.phases import phases
from texdsl.engines.render import Request, stream_of
from texdsl.graph.distributions import NoClosedForm, TooLarge, Variable, sources_of
from texdsl.graph.operator import Node

# For many pixels, a larger histogram is nearly empty, and it is quicker to count a later node.
_MOST_COUNTED = 2**16


def requests(needs: Dependencies) -> list[Request]:
    """The pixels that `derive` will count."""
    return [
        (node, Window.around(sites[-node.axes :]))
        for node in needs.counted
        for sites in needs.sites[node]
    ]


def derive(
    needs: Dependencies,
    pixels: Mapping[Request, Array] | None,
    canvas: Vector,
    seed: int | None,
    budget: int,
) -> Array:
    """`budget` is the most nodes to visit, summed over all groups of positions.

    Without `pixels`, the counted nodes get an arbitrary distribution in which anything can happen.
    """
    groups = phases(needs, canvas)
    if len(groups) > 1 and len(groups) * len(needs.sites) > budget:
        raise Unanswered(
            NoClosedForm("its distribution differs at too many positions"), [needs.output]
        )
    levels = None
    if pixels is not None:
        levels = {node: _levels_at_sites(needs, node, pixels) for node in needs.counted}
    total: Array | None = None
    for group in track(groups, "Deriving"):
        try:
            derivation = _Derivation(needs, group, canvas, seed)
            derivation.add_factors(levels)
            table = derivation.network.take(derivation.outputs)
        except TooLarge as error:
            raise Unanswered(error, error.nodes) from None
        share = np.divide(table, table.sum(), order="C")
        share *= len(group) / needs.starts.area
        total = share if total is None else np.add(total, share, out=total)
    assert total is not None
    return total


def _levels_at_sites(
    needs: Dependencies, node: Node, pixels: Mapping[Request, Array]
) -> list[Array]:
    levels = []
    for sites in needs.sites[node]:
        window = Window.around(sites[-node.axes :])
        picked = window.pick(pixels[node, window], sites[-node.axes :])
        levels.append(np.broadcast_to(picked, needs.starts.shape).ravel())
    return levels


class _Derivation:
    """The network at one position, which stands for its whole group."""

    def __init__(self, needs: Dependencies, group: Array, canvas: Vector, seed: int | None) -> None:
        self.needs, self.group, self.canvas, self.seed = needs, group, canvas, seed
        self.position = [int(at) for at in np.unravel_index(group[0], needs.starts.shape)]
        self.network = FactorGraph()
        self.variables: dict[Node, dict[Vector, Variable]] = {}
        self.queries: list[_NodeQuery] = []
        # How many nodes have yet to read each variable.
        self.readers: Counter[Variable] = Counter()
        for node, sites in needs.sites.items():
            self._declare(node, sites)
        first = needs.starts.moved(self.position)
        self.outputs = [self.variables[needs.output][first.moved(x).corner] for x in needs.stencil]
        self.readers.update(self.outputs)

    def _at(self, sites: Sites) -> Vector:
        return tuple(int(axis[tuple(map(mod, self.position, axis.shape))]) for axis in sites)

    def _declare(self, node: Node, sites: list[Sites]) -> None:
        distribution = self.needs.distributions.get(node)
        if distribution is None:
            self.variables[node] = {self._at(each): Variable(node.levels, node) for each in sites}
            return
        sources = {self._at(x): [*map(self._at, sources_of(node, distribution, x))] for x in sites}
        inputs = self.needs.inputs[node]
        if distribution.copies:
            self.variables[node] = {x: self.variables[inputs[0]][at] for x, [at] in sources.items()}
            return
        # A plane's pictures on different slices are independent, so each is asked for apart.
        pictures: dict[Vector, list[Vector]] = defaultdict(list)
        for site in sources:
            pictures[site[: -node.axes]].append(site)
        # The slices of a stack take the place of the seeds.
        for_image = self.seed is not None and node not in self.needs.stacks
        random = stream_of(node, self.seed or 0) if for_image else None
        self.variables[node] = {}
        for own in pictures.values():
            size = distribution.states(node, len(own))
            out = [Variable(size, node, len(own)) for _ in own]
            self.variables[node].update(zip(own, out, strict=True))
            read = {
                x: [self.variables[x][at] for site in own for at in sources[site]] for x in inputs
            }
            self.readers.update({variable for each in read.values() for variable in each})
            places, canvas = [site[-node.axes :] for site in own], self.canvas[-node.axes :]
            beyond_pairs = len(self.needs.stencil) > 2
            query = _NodeQuery(self, node, places, out, read, canvas, random, beyond_pairs)
            self.queries.append(query)

    def add_factors(self, levels: Mapping[Node, list[Array]] | None) -> None:
        self._add_counts(levels)
        for query in self.queries:
            try:
                self.needs.distributions[query.node].add_factors(query)
            except NoClosedForm as error:
                raise Unanswered(error, [query.node]) from None
            used = dict.fromkeys(variable for each in query.read.values() for variable in each)
            self.readers.subtract(list(used))
            spent = [variable for variable in used if self.readers[variable] == 0]
            self.network.sum_out_if_cheap(spent + query.hiddens)

    def _add_counts(self, levels: Mapping[Node, list[Array]] | None) -> None:
        """One joint histogram of all the counted variables, which keeps every tie between them."""
        columns = {
            self.variables[node][self._at(sites)]: (node, at)
            for node in self.needs.counted
            for at, sites in enumerate(self.needs.sites[node])
        }
        if not columns:
            return
        sizes = [variable.size for variable in columns]
        beyond_pairs = len(self.needs.stencil) > 2
        most = limits.JOINT_ENTRIES
        if beyond_pairs and self.needs.output not in self.needs.counted:
            most = _MOST_COUNTED
        if math.prod(sizes) > most or len(sizes) > limits.SITES_PER_NODE:
            if levels is None or self.needs.simulates or not beyond_pairs:
                raise TooLarge(self.needs.counted)
            self._add_patterns({x: levels[node][at] for x, (node, at) in columns.items()})
            return
        if levels is None:
            counts = 1 + Stream.of("arbitrary").at(np.arange(math.prod(sizes)))
        else:
            seen = [levels[node][at][self.group] for node, at in columns.values()]
            counts = np.bincount(np.ravel_multi_index(seen, sizes), minlength=math.prod(sizes))
        self.network.add(counts.reshape(sizes) / len(self.group), *columns)

    def _add_patterns(self, columns: Mapping[Variable, Array]) -> None:
        """The same histogram without its empty entries: one variable says which pattern is seen."""
        seen = np.stack([column[self.group] for column in columns.values()])
        patterns, counts = np.unique(seen, axis=1, return_counts=True)
        if len(counts) * sum(variable.size for variable in columns) > limits.TABLE_ENTRIES:
            raise TooLarge(self.needs.counted)
        which = Variable(len(counts), next(iter(columns)).node)
        self.network.add(counts / len(self.group), which)
        for variable, shown in zip(columns, patterns, strict=True):
            self.network.add(shown[:, None] == np.arange(variable.size), which, variable)


@dataclass
class _NodeQuery:
    """Implements `distributions.Query`."""

    derivation: _Derivation
    node: Node
    sites: Sequence[Vector]
    out: Sequence[Variable]
    read: Mapping[Node, Sequence[Variable]]
    canvas: Vector
    random: Stream | None
    beyond_pairs: bool
    hiddens: list[Variable] = field(default_factory=list)

    def input(self, node: Node) -> Sequence[Variable]:
        return self.read[node]

    def hidden(self, size: int) -> Variable:
        self.hiddens.append(Variable(size, self.node))
        return self.hiddens[-1]

    def add(self, table: Array, *variables: Variable) -> None:
        self.derivation.network.add(table, *variables)

    def reads_alone(self, nodes: Sequence[Node]) -> bool:
        return self._components(nodes) is not None

    def independent(self, nodes: Sequence[Node], most_sites: int = 2) -> list[Array] | None:
        if len(self.sites) > most_sites or (components := self._components(nodes)) is None:
            return None
        distributions = [
            self.derivation.network.take(self.input(node), among)
            for node, among in zip(nodes, components, strict=True)
        ]
        return [distribution / distribution.sum() for distribution in distributions]

    def _components(self, nodes: Sequence[Node]) -> list[list[Variable]] | None:
        """All that is tied to each input, unless something else still needs any of it."""
        network, readers = self.derivation.network, self.derivation.readers
        inputs = [self.input(node) for node in nodes]
        own = [variable for each in inputs for variable in dict.fromkeys(each)]
        if len(set(own)) < len(own) or any(readers[variable] > 1 for variable in own):
            return None
        found = [network.component(each, lambda other: readers[other] > 0) for each in inputs]
        return None if None in found else [each for each in found if each is not None]
