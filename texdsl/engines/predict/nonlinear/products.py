"""The mean of a product of pixels, at each of many places.

Factors that share no random ancestor are independent, so their means multiply. Nothing is averaged
over positions here, so patterns that keep step with each other need no special care. A set of
dependent factors is either known to one of the rules, or its latest factor is written out as a sum
of products of its own inputs.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from hashlib import blake2b

import numpy as np

from texdsl.core import limits
from texdsl.core.node_types import Texture, channels_of
from texdsl.core.window import Array, Vector, Window, common_period, widened
from texdsl.engines.predict.joint_textures import JointTextures
from texdsl.engines.predict.nonlinear.factors import (
    PixelFactor,
    distinct_rows,
    times,
    weighted,
    with_errors,
)
from texdsl.engines.predict.nonlinear.gaussian_products import GaussianProducts
from texdsl.engines.predict.nonlinear.rewriting import rewritten
from texdsl.engines.predict.nonlinear.texture_products import TextureProducts, is_of_textures
from texdsl.engines.render import Plan
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import Moved, NoClosedForm, TooLarge, source_of
from texdsl.graph.field_distributions import (
    BlockValues,
    Interpolated,
    Linear,
    Mapped,
    Painted,
    Part,
    Product,
    SecondOrder,
    Selected,
    Shaded,
)
from texdsl.graph.operator import Node

# The most rows in one product, and the most work for one offset. A product costs its rows and more.
_MOST_ROWS, _MOST_WORK, _OVERHEAD = 2**20, 2**25, 2**11
_DEEPEST = 120

# A factor is a sum of such terms: the weights of some pixels, the factors that are multiplied at
# each, and those pixels, as an array with the axes [row, pixel, axis]. The weights may have rows.
_Term = tuple[Array, list[PixelFactor], Array]


class Products:
    """Raises `NoClosedForm` wherever it cannot answer. `factors.py` describes the arrays."""

    def __init__(self, graph: Graph, output: Node, canvas: Vector, seed: int | None) -> None:
        nodes = graph.upstream([output])
        self._rewritten = {x: other for x in nodes if (other := rewritten(x))}
        outputs = *self._rewritten.values(), output
        self._stacks, self._canvas, self._seed = graph.stacks(output), canvas, seed
        graph = self._graph = Graph({str(at): x for at, x in enumerate(outputs)})
        self._order, self._ancestors = dict[Node, int](), dict[Node, frozenset[Node]]()
        for node in graph.order:
            self._order[node] = len(self._order)
            own = frozenset([node] if node.operator.is_random() else [])
            self._ancestors[node] = own.union(*(self._ancestors[x] for x in node.inputs))
        self._gaussians, self._textures = GaussianProducts(), cache(self._texture_rules)
        self._period, self._pixels = cache(self._common_period), cache(self._render)
        self._known: dict[tuple[tuple[PixelFactor, ...], bytes], Array] = {}
        self._work = 0

    def start(self) -> None:
        """Begin a new question, which has its own allowance of work."""
        self._work = 0
        self._known.clear()
        self._textures.cache_clear()
        self._pixels.cache_clear()

    def mean(self, factors: Sequence[PixelFactor], sites: Array, depth: int = 0) -> Array:
        self._work += len(sites) + _OVERHEAD
        if self._work > _MOST_WORK or depth > _DEEPEST:
            raise NoClosedForm("its products have too many terms")
        means = [
            self._of_dependent(tuple(factors[at] for at in group), sites[:, group], depth)
            for group in self._dependent_groups(factors)
        ]
        return reduce(times, means) if means else with_errors(np.ones(len(sites)))

    def _dependent_groups(self, factors: Sequence[PixelFactor]) -> list[list[int]]:
        groups: list[tuple[frozenset[Node], list[int]]] = []
        for at, factor in enumerate(factors):
            ancestors, members = self._ancestors[factor.node], [at]
            for group in [x for x in groups if not x[0].isdisjoint(ancestors)]:
                groups.remove(group)
                ancestors, members = ancestors | group[0], members + group[1]
            groups.append((ancestors, members))
        return [sorted(x, key=lambda at: self._order[factors[at].node]) for _, x in groups]

    def _of_dependent(self, factors: tuple[PixelFactor, ...], sites: Array, depth: int) -> Array:
        nodes = frozenset(x.node for x in factors)
        if max(x.axes for x in nodes) < sites.shape[2]:
            return self._on_slices(factors, sites, depth)
        if (period := self._period(nodes)) is not None:
            sites = _in_first_period(sites, period)
        if factors[0].node not in self._graph.random:
            return with_errors(self._fixed(factors[0], sites[:, 0]))
        sites, which = distinct_rows(sites)
        if (key := (factors, blake2b(sites.tobytes()).digest())) not in self._known:
            self._known[key] = self._derived(factors, sites, depth)
        return self._known[key].take(which, axis=1)

    def _common_period(self, nodes: frozenset[Node]) -> Array | None:
        """A shift that leaves the nodes' joint distribution unchanged."""
        graph, period = self._graph, None
        if len({x.axes for x in nodes}) == 1 and not any(map(graph.depends_on_canvas, nodes)):
            period = None if graph.drifts(*nodes) else common_period(*map(graph.periods.get, nodes))
        return None if period is None or max(period) > limits.ORIGIN else np.array(period)

    def _on_slices(self, factors: tuple[PixelFactor, ...], sites: Array, depth: int) -> Array:
        """Behind a volume, a plane's pictures on different slices are independent."""
        firsts = (sites[:, :, None, 0] == sites[:, None, :, 0]).argmax(axis=2)
        (patterns, which), out = distinct_rows(firsts), np.zeros((2, len(sites)))
        for number, pattern in enumerate(patterns):
            rows, means = sites[which == number, :, 1:], []
            for picture in np.unique(pattern):
                (own,) = np.nonzero(pattern == picture)
                means.append(self.mean([factors[at] for at in own], rows[:, own], depth + 1))
            out[:, which == number] = reduce(times, means)
        return out

    def _fixed(self, factor: PixelFactor, sites: Array) -> Array:
        """The values of a factor that has nothing random in it."""
        window = Window.around(tuple(sites.T))
        if window.area > limits.PHASES:
            raise TooLarge
        pixels = window.pick(self._pixels(factor.node, window), tuple(sites.T))
        if factor.values:
            return np.take(factor.values, pixels)
        return pixels.reshape(len(sites), -1)[:, factor.channel]

    def _render(self, node: Node, window: Window) -> Array:
        return Plan(self._graph, [(node, window)], self._canvas[-node.axes :]).run(0)[0]

    def _texture_rules(self, axes: int, stacked: bool) -> TextureProducts:
        # The slices of a stack take the place of the seeds.
        seed = None if stacked else self._seed
        return TextureProducts(JointTextures(self._graph, self._canvas[-axes:], seed))

    def _derived(self, factors: tuple[PixelFactor, ...], sites: Array, depth: int) -> Array:
        nodes = [x.node for x in factors]
        one_grid, fields = len({x.axes for x in nodes}) == 1, [x for x in factors if not x.values]
        # Colours are written out first, so that their channels share the integrals of grey fields.
        in_color = any(self._is_color_sum(x.node) for x in fields)
        ready = one_grid and fields and not in_color
        if ready and (mean := self._gaussians.mean(factors, sites)) is not None:
            return mean
        if not fields and len(set(nodes)) == 1 and isinstance(nodes[0].operator.law(), Moved):
            # The texture before a zoom has far fewer pairs of pixels to derive.
            moved = [x._replace(node=x.node.inputs[0]) for x in factors]
            return self.mean(moved, _sources(nodes[0], sites), depth + 1)
        for at in reversed(range(len(factors))):
            if factors[at].values or self._gaussians.form(nodes[at]):
                continue
            stated = factors[at]._replace(node=self._rewritten.get(nodes[at], nodes[at]))
            if terms := list(_terms(stated, sites[:, at])):
                rest = factors[:at] + factors[at + 1 :], np.delete(sites, at, axis=1)
                return np.sum([self._with_term(*rest, x, depth) for x in terms], axis=0)
        rules = self._textures(nodes[0].axes, self._is_stacked(nodes))
        if one_grid and (mean := rules.mean(factors, sites)) is not None:
            return mean
        if (mean := _of_second_order(factors, sites)) is not None:
            return mean
        raise NoClosedForm(self._why_not(nodes))

    def _is_stacked(self, nodes: Sequence[Node]) -> bool:
        return any(x in self._stacks for node in nodes for x in self._ancestors[node])

    def _is_color_sum(self, field: Node) -> bool:
        is_sum = isinstance(field.operator.law(), Linear | Product)
        return is_sum and channels_of(field.type) > 1 and not self._gaussians.form(field)

    def _why_not(self, nodes: Sequence[Node]) -> str:
        names = {x: f"{x.name} at {x.span}" for x in reversed(nodes)}
        for node, name in names.items():
            if isinstance(node.type, Texture) or self._gaussians.form(node) or is_of_textures(node):
                continue
            if not isinstance(node.operator.law(), Mapped):
                return f"{name} has no closed form here"
            if not self._gaussians.of_one_field(node):
                return f"{name} is a function neither of one Gaussian field nor of textures alone"
        first, *others = names.values()
        if others:
            return f"{first} and {others[0]} share their random numbers"
        return f"{first} is known for two pixels, and more are needed at once"

    def _with_term(
        self, rest: Sequence[PixelFactor], sites: Array, term: _Term, depth: int
    ) -> Array:
        weights, factors, places = term
        rows, pixels, axes = places.shape
        own = np.broadcast_to(places.reshape(-1, 1, axes), (rows * pixels, len(factors), axes))
        sites = np.hstack([sites.repeat(pixels, axis=0), own])
        means = self.mean([*rest, *factors], sites, depth + 1)
        return weighted(means.reshape(2, rows, pixels), weights)


def _in_first_period(sites: Array, period: Array) -> Array:
    """Each row is moved by whole periods, so that its first pixel lies in the first one."""
    # NumPy is many times quicker if the long axis is the last in memory.
    columns = sites.transpose(2, 1, 0).copy()
    for along, side in zip(columns, period, strict=True):
        along -= along[0] // side * side
    return columns.transpose(2, 1, 0)


def _of_second_order(factors: Sequence[PixelFactor], sites: Array) -> Array | None:
    """One or two pixels of a generator that states its mean and covariance, normal or not."""
    node = factors[0].node
    if len(factors) > 2 or any(x != PixelFactor(node) for x in factors):
        return None
    own = node.operator.law()
    if not isinstance(own, SecondOrder) or isinstance(own, Shaded) or own.intrinsic:
        return None
    mean = with_errors(np.full(len(sites), own.mean))
    if len(factors) == 1:
        return mean
    return times(mean, mean) + with_errors(own.covariance(*(sites[:, 1] - sites[:, 0]).T))


def _terms(factor: PixelFactor, sites: Array) -> Iterator[_Term]:
    """A field as a sum of products of its inputs. There are no terms if it is not one."""
    node, channel, here = factor.node, factor.channel, sites[:, None]

    def product(*operands: PixelFactor | Node | Array) -> _Term:
        constants = [x[channel % len(x)] for x in operands if isinstance(x, np.ndarray)]
        read = [x for x in operands if isinstance(x, PixelFactor | Node)]
        factors = [PixelFactor.of(x, channel) if isinstance(x, Node) else x for x in read]
        return np.array([math.prod(constants)], float), factors, here

    match distribution := node.operator.law():
        case Product(operands=operands):
            yield product(*operands)
        case Selected(index=index, layers=layers):
            for level, layer in enumerate(layers):
                chosen = tuple(1.0 * (np.arange(index.levels) == level))
                yield product(PixelFactor(index, 0, chosen), layer)
        case Painted(texture=texture, means=means) if not distribution.factors.any():
            yield product(PixelFactor(texture, 0, tuple(means[:, channel])))
        case Moved():
            yield *product(node.inputs[0])[:2], _sources(node, here)
        case Linear(parts=parts, constant=constant):
            if np.any(constant):
                yield product(np.ravel(constant))
            for part in parts:
                yield from _filtered(part, node, channel, sites)
        case Interpolated(field=field):
            weights, places = _interpolated(distribution, node, sites)
            yield weights, [PixelFactor.of(field, channel)], places
        case BlockValues(blocks=blocks):
            places = sites // widened(blocks.size, sites.shape[1], 1)
            within = tuple((sites[:, -node.axes :] % blocks.size).T)
            for row, block in zip(np.eye(len(blocks.blocks)), blocks.blocks, strict=True):
                shown = PixelFactor(blocks.texture, 0, tuple(row))
                yield block[within][:, [channel]], [shown], places[:, None]


def _interpolated(distribution: Interpolated, node: Node, sites: Array) -> tuple[Array, Array]:
    """The weights and the pixels of which a scaled field's pixels are made."""
    weights, places = np.ones((len(sites), 1)), sites[:, None]
    for axis in range(-node.axes, 0):
        read, shares = distribution.taps(axis, sites[:, axis])
        _require_few(weights.size * read.shape[1], node, distribution.field)
        places = places.repeat(read.shape[1], axis=1)
        places[..., axis] = np.tile(read, weights.shape[1])
        weights = (weights[:, :, None] * shares[:, None]).reshape(len(sites), -1)
    return weights, places


def _require_few(rows: int, node: Node, read: Node) -> None:
    if rows > _MOST_ROWS:
        raise NoClosedForm(f"{node.name} at {node.span} spans too many pixels of {read.name}")


def _filtered(part: Part, node: Node, channel: int, sites: Array) -> Iterator[_Term]:
    x, axes, gain = part.node, sites.shape[1], np.asarray(part.gain, float)
    taps = part.taps.reshape(widened(part.taps.shape, axes, 1))
    steps = np.argwhere(taps) if taps.any() else np.zeros((1, axes), int)
    _require_few(len(sites) * len(steps), node, x)
    places = sites[:, None] + steps + widened(part.corner, axes)
    gains = (
        enumerate(gain[channel]) if gain.ndim == 2 else [(channel, gain.flat[channel % gain.size])]
    )
    for own, weight in gains:
        levels = tuple(map(float, range(x.levels))) if isinstance(x.type, Texture) else ()
        factor = PixelFactor(x, 0, levels) if levels else PixelFactor(x, own % channels_of(x.type))
        yield weight * taps[tuple(steps.T)], [factor], places


def _sources(node: Node, sites: Array) -> Array:
    """Where a node that moves its input's pixels reads these."""
    move = node.operator.law()
    assert move is not None
    read = source_of(node, move, tuple(np.moveaxis(sites, -1, 0)))
    return np.stack(np.broadcast_arrays(*read), axis=-1)
