"""The lines in which a direction crosses a canvas, grouped by their distribution."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from texdsl.core import limits
from texdsl.core.window import Array, Sites, Vector, Window

_BYTES_PER_LINE = 120


@dataclass(frozen=True)
class Line:
    """Some pixels in a row, whose runs stand for those of one or more lines."""

    first: Vector
    length: int

    def endings(self, period: int) -> Array:
        """How many runs each one here stands for, by the pixel at which it ends.

        Rows 0 and 1 are for a run that begins at the first pixel, if an edge ends it and if another
        level does. Rows 2 and 3 are the same for one that begins at any of the next `period`.
        """
        raise NotImplementedError


class EndlessLine(Line):
    """One period of a line that has no edges."""

    def endings(self, period: int) -> Array:
        return np.outer([0, 0, 0, 1], np.ones(self.length))


@dataclass(frozen=True)
class LineGroup(Line):
    """Lines that begin at one phase. Each is distributed as the beginning of the longest."""

    lengths: Array

    def endings(self, period: int) -> Array:
        ending, period = np.bincount(self.lengths - 1), min(period, self.length)
        counts = np.zeros((2, self.length + -self.length % period))
        counts[:, : self.length] = ending, len(self.lengths) - np.cumsum(ending)
        # A run that lies a whole number of periods further on is just as likely.
        folded = counts.reshape(2, -1, period)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.concatenate([counts, folded.reshape(2, -1)])[:, : self.length]


def line_groups(window: Window, step: Vector, period: Vector | None) -> list[LineGroup]:
    """With no period, each line is a group of its own."""
    starts, lengths = lines_across(window, step)
    if period is None:
        labels = np.arange(len(lengths))
    else:
        labels = joint_codes(map(np.mod, starts, period), len(lengths))
    order = np.lexsort([lengths, labels])
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [
        LineGroup(tuple(int(x[each[-1]]) for x in starts), int(lengths[each[-1]]), lengths[each])
        for each in groups
    ]


def lines_across(window: Window, step: Vector) -> tuple[Sites, Array]:
    """The first pixel of each line, and its length."""
    corner, shape, faces = list(window.corner), list(window.shape), []
    for axis, way in enumerate(step):
        # Lines enter through one face. The faces of later axes leave its pixels out.
        first, side, depth = corner[axis], shape[axis], min(abs(way), shape[axis])
        corner[axis], shape[axis] = first if way > 0 else first + side - depth, depth
        faces.append(Window(*corner, *shape))
        corner[axis], shape[axis] = first + depth * (way > 0), side - depth
    count = sum(face.area for face in faces)
    limits.require_memory(_BYTES_PER_LINE * count, "the lines of this canvas")
    parts = ([x.ravel() for x in np.broadcast_arrays(*face.sites())] for face in faces if face.area)
    starts = tuple(map(np.concatenate, zip(*parts, strict=True)))
    steps_left = (
        (stop - 1 - x if way > 0 else x - low) // abs(way)
        for x, low, stop, way in zip(starts, window.corner, window.stop, step, strict=True)
        if way
    )
    return starts, reduce(np.minimum, steps_left) + 1


def period_along(period: Vector, step: Vector) -> int:
    """The number of steps after which a line is at the same phase again."""
    return math.lcm(*(side // math.gcd(side, way) for side, way in zip(period, step, strict=True)))


def first_of_each_lap(period: Vector, step: Vector) -> list[Vector]:
    """A line goes round the phases in laps of one length. This gives one phase of each lap."""
    lowest = np.arange(math.prod(period)).reshape(period)
    for doubling in range(period_along(period, step).bit_length()):
        moves = [(way << doubling) % side for way, side in zip(step, period, strict=True)]
        lowest = np.minimum(lowest, np.roll(lowest, moves, tuple(range(len(step)))))
    return [*map(tuple, np.transpose(np.unravel_index(np.unique(lowest), period)).tolist())]


def batches(lines: Iterable[Line], pixels: int) -> Iterator[list[Line]]:
    """The lines in lists that hold about so many pixels."""
    batch, held = [], 0
    for line in lines:
        batch.append(line)
        if (held := held + line.length) >= pixels:
            yield batch
            batch, held = [], 0
    if batch:
        yield batch


def joint_codes(columns: Iterable[Array], count: int) -> Array:
    """A number for each of `count` rows, the same for two only if all these columns are."""
    codes, size = np.zeros(count, np.int64), 1
    for column in columns:
        low, high = int(column.min()), int(column.max())
        if high - low >= 2**31:
            column, low, high = np.unique(column, return_inverse=True)[1], 0, count - 1
        if size * (high - low + 1) >= 2**62:
            codes, size = np.unique(codes, return_inverse=True)[1], count
        if low < high:
            codes = codes * (high - low + 1) + (column.astype(np.int64).ravel() - low)
            size *= high - low + 1
    return codes
