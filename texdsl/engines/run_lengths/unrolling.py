"""Follows the pixels of some lines back through the graph, to the random variables behind them.

The lines are laid end to end, and every array here has a row for each of their pixels. A node has
one variable for each of its own pixels that a line needs. The step at which a line first needs a
variable introduces it, with its factors. Later steps may refer to it again.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from texdsl.core import limits
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Sites, Vector, Window
from texdsl.engines.predict.dependencies import distribution_of
from texdsl.engines.predict.thresholded_fields import ThresholdPlan
from texdsl.engines.recentring import has_pixels
from texdsl.engines.render import Plan
from texdsl.engines.run_lengths.canvas_lines import joint_codes
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import (
    Distribution,
    NoClosedForm,
    TooLarge,
    source_of,
    sources_of,
)
from texdsl.graph.operator import Node
from texdsl.graph.partitions import OnePerCell, PoissonMosaic
from texdsl.graph.path_chains import AlongPaths, PathChains

# In place of a reference, where a step makes none.
NONE = -1
# The most references that a step may make to all the nodes, and to all steps of a batch.
_MOST_COLUMNS, _MOST_REFERENCES = 1000, 2**25

# A node, and one of the columns in which the steps refer to its variables.
Column = tuple[Node, int]


@dataclass
class Need:
    """Where the steps need a node's pixel, for those steps that do."""

    sites: Sites
    active: Array
    # For a mosaic, the distance from the previous pixel of the path.
    distances: Array | None = None


@dataclass
class Link:
    """A column that joins each new variable of a chain to a neighbour in time."""

    # The column of the new variable, and whether it is the earlier of the two.
    column: int
    is_earlier: bool
    steps: Array
    # For a colouring, the variable that says whether the two lie in different cells.
    crossing: Column | None = None


@dataclass
class Unrolled:
    """One node along the lines. Its columns are its needs, and then its links."""

    node: Node
    needs: list[Need]
    # With nothing random in the node, there is no distribution and `details` are its levels.
    distribution: Distribution | None = None
    # How many entries back each variable was last referred to, or 0 if it is new.
    back: Array = field(init=False)
    # Whether each variable is referred to again.
    again: Array = field(init=False)
    # For each need, a number that stands for all that a new variable's factors depend on.
    details: Array = field(init=False)
    # For each need, the columns of the inputs that a new variable reads.
    inputs: list[dict[Node, list[Column]]] = field(default_factory=list)
    chains: PathChains | None = None
    links: list[Link] = field(default_factory=list)

    def descriptions(self) -> Iterator[Array]:
        """Steps that agree in all of these do the same to this node."""
        for table in self.back, self.again, self.details:
            yield from table.T
        yield from (link.steps for link in self.links)


@dataclass
class _NodePaths:
    """Implements `path_chains.PixelPaths`."""

    sites: Sites
    canvas: Vector
    # A number for each line, and for each slice of it if the node is a plane behind a volume.
    labels: Array

    @cached_property
    def _straight(self) -> tuple[Vector, Array]:
        _, first, path = np.unique(self.labels, return_index=True, return_inverse=True)
        moves = np.array([x - x[first][path] for x in self.sites])
        if not moves.any():
            return (1,) * len(moves), moves[0]
        way = moves[:, moves.any(axis=0).argmax()]
        way = way // np.gcd.reduce(way)
        axis = np.abs(way).argmax()
        times = moves[axis] // way[axis]
        if (np.outer(way, times) != moves).any():
            raise NoClosedForm(
                "its distribution is known along a straight path, and a line needs other pixels"
            )
        stride = np.gcd.reduce(times)
        return tuple((way * stride).tolist()), times // stride

    def straight(self) -> tuple[Vector, Array]:
        return self._straight


class Unrolling:
    """Raises `NoClosedForm` at the first node whose distribution along the lines is unknown."""

    def __init__(
        self,
        graph: Graph,
        output: Node,
        thresholds: ThresholdPlan,
        canvas: Vector,
        sites: Sites,
        lines: Array,
    ) -> None:
        self._graph, self._thresholds, self.canvas, self._lines = graph, thresholds, canvas, lines
        self._order = graph.upstream([output])
        self._needs: dict[Node, list[Need]] = defaultdict(list)
        self._distributions: dict[Node, Distribution] = {}
        self._colored: dict[Node, Sites] = {}
        self._columns = 0
        self.output = self._need(output, Need(sites, np.ones(len(lines), bool)))
        self.nodes: dict[Node, Unrolled] = {}
        for node in reversed(self._order):
            if needs := self._needs.pop(node, None):
                try:
                    self.nodes[node] = self._unrolled(Unrolled(node, needs))
                except NoClosedForm as error:
                    raise blamed(node, error) from None

    def _distribution(self, node: Node) -> Distribution:
        if node not in self._distributions:
            refused = self._thresholds.refused.get(node)
            if refused or (found := distribution_of(node, self._thresholds)) is None:
                raise blamed(node, NoClosedForm(refused or "it has no closed form"))
            self._distributions[node] = found
        return self._distributions[node]

    def _is_fixed(self, node: Node) -> bool:
        return node not in self._graph.random and isinstance(node.type, Texture)

    def _need(self, node: Node, need: Need) -> Column:
        """Record a need, at the first node that does more than to copy its input."""
        while True:
            if node.operator.global_reason():
                own = map(np.mod, need.sites[-node.axes :], self.canvas[-node.axes :])
                need.sites = (*need.sites[: -node.axes], *own)
            if self._is_fixed(node) or not (distribution := self._distribution(node)).copies:
                break
            need.sites, node = source_of(node, distribution, need.sites), node.inputs[0]
        needs = self._needs[node]
        needs.append(need)
        self._columns += 1
        if self._columns > min(_MOST_COLUMNS, _MOST_REFERENCES // len(self._lines)):
            raise blamed(node, TooLarge())
        return node, len(needs) - 1

    def _unrolled(self, own: Unrolled) -> Unrolled:
        node, active = own.node, np.stack([need.active for need in own.needs], axis=1)
        if self._is_fixed(node):
            own.back, own.again = np.where(active, 0, NONE), np.zeros_like(active)
            own.details = np.stack([self._fixed_levels(node, x) for x in own.needs], axis=1)
            return own
        own.distribution = distribution = self._distribution(node)
        sites = tuple(
            np.stack(axis, axis=1)[active]
            for axis in zip(*(need.sites for need in own.needs), strict=True)
        )
        places = np.flatnonzero(active)
        lines = self._lines[places // len(own.needs)]
        codes = joint_codes([lines, *sites], len(places))
        _, first, same = np.unique(codes, return_index=True, return_inverse=True)
        # A variable's name is the place in the table where it is introduced.
        names = np.full(active.shape, NONE)
        names[active] = places[first][same]
        first.sort()
        new, sites, lines = places[first], tuple(x[first] for x in sites), lines[first]
        labels = joint_codes([lines, *sites[: -node.axes]], len(new))
        paths = _NodePaths(sites[-node.axes :], self.canvas[-node.axes :], labels)
        own.details = np.zeros(active.shape, np.int64)
        if isinstance(distribution, PoissonMosaic):
            distances = np.stack([x.distances for x in own.needs if x.distances is not None], 1)
            own.details.flat[new] = distances.ravel()[new].view(np.int64)
        elif distribution.sitewise:
            signature = distribution.signature([paths.sites], paths.canvas)
            own.details.flat[new] = joint_codes(map(np.asarray, signature), len(new))
            self._need_inputs(own, distribution, new)
        elif isinstance(distribution, OnePerCell):
            names = self._coloring(own, distribution, paths, names, new, (lines, *sites))
        elif isinstance(distribution, AlongPaths):
            self._require_own(node, node.inputs)
            own.chains = chains = distribution.along_paths(paths)
            numbers = np.broadcast_to(chains.chains, len(new))
            own.details.flat[new] = numbers
            tracks = joint_codes([labels, numbers, *chains.tracks], len(new))
            names = _linked(own, names, new, tracks, chains.times)
        else:
            raise NoClosedForm("its distribution along a whole line has no closed form")
        own.back, own.again = _references(names)
        return own

    def _need_inputs(self, own: Unrolled, distribution: Distribution, new: Array) -> None:
        node, width = own.node, len(own.needs)
        inputs = self._thresholds.inputs.get(node, node.inputs)
        self._require_own(node, [x for x in inputs if not has_pixels(x)])
        for column, need in enumerate(own.needs):
            active = np.zeros(len(self._lines), bool)
            active[new[new % width == column] // width] = True
            sources = sources_of(node, distribution, need.sites) if active.any() else []
            own.inputs.append(
                {
                    x: [self._need(x, Need(sites, active)) for sites in sources]
                    for x in dict.fromkeys(filter(has_pixels, inputs))
                }
            )

    def _require_own(self, node: Node, inputs: Sequence[Node]) -> None:
        """A distribution that does not follow its inputs holds only if nothing else reads them."""
        for each in inputs:
            readers = set(self._graph.dag.successors(each)).intersection(self._order)
            if each.inputs:
                raise NoClosedForm(f"it reads {each.name}, and it has no closed form")
            if readers != {node}:
                raise NoClosedForm("its points are also read by another operator")

    def _coloring(
        self,
        own: Unrolled,
        distribution: OnePerCell,
        paths: _NodePaths,
        names: Array,
        new: Array,
        pixels: Sites,
    ) -> Array:
        """Link each pixel to the one before it, through whether a border lies between the two."""
        cells = distribution.cells
        if not isinstance(self._distribution(cells), PoissonMosaic):
            raise blamed(cells, NoClosedForm("the cells along a line have no closed form"))
        if not all(map(np.array_equal, pixels, self._colored.setdefault(cells, pixels))):
            raise NoClosedForm("its cells are also coloured at other pixels")
        step, times = paths.straight()
        width, length = len(own.needs), float(np.linalg.norm(step))
        names = _linked(own, names, new, paths.labels, times)
        for at, link in enumerate(own.links, width):
            active = names[:, at] != NONE
            if active.any():
                later = np.searchsorted(new, names[:, at if link.is_earlier else link.column])
                sites = tuple(axis[later] for axis in pixels[1:])
                link.crossing = self._need(cells, Need(sites, active, link.steps * length))
        return names

    def _fixed_levels(self, node: Node, need: Need) -> Array:
        sites = tuple(axis[need.active] for axis in need.sites[-node.axes :])
        if (period := self._graph.periods[node]) and not self._graph.depends_on_canvas(node):
            sites = tuple(
                axis % side if np.ptp(axis) >= side else axis
                for axis, side in zip(sites, period, strict=True)
            )
        window = Window.around(sites)
        limits.require_memory(window.area, f"drawing {node.name} on this canvas")
        (pixels,) = Plan(self._graph, [(node, window)], self.canvas).run(0)
        levels = np.zeros(len(self._lines), np.int64)
        levels[need.active] = window.pick(pixels, sites)
        return levels


class _Blamed(NoClosedForm):
    """A `NoClosedForm` whose message already names the node that caused it."""


def blamed(node: Node, error: NoClosedForm) -> NoClosedForm:
    return error if isinstance(error, _Blamed) else _Blamed(f"{node.name} at {node.span}: {error}")


def _linked(own: Unrolled, names: Array, new: Array, tracks: Array, times: Array) -> Array:
    """Add the links between neighbours in time. Each belongs to the one that is introduced last.

    A variable that is first on its track gets 1 more in twice its `details`.
    """
    order = np.lexsort([times, tracks])
    joined = np.diff(tracks[order]) == 0
    earlier, later, gaps = new[order[:-1]][joined], new[order[1:]][joined], np.diff(times[order])
    own.details *= 2
    own.details.flat[new[order[np.append(True, ~joined)]]] += 1
    columns = [names]
    for is_earlier, holder, other in (False, later, earlier), (True, earlier, later):
        held = holder > other
        partners, steps = np.full(names.shape, NONE), np.zeros(names.shape, np.int64)
        partners.flat[holder[held]], steps.flat[holder[held]] = other[held], gaps[joined][held]
        for column in np.flatnonzero((partners != NONE).any(axis=0)).tolist():
            own.links.append(Link(column, is_earlier, steps[:, column]))
            columns.append(partners[:, [column]])
    return np.hstack(columns)


def _references(names: Array) -> tuple[Array, Array]:
    """`Unrolled.back` and `Unrolled.again`, from a table of the variables' names."""
    places = np.flatnonzero(names != NONE)
    places = places[np.argsort(names.ravel()[places], kind="stable")]
    repeated = np.diff(names.ravel()[places]) == 0
    back, again = np.where(names == NONE, NONE, 0), np.zeros(names.shape, bool)
    back.flat[places[1:][repeated]] = np.diff(places)[repeated]
    again.flat[places[:-1][repeated]] = True
    return back, again
