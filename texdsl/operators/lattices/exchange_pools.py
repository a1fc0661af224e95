"""Splits a large canvas into pools of scattered tiles, each of which fits the processor's cache.

The exchange sampler draws both pixels of an attempt from one pool. The tiles are dealt into new
pools for each round, without regard to their pixels, so the stationary distribution is the same as
that of the algorithm of Cross (1980).
"""

import math
from collections.abc import Iterator

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector

# These three are part of the algorithm: to change one is to change the pixels.
LARGEST_WHOLE = 2**16
_POOL = 2**14
_TILE = 8, 64
# Among more pixels than this, it pays to fetch those of many attempts into the cache together.
CACHED_PIXELS = 2**17

EDGE_BITS = 5
EDGE_MASK = 2**EDGE_BITS - 1
_MOST_IN_32_BITS = 2 ** (32 - EDGE_BITS)


def whole(shape: Vector) -> Array:
    """The pool of all pixels. A pool has a row for each tile: top, bottom, left and right."""
    return np.array([[0, shape[0], 0, shape[1]]], np.int64)


def turns(shape: Vector, sweep: int, random: Stream) -> Iterator[tuple[Array, int, np.uint64]]:
    """Each pool of one sweep, with the sweep's number of rounds and a key.

    The tiles' edges would show if one pool changed much while the others waited. The picture
    changes fastest at the start, so the first sweeps are split into shorter rounds.
    """
    rounds = max(1, 4 >> sweep)
    for deal in map(random.child, range(rounds)):
        for at, pool in enumerate(dealt(shape, deal)):
            yield pool, rounds, deal.child(at).key


def dealt(shape: Vector, random: Stream) -> list[Array]:
    """Pools that cover the canvas once. The grid of tiles has a uniformly random offset."""
    spans = []
    for axis, (side, step) in enumerate(zip(shape, _TILE, strict=True)):
        first = int(step * random.child("grid").at(axis))
        breaks = np.array([0, *range(first or step, side, step), side], np.int64)
        spans.append(np.stack([breaks[:-1], breaks[1:]], axis=1))
    rows, cols = spans
    order = np.argsort(random.child("deal").at(np.arange(len(rows) * len(cols))), kind="stable")
    row, col = np.divmod(order, len(cols))
    tiles = np.hstack([rows.take(row, axis=0), cols.take(col, axis=0)])
    return np.array_split(tiles, math.ceil(math.prod(shape) / _POOL))


class Places:
    """Lists pixels as places: a flat index, with an edge code in the `EDGE_BITS` below it.

    The code says which edges of the torus are near, and `steps[code]` leads to the neighbours.
    Code 0 is that of the interior, where no step crosses an edge.
    """

    def __init__(self, image: Array, levels: int, offsets: Array, radius: int) -> None:
        self._image, self._levels, (rows, cols) = image, levels, image.shape
        codes, moves = [], []
        for side, along in zip(image.shape, offsets.T, strict=True):
            lines = np.arange(side)
            near = np.flatnonzero((lines < radius) | (lines >= side - radius))
            codes.append(code := np.zeros(side, np.int64))
            code[near] = 1 + np.arange(len(near))
            moves.append(np.vstack([along, (near[:, None] + along) % side - near[:, None]]))
        self.steps = (moves[0][:, None] * cols + moves[1]).reshape(-1, len(offsets))
        dtype = np.uint32 if image.size <= _MOST_IN_32_BITS else np.uint64
        self._rows = ((np.arange(rows) * cols << EDGE_BITS) + codes[0] * len(moves[1])).astype(
            dtype
        )
        self._cols = ((np.arange(cols) << EDGE_BITS) + codes[1]).astype(dtype)

    def of(self, pool: Array) -> tuple[Array, Array]:
        """The pool's places in order of level, and where each level starts among them."""
        if self._levels == 2:
            return _by_two_levels(self._image, pool, self._rows, self._cols)
        return _by_level(self._image, pool, self._levels, self._rows, self._cols)


@kernel
def _by_level(
    image: Array, pool: Array, levels: int, rows: Array, cols: Array
) -> tuple[Array, Array]:
    ends = np.zeros(levels + 2, np.uint64)
    counts, cursors = ends[2:], ends[1:]
    for top, bottom, left, right in pool:
        for row in range(top, bottom):
            line = image[row, left:right]
            for at in range(len(line)):
                counts[line[at]] += np.uint64(1)
    for at in range(1, len(ends)):
        ends[at] += ends[at - 1]
    places = np.empty(np.int64(ends[-1]), rows.dtype)
    for top, bottom, left, right in pool:
        for row in range(top, bottom):
            line, base, along = image[row, left:right], rows[row], cols[left:right]
            for at in range(len(line)):
                cursor = cursors[line[at]]
                places[cursor], cursors[line[at]] = base + along[at], cursor + np.uint64(1)
    return places, ends[:-1]


@kernel
def _by_two_levels(image: Array, pool: Array, rows: Array, cols: Array) -> tuple[Array, Array]:
    """As `_by_level`, and faster because its cursors stay in registers."""
    pixels = lights = np.uint64(0)
    for top, bottom, left, right in pool:
        for row in range(top, bottom):
            pixels += np.uint64(right - left)
            for col in range(np.uint64(left), np.uint64(right)):
                lights += image[row, col]
    places, bounds = np.empty(np.int64(pixels), rows.dtype), np.zeros(3, np.uint64)
    bounds[1], bounds[2] = pixels - lights, pixels
    dark, light = bounds[0], bounds[1]
    for top, bottom, left, right in pool:
        for row in range(top, bottom):
            base = rows[row]
            for col in range(np.uint64(left), np.uint64(right)):
                level = np.uint64(image[row, col])
                places[light if level else dark] = base + cols[col]
                dark, light = dark + np.uint64(1) - level, light + level
    return places, bounds
