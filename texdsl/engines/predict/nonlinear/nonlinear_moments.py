"""The exact moments of a field that is not linear in its generators.

They are derived at each position of the pair, over one period or over the canvas, and averaged.
"""

from itertools import product

import numpy as np

from texdsl.core.node_types import Field, channels_of
from texdsl.core.window import Array, Vector, Window, pair_at
from texdsl.engines.predict.nonlinear.factors import PixelFactor, times
from texdsl.engines.predict.nonlinear.products import Products
from texdsl.engines.predict.periodic_mosaics import guard_periodic_mosaics
from texdsl.engines.replicates import canvas_starts, on_canvas, why_slices_differ
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm, source_of
from texdsl.graph.linear_forms import SMALLEST, unmoved
from texdsl.graph.operator import Node
from texdsl.graph.rounding import ACCURACY
from texdsl.stats.moments import PairMoments

_MOST_POSITIONS = 2**20
# Levels can agree exactly, as along a stripe. This share of the variance is then taken for 0.
_NEGLIGIBLE = 1e-10


class NonlinearMoments:
    """Raises `NoClosedForm` wherever it cannot answer."""

    def __init__(self, graph: Graph, field: Node, canvas: Vector, seed: int | None) -> None:
        if reason := why_slices_differ(graph, field):
            raise NoClosedForm(reason)
        upstream = graph.upstream([field])
        for node in upstream:
            if node in graph.random and node.operator.global_reason():
                raise NoClosedForm(f"{node.name} at {node.span} depends on the canvas")
        for node in guard_periodic_mosaics(graph, upstream, {}) if seed is not None else ():
            raise NoClosedForm(f"{node.name} at {node.span} may keep step with another pattern")
        self._field, self._canvas, self._period = field, canvas, graph.periods[field]
        self._on_canvas = on_canvas(graph, field)
        if self._period is None and not self._on_canvas:
            node = next(x for x in upstream if graph.periods[x] is None)
            raise NoClosedForm(
                f"{node.name} at {node.span} never repeats, so positions are sampled"
            )
        self._has_only_levels = not any(
            isinstance(x.type, Field) and x.operator.is_random() for x in upstream
        )
        self._products = Products(graph, field, canvas, seed)
        self._channels = [PixelFactor(field, x) for x in range(channels_of(field.type))]
        if not self._on_canvas:
            self._on_plane = self._at_one_pixel(self._positions((0,) * field.axes))

    def at(self, offset: Vector) -> PairMoments:
        self._products.start()
        first = self._positions(offset)
        second = first + offset
        if self._on_canvas:
            ends = self._at_one_pixel(first), self._at_one_pixel(second)
        else:
            ends = self._on_plane, self._on_plane
        mean, square = ((a + b) / 2 for a, b in zip(*ends, strict=True))
        differs = self._can_differ(first, second)
        both = self._mean_products(first, second) if differs else square
        centre = times(mean[:, :, None], mean[:, None])
        variance, covariance = (x[0] - centre[0] for x in (square, both))
        variogram, size = 2 * float(np.trace(square[0] - both[0])), np.abs(variance).max()
        if not SMALLEST**2 < np.abs(square[0]).max() < 1e60:
            raise NoClosedForm("its values are too large or too small")
        doubt = 2 * np.trace(square[1] + both[1]) * differs
        if self._has_only_levels and abs(variogram) <= doubt <= _NEGLIGIBLE * size:
            variogram = doubt = 0.0
        for name, error, scale in (
            ("variance", (square[1] + centre[1]).max(), size),
            ("covariance", (both[1] + centre[1]).max(), size),
            ("variogram", doubt, variogram),
        ):
            if not error <= ACCURACY * scale:
                raise NoClosedForm(f"its {name} is lost in rounding or in numerical integration")
        return PairMoments(mean[0], variance, covariance, variogram, ends[0][0][0] - mean[0])

    def _positions(self, offset: Vector) -> Array:
        if self._on_canvas or self._period is None:
            starts = canvas_starts(self._canvas, pair_at(offset))
        else:
            starts = Window.of(self._period)
        if starts.area > _MOST_POSITIONS:
            raise NoClosedForm("its distribution differs at too many positions")
        return np.indices(starts.shape).reshape(starts.axes, -1).T + starts.corner

    def _can_differ(self, first: Array, second: Array) -> bool:
        """Whether a pair's values can differ. Along an extrusion's prisms they cannot."""
        sites = tuple(np.array([first.T, second.T]).swapaxes(0, 1))
        for node, move in unmoved(self._field)[1]:
            sites = source_of(node, move, sites)
        return any((a != b).any() for a, b in sites)

    def _at_one_pixel(self, sites: Array) -> tuple[Array, Array]:
        means = [self._products.mean([x], sites[:, None]).mean(axis=1) for x in self._channels]
        return np.array(means).T, self._mean_products(sites, sites)

    def _mean_products(self, first: Array, second: Array) -> Array:
        """The mean product of each channel at the first pixel with each at the second."""
        sites, out = np.stack([first, second], axis=1), np.zeros((2, *[len(self._channels)] * 2))
        for a, b in product(self._channels, repeat=2):
            if first is second and a.channel > b.channel:
                out[:, a.channel, b.channel] = out[:, b.channel, a.channel]
            else:
                out[:, a.channel, b.channel] = self._products.mean([a, b], sites).mean(axis=1)
        return out
