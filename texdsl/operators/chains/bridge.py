"""Samples any stretch of an endless stationary chain, without running it from a start.

States far enough apart to be independent are drawn first. Each midpoint is then drawn given the
two states around it, halving the gap down to single steps:

    P(m | a, b) = M^k[a, m] M^k[m, b] / M^2k[a, b]

Every state uses the random number of its own position, so overlapping stretches agree. Unlike
coupling from the past, this needs no coalescence: periodic and very sticky chains just take more
halvings.
"""

import numpy as np

from texdsl.ground.jit import helper, kernel
from texdsl.ground.randomness import Stream, choose, cumulate, draw, unit
from texdsl.ground.threads import in_parallel
from texdsl.ground.window import Array
from texdsl.operators.chains.chain import DEPTH, Chain

# Up to this many states, every midpoint's law is tabulated.
_TABULATED = 32
# Up to this many, a midpoint takes three comparisons and no loop.
_FEW = 4
_ONE, _TWO = np.uint64(1), np.uint64(2)


def sample_lines(chain: Chain, random: Stream, lines: Array, starts: Array, length: int) -> Array:
    """Row `n` holds the chain on the line `lines[n]`, from the time `starts[n]` on."""
    out = np.empty((len(lines), length), np.min_scalar_type(chain.states - 1))
    lines, starts = np.array(lines, np.int64), np.array(starts, np.int64) + 2 ** (DEPTH - 1)
    forward = chain.doublings
    backward = np.ascontiguousarray(forward.transpose(0, 2, 1))
    laws = cumulate(chain.stationary), cumulate(forward[-1]), forward, backward
    table = _midpoint_table(forward, backward)

    def fill(first: int, last: int) -> None:
        part = slice(first, last)
        _sample_lines(random.key, lines[part], starts[part], *laws, table, out[part])

    in_parallel(fill, len(lines), out.size)
    return out


def _midpoint_table(forward: Array, backward: Array) -> Array:
    """Cumulative chances by depth, the states before and after, and the midpoint's state."""
    states = forward.shape[1]
    if states > _TABULATED:
        return np.empty((0, 0, 0, 0))
    sums = np.cumsum(forward[:, :, None] * backward[:, None], axis=-1)
    table = np.ones((len(sums), *[max(states, _FEW)] * 3))
    table[:, :states, :states, :states] = sums / np.maximum(sums[..., -1:], 1e-300)
    return table


@kernel
def _sample_lines(
    key: np.uint64,
    lines: Array,
    starts: Array,
    stationary: Array,
    widest: Array,
    forward: Array,
    backward: Array,
    table: Array,
    out: Array,
) -> None:
    length, top = out.shape[1], len(forward) - 1
    coarse, fine = np.empty(length + 8, np.uint16), np.empty(length + 8, np.uint16)
    chances = np.empty(length + 8)
    for index in range(len(lines)):
        line_key = draw(key, lines[index])
        first, last = starts[index], starts[index] + length - 1
        # The buffer holds the states at the times low << depth, (low + 1) << depth, and so on.
        low = first >> top
        coarse[0] = choose(stationary, unit(draw(line_key, low << top)))
        for at in range(1, -(-last >> top) - low + 1):
            coarse[at] = choose(widest[coarse[at - 1]], unit(draw(line_key, (low + at) << top)))
        for depth in range(top, 0, -1):
            skip, low = (first >> depth) - low, first >> depth
            gaps = -(-last >> depth) - low
            for gap in range(gaps):
                chances[gap] = unit(draw(line_key, (2 * (low + gap) + 1) << (depth - 1)))
            if len(table):
                _halve_by_table(table[depth - 1], coarse[skip:], chances[:gaps], fine)
            else:
                _halve(forward[depth - 1], backward[depth - 1], coarse[skip:], chances[:gaps], fine)
            fine[2 * gaps] = coarse[skip + gaps]
            coarse, fine, low = fine, coarse, 2 * low
        wanted, row = coarse[first - low :], out[index]
        for at in range(length):
            row[at] = wanted[at]


@helper
def _halve_by_table(table: Array, coarse: Array, chances: Array, fine: Array) -> None:
    flat, size = table.ravel(), np.uint64(len(table))
    # Unsigned indices spare the test for a negative one.
    for gap in range(np.uint64(len(chances))):
        before, chance = coarse[gap], chances[gap]
        row = (before * size + coarse[gap + _ONE]) * size
        state = (flat[row] <= chance) + (flat[row + _ONE] <= chance) + (flat[row + _TWO] <= chance)
        if size > _FEW:
            for further in range(_TWO + _ONE, size - _ONE):
                state += flat[row + further] <= chance
        fine[_TWO * gap], fine[_TWO * gap + _ONE] = before, state


@helper
def _halve(forward: Array, backward: Array, coarse: Array, chances: Array, fine: Array) -> None:
    sums = np.empty(len(forward))
    for gap in range(len(chances)):
        leaving, arriving, total = forward[coarse[gap]], backward[coarse[gap + 1]], 0.0
        for state in range(len(sums)):
            total += leaving[state] * arriving[state]
            sums[state] = total
        fine[2 * gap], fine[2 * gap + 1] = coarse[gap], choose(sums, chances[gap] * total)
