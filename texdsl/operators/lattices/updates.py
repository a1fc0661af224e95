"""Redraws the pixels of one coding from their conditional distribution.

A cell of the grid holds a lower bound on its level in its low half and an upper bound in its high
half, so one addition sums both. Each draw inverts the cumulative distribution, and therefore rises
with the T of `Conditional`: bounds on the neighbours give bounds on the result.

A draw rises with its uniform number too. So if it is the same at both ends of a small range of the
two, it is the same throughout, and a table of those ranges spares most pixels the calculation.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from texdsl.core.jit import helper, kernel
from texdsl.core.randomness import draw, slice_key, unit
from texdsl.core.window import Array, Vector
from texdsl.operators.lattices.conditional import POISSON, STRAUSS, Conditional
from texdsl.operators.lattices.neighbourhood import RING

HALF = 16
LOWER = (1 << HALF) - 1
_UNDECIDED = 255
# A table has at most 2**9 rows and as many columns, and at most one entry for 2**3 updates.
_MOST_TABLE_BITS, _UPDATES_PER_ENTRY_BITS = 9, 3
# With T further from 0 than this, and the logarithm of the levels, nearly every draw is the same.
_SATURATED = 6
_MOST_REMEMBERED = 2**16

# Three triples of a slice, a row and a column: the grid's corner in space, and then the start and
# the stop, within the grid, of the part to redraw.
Block = tuple[Vector, Vector, Vector]
# Takes a block, the coding's first column for each slice and row of its tile (or -1), and the
# sweep's key.
Update = Callable[[Block, Array, np.uint64], None]


class Quantiles(NamedTuple):
    """`table[step of T, first bits of the uniform number]` is the draw, or `_UNDECIDED`."""

    table: Array
    # Where the steps begin, and how many make a unit of T. The first and the last are endless.
    lowest: float
    scale: float
    # Leaves the first bits.
    shift: np.uint64


def updater(model: Conditional, grid: Array, sweeps: int) -> Update:
    """The `grid` of a plane is a volume of one slice."""
    strides, pairs = np.array(grid.strides) // grid.itemsize, model.neighbourhood.pairs
    steps, weights = pairs @ strides[-pairs.shape[1] :], model.weights
    if model.family == STRAUSS:
        return lambda block, phases, key: _update_colours(
            grid, block, phases, key, steps, weights, model.u, model.v
        )
    counts = np.arange(1.0, model.levels)
    poisson = model.family == POISSON
    ratios = (1 if poisson else model.levels - counts) / counts
    ring = np.array(RING) @ strides[1:]
    quantiles = _quantiles(model, ratios, grid.size * sweeps)
    given = (steps, weights, model.a, ring, model.cliques, ratios, poisson, *quantiles)
    return lambda block, phases, key: _update_counts(grid, block, phases, key, *given)


def _quantiles(model: Conditional, ratios: Array, updates: int) -> Quantiles:
    """The number of `updates` decides how large a table is worth making, and never the pixels."""
    bits = min(max((updates.bit_length() - _UPDATES_PER_ENTRY_BITS) // 2, 1), _MOST_TABLE_BITS)
    least, most = model.extremes()
    limit = _SATURATED + math.log(model.levels)
    lowest, highest = np.clip([least, most], -limit, limit).tolist()
    edges = np.linspace(lowest, highest, 2**bits + 1)
    edges[[0, -1]] = least, most
    corners = np.empty((2**bits + 1, 2**bits + 1), np.uint8)
    _tabulate(edges, ratios, model.family == POISSON, corners)
    table = np.where(corners[:-1, :-1] == corners[1:, 1:], corners[1:, 1:], np.uint8(_UNDECIDED))
    return Quantiles(table, lowest, 2**bits / max(highest - lowest, 1e-9), np.uint64(64 - bits))


@helper
def first_column(block: Block, phases: Array, layer: int, row: int) -> int:
    """Where the coding starts in this row of the block: beyond it, if the row has none."""
    (front, top, left), start, stop = block
    period = phases.shape[1]
    phase = phases[(front + layer) & (len(phases) - 1), (top + row) % period]
    return stop[2] if phase < 0 else start[2] + (phase - left - start[2]) % period


@helper
def _count(log_odds: float, uniform: float, ratios: Array, poisson: bool) -> int:
    """A binomial or Poisson quantile. `ratios` leads from each term to the next."""
    # Counting down from the top keeps the first term from underflowing.
    mirrored = log_odds > 0 and not poisson
    if mirrored:
        log_odds, uniform = -log_odds, 1 - uniform
    odds = np.exp(log_odds)
    if len(ratios) == 1 and not poisson:
        return int((uniform * (1 + odds) > 1) != mirrored)
    term = np.exp(-odds) if poisson else (1 / (1 + odds)) ** len(ratios)
    count = 0
    while count < len(ratios) and uniform > term:
        uniform -= term
        term *= odds * ratios[count]
        count += 1
    return len(ratios) - count if mirrored else count


@kernel
def _tabulate(edges: Array, ratios: Array, poisson: bool, corners: Array) -> None:
    """The draw at each edge of T, for evenly spaced uniform numbers from 0 to 1."""
    columns = corners.shape[1] - 1
    for row in range(len(edges)):
        counts, span = corners[row], columns // 2
        for col in range(0, columns + 1, columns):
            counts[col] = min(_count(edges[row], col / columns, ratios, poisson), _UNDECIDED)
        # Bisecting skips every stretch whose two ends agree.
        while span:
            for col in range(span, columns, 2 * span):
                count: Any = np.int64(counts[col - span])
                if count != counts[col + span]:
                    count = _count(edges[row], col / columns, ratios, poisson)
                counts[col] = min(count, _UNDECIDED)
            span //= 2


@kernel
def _update_counts(
    grid: Array,
    block: Block,
    phases: Array,
    key: np.uint64,
    steps: Array,
    weights: Array,
    a: float,
    ring: Array,
    cliques: Array,
    ratios: Array,
    poisson: bool,
    table: Array,
    lowest: float,
    scale: float,
    shift: np.uint64,
) -> None:
    cells, period = grid.reshape(-1), phases.shape[1]
    (front, top, left), start, stop = block
    room = (stop[2] - start[2]) // period + 1
    least, most, bits = np.empty(room), np.empty(room), np.empty(room, np.uint64)
    pairs, places, entries = np.empty(room, np.uint32), np.empty(room, np.uint32), table.ravel()

    def place(log_odds: float, random: np.uint64) -> np.uint32:
        step = np.int32(min(max((log_odds - lowest) * scale, 0.0), len(table) - 1.0))
        return np.uint32(step * len(table) + np.int32(random >> shift))

    for inside in np.ndindex(stop[0] - start[0], stop[1] - start[1]):
        layer, row = start[0] + inside[0], start[1] + inside[1]
        first = first_column(block, phases, layer, row)
        count = (stop[2] - first + period - 1) // period
        if count <= 0:
            continue
        row_key = draw(slice_key(key, front + layer), top + row)
        site = (layer * grid.shape[1] + row) * grid.shape[2] + first
        # The arithmetic has loops of its own, which the compiler can vectorise.
        for at in range(count):
            least[at] = most[at] = a
        for pair in range(len(steps)):
            step, weight = steps[pair], weights[pair]
            for at in range(count):
                here = site + period * at
                pairs[at] = cells[np.uint64(here + step)] + cells[np.uint64(here - step)]
            low, high = (0, HALF) if weight > 0 else (HALF, 0)
            for at in range(count):
                least[at] += weight * np.int32(pairs[at] >> low & LOWER)
                most[at] += weight * np.int32(pairs[at] >> high & LOWER)
        for at in range(count if len(cliques) else 0):
            state = 0
            for bit in range(len(ring)):
                state |= (cells[np.uint64(site + period * at + ring[bit])] & 1) << bit
            least[at] = most[at] = least[at] + cliques[state]
        for at in range(count):
            bits[at] = draw(row_key, left + first + period * at)
            places[at] = place(least[at], bits[at])
        for at in range(count):
            lower: Any = np.int64(entries[places[at]])
            if lower == _UNDECIDED:
                lower = _count(least[at], unit(bits[at]), ratios, poisson)
            upper: Any = lower
            if most[at] != least[at]:
                upper = np.int64(entries[place(most[at], bits[at])])
                if upper == _UNDECIDED:
                    upper = _count(most[at], unit(bits[at]), ratios, poisson)
            cells[np.uint64(site + period * at)] = lower | upper << HALF


@kernel
def _update_colours(
    grid: Array,
    block: Block,
    phases: Array,
    key: np.uint64,
    steps: Array,
    weights: Array,
    u: Array,
    v: Array,
) -> None:
    cells, period = grid.reshape(-1), phases.shape[1]
    (front, top, left), start, stop = block
    # If the neighbours have few enough states, each state's cumulative weights are found only once.
    states = float(len(u)) ** (2 * len(steps))
    remembers = states * len(u) <= min(
        _MOST_REMEMBERED, (stop[1] - start[1]) * (stop[2] - start[2])
    )
    sums = np.zeros((int(states) if remembers else 1, len(u)))

    def accumulate(site: int, state: np.uint64) -> None:
        for colour in range(len(u)):
            sums[state, colour] = u[colour]
        for at in range(len(steps)):
            for neighbour in site + steps[at], site - steps[at]:
                theirs = np.uint16(cells[np.uint64(neighbour)] & LOWER)
                sums[state, theirs] += v[theirs] * weights[at]
        strongest, total = -np.inf, 0.0
        for colour in range(len(u)):
            strongest = max(strongest, sums[state, colour])
        for colour in range(len(u)):
            total += np.exp(sums[state, colour] - strongest)
            sums[state, colour] = total

    for inside in np.ndindex(stop[0] - start[0], stop[1] - start[1]):
        layer, row = start[0] + inside[0], start[1] + inside[1]
        row_key = draw(slice_key(key, front + layer), top + row)
        line = (layer * grid.shape[1] + row) * grid.shape[2]
        for col in range(first_column(block, phases, layer, row), stop[2], period):
            site, digits = line + col, 0
            for at in range(len(steps) if remembers else 0):
                for neighbour in site + steps[at], site - steps[at]:
                    digits = digits * len(u) + (cells[np.uint64(neighbour)] & LOWER)
            state = np.uint64(digits)
            if not remembers or sums[state, -1] == 0:
                accumulate(site, state)
            uniform = sums[state, -1] * unit(draw(row_key, left + col))
            chosen = 0
            for colour in range(len(u) - 1):
                chosen += uniform >= sums[state, colour]
            cells[np.uint64(site)] = chosen | chosen << HALF
