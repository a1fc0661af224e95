"""Where and with which seeds independent replicates of a texture are drawn."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import UsageError
from texdsl.core.node_types import Field
from texdsl.core.progress import track
from texdsl.core.randomness import stable_hash
from texdsl.core.threads import each_in_order
from texdsl.core.window import (
    DEFAULT_SIDES,
    Array,
    Stencil,
    Vector,
    Window,
    size_text,
    stencil_starts,
)
from texdsl.engines.recentring import has_pixels, ignores_position
from texdsl.graph.dag import Graph, stretch_in
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.field_distributions import SecondOrder
from texdsl.graph.linear_forms import linear_form
from texdsl.graph.operator import Node
from texdsl.graph.registry import is_built_in

T = TypeVar("T")

# Whole coordinates must fit in 64 bits, with room for shifts and offsets.
_FARTHEST = 2**62
_PIXELS_IN_ALL = 2**23
_FEWEST_REPLICATES = 8
# A smaller replicate spends most of its time in Python, where threads only hinder one another.
_PIXELS_WORTH_A_THREAD = 2**15
_KEPT_BYTES = 31 * 2**20


@dataclass(frozen=True)
class Sampling:
    """Samplings with different labels share no randomness, with each other or with user seeds."""

    label: str
    replicates: int = 32
    shape: Vector = (DEFAULT_SIDES[2],) * 2
    # Count the pairs of the canvas itself, as one seed's image does.
    whole_canvas: bool = False

    @classmethod
    def suiting(cls, graph: Graph, node: Node, canvas: Vector, seed: int | None) -> "Sampling":
        """The replicates for an estimate. They cover a whole period if they can."""
        usual = (DEFAULT_SIDES[node.axes],) * node.axes
        shape = tuple(map(max, usual, graph.periods[node] or usual))
        if seed is not None or on_canvas(graph, node):
            shape = canvas
        elif math.prod(shape) > limits.PHASES:
            shape = usual
        affordable = _PIXELS_IN_ALL // math.prod(shape)
        count = min(cls.replicates, max(_FEWEST_REPLICATES, affordable))
        return cls("predict", count, shape, whole_canvas=seed is not None)

    def seed(self, index: int) -> int:
        return stable_hash("replicate", self.label, index)

    def on_plane(self, graph: Graph, node: Node) -> bool:
        """Whether the replicates are windows of the endless plane, rather than the canvas."""
        return not (self.whole_canvas or on_canvas(graph, node))

    def starts(self, periods: Vector, index: int) -> Window:
        """The first pixels of one replicate's pairs on the plane. All phases have equal weight."""
        spans = (
            (0, side - side % period)
            if period <= side
            else (stable_hash("origin", self.label, index, axis) % period, side)
            for axis, (side, period) in enumerate(zip(self.shape, periods, strict=True))
        )
        corner, shape = zip(*spans, strict=True)
        return Window(*corner, *shape)


def each_replicate(
    graph: Graph, work: Callable[[int], T], count: int, pixels: int, doing: str = "Simulating"
) -> Iterator[T]:
    """`work` of each replicate's index, in order. Each renders about so many pixels."""
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it would
    # hand each replicate's memory back to the system, and fetch it again a page at a time.
    np.empty(_KEPT_BYTES, np.uint8)
    # A user's operator need not be safe to run on several threads at once.
    if pixels >= _PIXELS_WORTH_A_THREAD and all(is_built_in(type(x.operator)) for x in graph.order):
        return each_in_order(work, range(count), doing)
    return map(work, track(range(count), doing))


def phase_range(graph: Graph, node: Node) -> Vector:
    """The range from which to draw an origin: one period, or else all that can be drawn.

    No shorter range would do, because a pattern can be as near as it likes to a periodic one. The
    points of `lattice(8.000001)` take eight million pixels to drift by one.
    """
    if period := graph.periods[node]:
        return period
    reach: dict[Node, Array] = {}
    for each in graph.upstream([node]):
        reach[each] = np.full(node.axes, float(_farthest(each)))
        stretch = stretch_in(each, node.axes)
        steps = np.abs(np.eye(node.axes) if stretch is None else stretch).clip(1e-100)
        for x in each.inputs:
            reach[each] = np.minimum(reach[each], (reach[x][:, None] / steps).min(axis=0))
    return tuple(map(int, reach[node]))


def _farthest(node: Node) -> int:
    """How far out a replicate may need this node. Real coordinates run out of digits first."""
    copies = has_pixels(node) and not node.operator.is_random() and node.operator.own_period()
    return _FARTHEST if copies or ignores_position(node) else limits.ORIGIN


def on_canvas(graph: Graph, node: Node) -> bool:
    """True if the plane has no statistics to give, so that they are those of a canvas."""
    behind = [node]
    if isinstance(node.type, Field):
        # A fractal's differences are stationary, and they alone are asked of a linear form.
        with suppress(NoClosedForm):
            behind = [x for x in linear_form(node).unmirrored_sources() if not _wanders(x)]
    return graph.depends_on_canvas(node) or any(map(_wanders, graph.upstream(behind)))


def why_slices_differ(graph: Graph, node: Node) -> str | None:
    """Why slice 0 has a distribution of its own, which no derivation follows, if it has."""
    if (shared := graph.shared_slice(node)) is None:
        return None
    return f"{shared.name} at {shared.span} reaches the volume in two different ways"


def _wanders(node: Node) -> bool:
    distribution = node.operator.law() if isinstance(node.type, Field) else None
    return isinstance(distribution, SecondOrder) and distribution.intrinsic


def canvas_starts(canvas: Vector, stencil: Stencil) -> Window:
    starts = stencil_starts(canvas, stencil)
    if starts.area == 0:
        lack = f"pair at the offset {stencil[-1]}" if len(stencil) == 2 else "room for these sites"
        raise UsageError(
            f"a canvas of {size_text(canvas)} has no {lack}",
            "this prediction depends on the canvas; give a larger one",
        )
    return starts
