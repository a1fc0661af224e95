"""The mosaics between Poisson lines in the plane, and between Poisson planes in space.

The code calls both hyperplanes. Its kernels take a line as a plane that runs through every slice.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import LimitError
from texdsl.core.jit import helper, kernel
from texdsl.core.progress import track
from texdsl.core.randomness import Stream, draw, unit
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Vector, Window, widened
from texdsl.graph.distributions import Distribution
from texdsl.graph.operator import Job
from texdsl.graph.parameter_types import Number
from texdsl.graph.partitions import PoissonMosaic
from texdsl.graph.registry import operator, param
from texdsl.operators.cells.depths import between_hyperplanes
from texdsl.operators.cells.shared_cells import between_crossings
from texdsl.operators.cells.tessellation import (
    EXACT_FOR_FEW,
    Labels,
    MosaicOfKnownDepths,
    SameCell,
    Tessellation,
    length,
    searched_outwards,
)
from texdsl.operators.points.point_pattern import Box, Coordinates
from texdsl.operators.points.poisson_process import PoissonProcess

# A hyperplane is a Poisson point on a strip of this height: y gives its tilt, and x its distance.
_STRIP = 2.0**14
_AT_ONCE, _MOST = 2**18, 2**28
_BYTES_EACH = 80
# Rows are drawn in bundles of at most this many slices and rows. Each bundle looks only at the
# hyperplanes that come near it.
_BUNDLE = {2: (256,), 3: (32, 32)}
# How many cells a bundle remembers, so that a cell is not listed again for every row.
_REMEMBERED = 2**12


@operator(
    family="cells",
    prediction=EXACT_FOR_FEW,
    examples=["lines(0.15) -> color([1/3, 1/3, 1/3])", "lines(0.1) -> borders"],
)
class Lines(MosaicOfKnownDepths):
    """The Poisson line tessellation: the cells between random straight lines.

    On average, a straight path crosses 2 tau / pi lines for each pixel of its length. Every line
    between a window and the origin must be drawn, so a window far from the origin takes longer.
    Its counterpart in a volume is `planes`.
    """

    _counterpart = "planes(rate)"

    tau: float = param(Number(0, 100), "The mean length of line per square pixel.")

    def wrap_refusal(self, canvas: Vector) -> str:
        return "a line at a random angle never closes on a torus"

    def sample(self, job: Job) -> Tessellation:
        return _Arrangement(job.random, self.tau)

    def law(self) -> Distribution:
        return _Uncrossed(2 * self.tau / math.pi)

    def depths(self, offset: Vector, distances: Array, random: Stream | None) -> Array:
        return between_hyperplanes(self.tau, math.hypot(*offset), 2, distances)


@operator(
    family="cells",
    axes=(3,),
    prediction=EXACT_FOR_FEW,
    examples=["planes(0.1) -> color([1/3, 1/3, 1/3])", "planes(0.05) -> borders"],
)
class Planes(MosaicOfKnownDepths):
    """The Poisson plane tessellation: the cells between random planes in a volume.

    All orientations are equally likely. The planes have a mean area of 2 rate per voxel, and each
    slice has the distribution of `lines(1.571 * rate)`. Every plane between a window and the origin
    must be drawn, so a window far from the origin takes longer.
    """

    rate: float = param(
        Number(0, 100), "The mean number of planes that a straight path crosses per pixel."
    )

    def wrap_refusal(self, canvas: Vector) -> str:
        return "a plane at a random angle never closes on a torus"

    def sample(self, job: Job) -> Tessellation:
        return _Arrangement(job.random, 2 * self.rate)

    def law(self) -> Distribution:
        return _Uncrossed(self.rate)

    def depths(self, offset: Vector, distances: Array, random: Stream | None) -> Array:
        return between_hyperplanes(2 * self.rate, math.hypot(*offset), 3, distances)


class _Uncrossed(SameCell, PoissonMosaic):
    """Two pixels share a cell if the path between them has none of its Poisson crossings."""

    def __init__(self, rate: float) -> None:
        super().__init__(
            lambda offset: math.exp(-rate * math.hypot(*offset)),
            apart=lambda *lag: -np.expm1(-rate * length(*lag)),
            partitions=partial(between_crossings, rate),
        )
        self.rate = rate


class _Hyperplanes(NamedTuple):
    """Each is the positions whose dot product with its normal is its `p`."""

    # Three rows: the components along the slices, the rows and the columns.
    normals: Array
    p: Array
    ids: Array

    def near(self, window: Window, margin: float) -> tuple["_Hyperplanes", np.uint64]:
        """Those that come near a window, and the joint id of the others that it lies beyond."""
        halves = np.divide(widened(window.shape, 3), 2)
        beyond = np.einsum("a,an", halves + widened(window.corner, 3), self.normals) - self.p
        near = np.abs(beyond) < np.einsum("a,an", halves, np.abs(self.normals)) + (margin + 1)
        passed = np.bitwise_xor.reduce(self.ids[~near & ((beyond > 0) == (self.p > 0))])
        return _Hyperplanes(*(each.compress(near, axis=-1) for each in self)), passed


@dataclass(frozen=True)
class _Arrangement(Tessellation):
    """A cell's id is the exclusive or of the ids of the hyperplanes between it and the origin."""

    random: Stream
    # The mean length of line per square pixel, or area of plane per voxel.
    intensity: float

    def _normals(self, points: Coordinates, axes: int) -> Array:
        """Unit vectors that are uniform over half of the circle or the sphere."""
        if axes == 2:
            angles = points.y * (np.pi / _STRIP)
            return np.array([np.zeros_like(angles), np.sin(angles), np.cos(angles)])
        # On a sphere, the height along any axis is uniform.
        heights = points.y / _STRIP
        radii = np.sqrt(1 - heights**2)
        turns = 2 * np.pi * unit(draw(self.random.child("turn").key, points.ids))
        return np.array([radii * np.cos(turns), radii * np.sin(turns), heights])

    def _near(self, window: Window, margin: float) -> tuple[_Hyperplanes, np.uint64]:
        """As `_Hyperplanes.near`, of all that there are."""
        center = np.add(window.corner, window.stop) / 2
        farthest = math.hypot(*center) + math.hypot(*window.shape) / 2 + margin + 1
        noun, parameter = ("lines", "tau") if window.axes == 2 else ("planes", "rate")
        if (count := 2 * self.intensity * farthest) > _MOST:
            raise LimitError(
                f"about {count:.2g} {noun} lie between this window and the origin; "
                f"the limit is {_MOST:,}",
                f"draw {noun} nearer the origin, or lower {parameter}",
            )
        crossing = self.intensity * (math.hypot(*window.shape) / 2 + 2 * margin)
        limits.require_memory(_BYTES_EACH * crossing, f"drawing about {crossing:.2g} {noun}")
        process = PoissonProcess(self.random, self.intensity / _STRIP)
        breaks = np.linspace(-farthest, farthest, int(count / _AT_ONCE) + 2).tolist()
        parts, passed = [], np.uint64(0)
        for at in track(range(len(breaks) - 1), f"Drawing {noun}"):
            points = process.within(Box(0.0, breaks[at], _STRIP, breaks[at + 1]))
            drawn = _Hyperplanes(self._normals(points, window.axes), points.x, points.ids)
            near, others = drawn.near(window, margin)
            parts.append(near)
            passed ^= others
        return _Hyperplanes(*map(np.hstack, zip(*parts, strict=True))), passed

    def _in_bundles(
        self, window: Window, margin: float, fill: Callable[[Window, _Hyperplanes, np.uint64], None]
    ) -> list[Window]:
        """Call `fill` with each bundle of whole rows, and with what `_near` would give for it."""
        hyperplanes, passed = self._near(window, margin)
        sides = *_BUNDLE[window.axes], window.cols
        corners = product(*map(range, window.corner, window.stop, sides))
        bundles = [window.overlap(Window(*corner, *sides)) for corner in corners]
        if len(bundles) == 1:
            fill(window, hyperplanes, passed)
            return bundles

        def work(first: int, last: int) -> None:
            for bundle in bundles[first:last]:
                near, others = hyperplanes.near(bundle, margin)
                fill(bundle, near, passed ^ others)

        in_parallel(work, len(bundles), window.area * (1 + self.intensity))
        return bundles

    def labels(self, window: Window) -> Labels:
        numbers = np.empty((window.slices, window.rows, window.cols), np.int32)
        found: dict[Window, Array] = {}

        def fill(bundle: Window, near: _Hyperplanes, passed: np.uint64) -> None:
            # Each row starts left of every hyperplane, which is the far side of some.
            passed ^= np.bitwise_xor.reduce(near.ids[(near.normals[2] > 0) != (near.p > 0)])
            found[bundle] = _label(*near, passed, *_placed(bundle, window), numbers)

        bundles = self._in_bundles(window, 0, fill)
        whole, count = numbers.reshape(window.shape), 0
        for bundle in bundles:
            if count:
                window.crop(whole, bundle)[...] += count
            count += len(found[bundle])
        return Labels(whole, np.concatenate([found[bundle] for bundle in bundles]))

    def near_border(self, window: Window, distance: float) -> Array:
        out = np.empty((window.slices, window.rows, window.cols), bool)

        def fill(bundle: Window, near: _Hyperplanes, _: np.uint64) -> None:
            _stroke(near.normals, near.p, distance, *_placed(bundle, window), out)

        self._in_bundles(window, distance, fill)
        return out.reshape(window.shape)

    def border_distance(self, window: Window, limit: float) -> Array:
        def capped(reach: float) -> Array:
            out = np.full((window.slices, window.rows, window.cols), reach)

            def fill(bundle: Window, near: _Hyperplanes, _: np.uint64) -> None:
                _approach(near.normals, near.p, reach, *_placed(bundle, window), out)

            self._in_bundles(window, reach, fill)
            return out.reshape(window.shape)

        # No hyperplane comes within r of a position with the probability exp(-2 intensity r).
        likely = math.log(window.area + 8) / (2 * self.intensity) if self.intensity else limit
        return searched_outwards(capped, likely, limit)


def _placed(bundle: Window, window: Window) -> tuple[Vector, Vector]:
    """For a kernel: the window's corner, and the ranges of the bundle's slices and rows."""
    return widened(window.corner, 3), (bundle.front, bundle.back, bundle.top, bundle.bottom)


@helper
def _crossing(normals: Array, p: Array, at: int, z: int, y: int) -> float:
    """Where a hyperplane crosses the line through the centres of one row."""
    x: float = (p[at] - (z + 0.5) * normals[0, at] - (y + 0.5) * normals[1, at]) / normals[2, at]
    return x


@helper
def _first_past(x: float, left: int, cols: int) -> int:
    """The first column of a window whose centre is at or beyond `x`."""
    return int(min(max(np.ceil(x - 0.5) - left, 0), cols))


@kernel
def _label(
    normals: Array,
    p: Array,
    own_ids: Array,
    passed: np.uint64,
    corner: Vector,
    bundle: Vector,
    out: Array,
) -> Array:
    """Number a bundle's cells from 0, and return their ids. Some may be listed twice."""
    (front, top, left), cols = corner, out.shape[2]
    rows = (bundle[1] - bundle[0]) * (bundle[3] - bundle[2])
    ids, count = np.empty(rows * min(cols, len(p) + 1), np.uint64), 0
    flips, remembered = np.zeros(cols + 1, np.uint64), np.full(_REMEMBERED, -1, np.int32)
    for z in range(bundle[0], bundle[1]):
        for y in range(bundle[2], bundle[3]):
            for at in range(len(p)):
                flips[_first_past(_crossing(normals, p, at, z, y), left, cols)] ^= own_ids[at]
            cell, number, row = passed, 0, out[z - front, y - top]
            for col in range(cols):
                if flips[col] or col == 0:
                    cell, flips[col] = cell ^ flips[col], 0
                    slot = cell % np.uint64(_REMEMBERED)
                    number = remembered[slot]
                    if number < 0 or ids[number] != cell:
                        number, remembered[slot], ids[count] = count, count, cell
                        count += 1
                row[col] = number
    return ids[:count].copy()


@kernel
def _stroke(
    normals: Array, p: Array, distance: float, corner: Vector, bundle: Vector, out: Array
) -> None:
    (front, top, left), cols = corner, out.shape[2]
    changes, halves = np.zeros(cols + 1, np.int64), distance / np.abs(normals[2])
    for z in range(bundle[0], bundle[1]):
        for y in range(bundle[2], bundle[3]):
            for at in range(len(p)):
                crossing = _crossing(normals, p, at, z, y)
                changes[_first_past(crossing - halves[at], left, cols)] += 1
                changes[_first_past(crossing + halves[at], left, cols)] -= 1
            depth, row = 0, out[z - front, y - top]
            for col in range(cols):
                depth += changes[col]
                changes[col] = 0
                row[col] = depth > 0


@kernel
def _approach(
    normals: Array, p: Array, reach: float, corner: Vector, bundle: Vector, out: Array
) -> None:
    """Lower each pixel to its distance from the hyperplanes that are within `reach` of it."""
    (front, top, left), cols = corner, out.shape[2]
    for z in range(bundle[0], bundle[1]):
        for y in range(bundle[2], bundle[3]):
            row = out[z - front, y - top]
            for at in range(len(p)):
                crossing, slope = _crossing(normals, p, at, z, y), abs(normals[2, at])
                first = _first_past(crossing - reach / slope, left, cols)
                for col in range(first, _first_past(crossing + reach / slope, left, cols)):
                    away = slope * abs(left + col + 0.5 - crossing)
                    row[np.uint64(col)] = min(row[np.uint64(col)], away)
