"""A region of interest (ROI) on its canvas: reading it, resizing it and finding what to render."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from texdsl.core import limits
from texdsl.core.pickling import picklable
from texdsl.core.window import Array, Vector, Window

# To render across a shorter gap is quicker than to begin another window.
_SHORTEST_GAP = 16
_MOST_SPANS = 4


@picklable("Region")
@dataclass(frozen=True, eq=False)
class Region:
    """The pixels of a mask, without the empty space around them and between them.

    A long gap shrinks to `reach` empty rows, columns or slices, which no feature looks across.
    """

    inside: Array
    # For each axis, where on the canvas the entries of `inside` lie.
    places: tuple[Array, ...]
    canvas: Vector
    reach: int

    @classmethod
    def whole(cls, canvas: Vector, reach: int) -> "Region":
        limits.require_memory(math.prod(canvas), "a region of this size")
        return cls(np.ones(canvas, bool), tuple(map(np.arange, canvas)), canvas, reach)

    @classmethod
    def of(cls, mask: Array, reach: int) -> "Region":
        return cls(mask, tuple(map(np.arange, mask.shape)), mask.shape, reach)._packed()

    def _packed(self) -> "Region":
        axes = range(self.inside.ndim)
        used = [self.inside.any(axis=tuple(set(axes) - {axis})) for axis in axes]
        occupied = [places[each] for places, each in zip(self.places, used, strict=True)]
        places = tuple(_with_short_gaps(each, self.reach) for each in occupied)
        inside = np.zeros([len(each) for each in places], bool)
        inside[np.ix_(*map(np.searchsorted, places, occupied))] = self.inside[np.ix_(*used)]
        return replace(self, inside=inside, places=places)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.inside))

    @property
    def slices(self) -> int:
        """How many slices hold a part of it."""
        return int(np.count_nonzero(self.inside.any(axis=(-2, -1))))

    @property
    def box(self) -> Window:
        return Window.around(self.places)

    @property
    def growing_axes(self) -> list[int]:
        """A region of one slice, row or column stays that thin at every size."""
        long = [axis for axis, side in enumerate(self.inside.shape) if side > 1]
        return long or list(range(self.inside.ndim))

    @cached_property
    def blocks(self) -> list[tuple[Window, tuple[slice, ...]]]:
        """Windows of the canvas that cover the region, each with its index in `inside`."""
        spans = [
            itertools.pairwise([0, *np.flatnonzero(np.diff(places) > 1) + 1, len(places)])
            for places in self.places
        ]
        indices = (tuple(slice(*x) for x in each) for each in itertools.product(*spans))
        return [
            (Window.around(tuple(x[at] for x, at in zip(self.places, index, strict=True))), index)
            for index in indices
            if self.inside[index].any()
        ]

    def assembled(self, parts: Iterator[Array]) -> Array:
        """An array like `inside`, from the pixels of each of the blocks in turn."""
        pixels = np.zeros(self.inside.shape, np.uint16)
        for _, index in self.blocks:
            pixels[index] = next(parts)
        return pixels

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def resized(self, size: int, keep_margins: bool) -> "Region":
        """The same shape with about `size` pixels.

        It keeps its centre. With `keep_margins`, or if it fills the canvas, it keeps its distance
        from the canvas's edges instead, and the canvas changes size with it.
        """
        if size == self.size:
            return self
        old, axes, ratio = self.box, self.growing_axes, size / self.size
        factors = [ratio ** (1 / len(axes)) if axis in axes else 1 for axis in range(old.axes)]
        sides = [max(1, round(side * x)) for side, x in zip(old.shape, factors, strict=True)]
        limits.require_memory(
            48 * (max(1, ratio) * self.inside.size + sum(sides)),
            f"a region of this shape with {size:,} pixels",
        )
        growth = [new - side for new, side in zip(sides, old.shape, strict=True)]
        corner, canvas = old.corner, self.canvas
        if keep_margins or old.shape == canvas:
            canvas = tuple(side + more for side, more in zip(canvas, growth, strict=True))
        else:
            corner = tuple(first - more // 2 for first, more in zip(corner, growth, strict=True))
        covered, places = self.inside, []
        for axis, (own, side, first) in enumerate(zip(self.places, sides, corner, strict=True)):
            covered, kept = _regridded(covered, axis, own, side)
            places.append(first + kept)
        return Region(_most_covered(covered), tuple(places), canvas, self.reach)._packed()


def _regridded(values: Array, axis: int, places: Array, side: int) -> tuple[Array, Array]:
    """The means over `side` equal steps along an axis, and which steps those are.

    The steps that lie wholly in a gap between the `places` are left out.
    """
    edges, step = np.linspace(places[0], places[-1] + 1, side + 1, retstep=True)
    # The number of entries that lie before each edge, in whole and in part.
    whole = (np.searchsorted(places, edges, "right") - 1).clip(0)
    part = (edges - places[whole]).clip(0, 1)
    kept, values = np.flatnonzero(np.diff(whole + part) > 0), np.moveaxis(values, axis, -1)
    totals = values.cumsum(axis=-1, dtype=float)
    before, after = (
        totals[..., whole[x]] - (1 - part[x]) * values[..., whole[x]] for x in (kept, kept + 1)
    )
    return np.moveaxis((after - before) / step, -1, axis), kept


def _most_covered(covered: Array) -> Array:
    """As many pixels as the shape covers in all. Ties stay together, which keeps any symmetry."""
    shares = (covered / covered.max()).round(6)
    cuts, counts = np.unique(shares[shares > 0], return_counts=True)
    sizes = counts[::-1].cumsum()[::-1]
    return np.asarray(shares >= cuts[np.abs(sizes - covered.sum()).argmin()])


def _with_short_gaps(occupied: Array, reach: int) -> Array:
    """These coordinates and those between them, but only `reach` in each of the longest gaps."""
    steps = np.diff(occupied)
    longest = np.sort(np.argsort(steps)[1 - _MOST_SPANS :])
    gaps = longest[steps[longest] > reach + _SHORTEST_GAP]
    starts = occupied[[0, *gaps + 1]]
    stops = [*occupied[gaps] + 1 + reach, occupied[-1] + 1]
    return np.concatenate([*map(np.arange, starts, stops)])
